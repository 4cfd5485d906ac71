"""The tables that set our results beside the paper's."""

from abskkt.core.names import counted
from abskkt.report.numbers import median_and_range, plain, scientific, score
from abskkt.report.sections import STAND_IN, Table
from abskkt.study.grouping import entrant, labels
from abskkt.study.judge.published import NOT_AS_DESCRIBED
from abskkt.study.judge.versus import FACTORS, Pair, Versus
from abskkt.study.judge.wins import WinTable
from abskkt.study.outcome import Outcome
from abskkt.study.rows import MEASURES

NOT_THE_SAME = "Ours are scaled, so they are not the same problems as the paper's."
_TOO_TAME = "far better conditioned than the paper shows; experiments/calibrated.toml has stand-ins"


def is_not_as_described(pair: Pair) -> bool:
    ours = pair.ours.first
    return (
        ours.matrix in NOT_AS_DESCRIBED
        and not ours.inference
        and ours.engine != pair.published.engine
    )


def detailed_tables(outcome: Outcome) -> list[Table]:
    versus = outcome.versus
    if outcome.is_published or not versus.pairs:
        return []
    tables = [_pairs_table(versus.pairs), *_conditions_table(versus.pairs)]
    if len(versus.tables["solution"].methods) > 1:
        tables += [_shares_table(name, versus) for name in MEASURES]
    return tables


def summary_tables(outcome: Outcome) -> list[Table]:
    versus = outcome.versus
    if outcome.is_published or not versus.pairs:
        return []
    tables = [_agreement_table(versus)]
    if versus.rates():
        tables.append(rates_table(outcome))
    return tables


def rates_table(outcome: Outcome) -> Table:
    cells = [
        [method, *median_and_range(rate, ".0f")] for method, rate in outcome.versus.rates().items()
    ]
    notes = ["Each speed is our count of operations divided by the time that the paper prints."]
    if outcome.scale != 1:
        notes.append("The counts are extrapolated to the paper's sizes by the cube of the scale.")
    title = "The speed of the paper's machine, in Mflop/s"
    return Table("rates", title, ["method", "median", "range"], "lrr", cells, notes)


def _agreement_table(versus: Versus) -> Table:
    pairs = versus.pairs
    cells = [
        [f"{name} error", *(f"{counts[factor]} of {len(pairs)}" for factor in FACTORS)]
        for name, counts in versus.agreement().items()
    ]
    headers = ["", *(f"within a factor of {factor}" for factor in FACTORS)]
    notes = []
    if inferred := sum(bool(pair.ours.first.inference) for pair in pairs):
        notes.append(f"{inferred} of these rows are of {STAND_IN}s, not of the authors' problems.")
    if tame := sum(map(is_not_as_described, pairs)):
        notes.append(f"{tame} of these rows are of problems that, as described, are {_TOO_TAME}.")
    return Table(
        "agreement",
        "Rows that agree with the paper's",
        headers,
        "lrr",
        cells,
        notes + _scale_notes(pairs),
    )


def agreement_sentence(versus: Versus) -> str:
    close, total = versus.agreement()["solution"][10], len(versus.pairs)
    return f"{close} of {total} solution errors are within 10× of the paper's."


def _scale_notes(pairs: list[Pair]) -> list[str]:
    if all(pair.scale == 1 for pair in pairs):
        return []
    return [NOT_THE_SAME]


def _mark(pair: Pair) -> str:
    if pair.ours.first.inference:
        return "*"
    return "†" if is_not_as_described(pair) else ""


def _footnotes(pairs: list[Pair]) -> list[str]:
    notes = [
        f"* {pair.published.matrix}: {reason}. An {STAND_IN}, chosen at the paper's size."
        for pair in pairs
        if (reason := pair.ours.first.inference)
    ]
    if any(map(is_not_as_described, pairs)):
        notes.append(f"† As described, these problems are {_TOO_TAME}.")
    return list(dict.fromkeys(notes))


def _pairs_table(pairs: list[Pair]) -> Table:
    headers = ["matrix", "n", "m", "method"]
    for figure in ("solution", "residual", "rank", "time"):
        headers += [f"{figure}: paper", "ours"]
    names = labels(pair.ours.first for pair in pairs)
    cells = [
        [
            pair.published.matrix + _mark(pair),
            *map(plain, (pair.ours.first.n, pair.ours.first.m, names[entrant(pair.ours.first)])),
            *(score(error) for measure in MEASURES.values() for error in pair.errors(measure)),
            *map(plain, (pair.published.rank, pair.ours.rank)),
            *(score(ratio, ".2f") for ratio in (pair.published_time, pair.our_time)),
        ]
        for pair in pairs
    ]
    notes = ["Times are ratios to that of lu lapack. Ours are medians over the seeds."]
    notes += _footnotes(pairs) + _scale_notes(pairs)
    title = "The published rows beside ours"
    return Table(
        "published-rows", title, headers, "lrrlrrrrrrrr", cells, notes, ("matrix", "n", "m")
    )


def _conditions_table(pairs: list[Pair]) -> list[Table]:
    known = {pair.ours.first.problem: pair for pair in pairs if pair.ours.paper_condition}
    cells = [
        [
            pair.published.matrix + _mark(pair),
            *map(plain, (pair.ours.first.n, pair.ours.first.m)),
            *map(scientific, (pair.published.paper_condition, pair.ours.paper_condition)),
        ]
        for pair in known.values()
    ]
    notes = ["Ours is (max|A| + max|B|)·‖K⁻¹‖₁, which is what the paper seems to print."]
    notes += _footnotes(pairs) + _scale_notes(pairs)
    title = "The printed condition numbers beside ours"
    headers = ["matrix", "n", "m", "paper", "ours"]
    return [Table("conditions", title, headers, "lrrrr", cells, notes)] if cells else []


def _shares(table: WinTable, i: int, rivals: list[int]) -> list[str]:
    cells = [
        score(table.wins[i][k] / table.played(i, k) if table.played(i, k) else None, ".0%")
        if k != i
        else ""
        for k in rivals
    ]
    return [*cells, score(table.rate(i), ".0%")]


def _shares_table(name: str, versus: Versus) -> Table:
    ours, theirs = versus.tables[name], versus.published_tables[name]
    # Saved rows may have a method on both engines; each is set beside the one published method.
    twins = [theirs.methods.index(each.method) for each in ours.entrants]
    cells = []
    for i, method in enumerate(ours.methods):
        cells.append([method, "paper", *_shares(theirs, twins[i], twins)])
        cells.append(["", "ours", *_shares(ours, i, list(range(len(twins))))])
    note = (
        f"The paper's shares are of {counted(theirs.problems, 'system')}, and ours of "
        f"{ours.problems}. A tie is a win for neither."
    )
    title = f"{name.capitalize()} error: the share of systems won, in the paper and here"
    headers = ["", "", *ours.methods, "overall"]
    return Table(f"shares-{name}", title, headers, "ll" + "r" * (len(twins) + 1), cells, [note])
