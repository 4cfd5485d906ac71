"""JSON and CSV, for programs to read."""

import csv
import io
import json
import math
from typing import Any

from abskkt.core.names import printable
from abskkt.report import gate, sentences
from abskkt.report.sections import assignments, recipe
from abskkt.report.verdicts import basis
from abskkt.study.judge.claims import Claim
from abskkt.study.judge.conclusions import Conclusion
from abskkt.study.judge.published import CITATION, published_rows
from abskkt.study.judge.summary import Summary
from abskkt.study.judge.versus import Pair
from abskkt.study.judge.wins import WinTable
from abskkt.study.outcome import Outcome
from abskkt.study.rows import MEASURES, Row, to_record

FORMAT = 1
_IDENTITY = ("matrix", "n", "m", "method", "engine")
_FIGURES = ("solution_error", "residual_error", "rank", "seconds", "condition")
_COLUMNS = (
    *("matrix", "n", "m", "seed", "method", "engine", "status"),
    *_FIGURES,
    *("objective", "error_bound", "path", "minimizer", "reference", "inference", "message"),
)
_LATER = ("operations", "x_error", "y_error", "parameters")  # last, so that no column moves


def as_json(outcome: Outcome) -> str:
    return dump(document(outcome))


def dump(document: dict[str, Any]) -> str:
    return json.dumps(_strict(document), indent=1, allow_nan=False) + "\n"


def document(outcome: Outcome) -> dict[str, Any]:
    environments = outcome.environments
    rows = [
        to_record(row) | {"environment": environments.index(row.environment)}
        for row in outcome.rows
    ]
    document: dict[str, Any] = {
        "format": FORMAT,
        "environment": environments[0],
        "environments": environments,
        "rows": rows,
        "tables": _tables(outcome.tables),
    }
    if outcome.has_seeds:
        document["summaries"] = [_summary(summary) for summary in outcome.summaries]
    if outcome.show_paper:
        versus = outcome.versus
        document["published"] = {
            "source": CITATION,
            "pairs": [_pair(pair) for pair in versus.pairs],
            "tables": _tables(versus.published_tables),
            "agreement": {"rows": len(versus.pairs)} | versus.agreement(),
            "rates": {method: rate._asdict() for method, rate in versus.rates().items()},
        }
        concluded = {each.rule.id: each for each in outcome.conclusions}
        document["claims"] = [_claim(each, concluded[each.rule.id]) for each in outcome.claims]
    return document | gate.record(outcome)


def as_csv(outcome: Outcome) -> str:
    """The rows alone: one table is what CSV readers expect."""
    published = {(row.paper, row.method): row for row in published_rows()}
    extra = ("matrix", *_FIGURES) if outcome.show_paper else ()
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_COLUMNS, "settings", *(f"published_{name}" for name in extra), *_LATER])
    for row in outcome.rows:
        twin = published.get((row.paper, row.method))
        values = [*(getattr(row, name) for name in _COLUMNS), recipe(row)]
        values += [getattr(twin, name, None) for name in extra]
        values += [row.operations, row.x_error, row.y_error, assignments(row.parameters)]
        writer.writerow(map(_cell, values))
    return text.getvalue()


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(("=", "+", "-", "@")):  # a spreadsheet would run it as a formula
        return "'" + printable(value)
    return printable(value)


def _claim(claim: Claim, concluded: Conclusion) -> dict[str, Any]:
    found = claim.found
    record: dict[str, Any] = {
        "id": claim.rule.id,
        "conclusion": concluded.conclusion,
        "summary": sentences.summary(concluded),
        "verdict": found.verdict,
        "evidence": found.evidence,
        "claim": claim.rule.claim,
        "rule": claim.rule.rule,
        "engine": claim.run.engine,
        "estimate": found.estimate,
        "interval": found.interval,
        "threshold": found.threshold,
        "seeds": found.seeds,
        "provisional": claim.provisional,
        "basis": basis(claim.run),
    }
    if counts := claim.by_operations:
        record |= {
            "by_operations": counts.verdict,
            "operations_evidence": counts.evidence,
            "operations_estimate": counts.estimate,
            "operations_interval": counts.interval,
        }
    if claim.aside and concluded.aside:
        record["four_orders"] = {
            "conclusion": concluded.aside.conclusion,
            "summary": sentences.four_orders(concluded.aside),
            "verdict": claim.aside.verdict,
            "evidence": claim.aside.evidence,
        }
    return record


def _tables(tables: dict[str, WinTable]) -> dict[str, Any]:
    return {
        name: {
            "methods": table.methods,
            "wins": table.wins,
            "ties": table.ties,
            "problems": table.problems,
            "win_rates": [table.rate(i) for i in range(len(table.methods))],
        }
        for name, table in tables.items()
    }


def _fields(row: Row, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(row, name) for name in names}


def _summary(summary: Summary) -> dict[str, Any]:
    record = _fields(summary.first, (*_IDENTITY, "problem", "settings", "parameters", "inference"))
    record |= {"seeds": summary.seeds, "failures": summary.failures, "rank": summary.rank}
    record |= {"operations": summary.operations, "paper_condition": summary.paper_condition}
    for name in (*MEASURES.values(), "x_error", "y_error", "seconds"):
        spread = getattr(summary, name)
        record[name] = spread._asdict() if spread else None
    return record


def _pair(pair: Pair) -> dict[str, Any]:
    published = _fields(pair.published, (*_IDENTITY, *_FIGURES, "paper_condition"))
    return {
        "published": published | {"time_ratio": pair.published_time},
        "ours": _summary(pair.ours) | {"time_ratio": pair.our_time},
    }


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
