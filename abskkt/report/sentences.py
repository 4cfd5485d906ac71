"""The one plain sentence that goes with each conclusion, in every format."""

import math
from typing import NamedTuple

from abskkt.study.judge.conclusions import Conclusion, Part, Reading
from abskkt.study.judge.figures import BUSY


class Words(NamedTuple):
    """For one figure of a rule. A reason has places for what `_reason` fills in."""

    statement: str
    denial: str
    reason: str
    reason_against: str | None = None  # if it differs from `reason`
    short: str = ""  # the statement, where it follows that of the rule's other figure


_TAKES = "it takes {value} times the {cost}"
_LOWEST_ERROR = "its error is {value} times the lowest other"
_WORDS = {
    "1a": [Words("implicit LU is the fastest when m is near n",
                 "implicit LU is not the fastest when m is near n",
                 "it takes {value} times the best rival's {cost}")],
    "1b": [Words("lu lapack is faster than implicit LU when m ≪ n",
                 "lu lapack is slower than implicit LU when m ≪ n", _TAKES)],
    "2": [Words("impl.lu9 is slower than impl.lu8 when m is near n",
                "impl.lu8 is slower than impl.lu9 when m is near n", _TAKES,
                short="it is slower when m is near n"),
          Words("impl.lu9 is faster than impl.lu8 when m ≪ n",
                "impl.lu9 is slower than impl.lu8 when m ≪ n", _TAKES,
                short="it is faster when m ≪ n")],
    "3a": [Words("mod.huang is usually the slowest", "mod.huang is not usually the slowest",
                 "it takes {inverse} times the {cost} of the slowest other method")],
    "3b": [Words("mod.huang is the most accurate on singular problems",
                 "mod.huang is not the most accurate on singular problems", _LOWEST_ERROR),
           Words("mod.huang is the most accurate on nearly singular problems",
                 "mod.huang is not the most accurate on nearly singular problems", _LOWEST_ERROR)],
    "3c": [Words("mod.huang detects the rank correctly",
                 "mod.huang does not detect the rank correctly",
                 "it is exact on every singular problem", "{example}")],
    "3d": [Words("detecting the rank makes mod.huang faster on IDF2",
                 "detecting the rank saves mod.huang little on IDF2",
                 "it takes {value} of its usual {cost}")],
    "4a": [Words("range space is the least accurate", "range space is not the least accurate",
                 "it wins the fewest comparisons of errors",
                 "{example} wins fewer comparisons of errors")],
    "4b": [Words("the five methods besides range space are comparable in accuracy",
                 "the five methods besides range space are not comparable in accuracy",
                 "their typical errors differ by a factor of up to {value}")],
    "4c": [Words("lu lapack has a small lead in accuracy", "lu lapack has no lead in accuracy",
                 "it wins the most comparisons of errors",
                 "{example} wins more comparisons of errors"),
           Words("lu lapack's lead in accuracy is small", "lu lapack's lead in accuracy is large",
                 "", "the next method has {value} times its error")],
}  # fmt: skip
_KINDS = ("singular", "nearly singular")  # of the two figures of 3b
_BY = {"operations": "by operations", "clock": "by our clock", "errors": "in our results"}


class Topic(NamedTuple):
    """One of the paper's four conclusions, in our words."""

    statement: str
    subjects: dict[str, str]  # for each of its claims, what that is about


TOPICS = (
    Topic("Implicit LU is the fastest when m is near n. When m ≪ n, factoring the whole matrix "
          "with LAPACK is faster.",
          {"1a": "implicit LU's lead", "1b": "LAPACK's lead"}),
    Topic("Of the two variants of implicit LU, impl.lu8 is the faster when m is near n, and "
          "impl.lu9 when m ≪ n.",
          {"2": "it"}),
    Topic("Modified Huang is slow, but it is the most accurate on extremely ill-conditioned "
          "problems. It detects the rank, which saves time on the singular test family IDF2.",
          {"3a": "mod.huang's slowness", "3b": "mod.huang's lead in accuracy",
           "3c": "the rank that mod.huang finds", "3d": "the saving in time"}),
    Topic("Range space is the least accurate. The other five are comparable, with a small lead "
          "for lu lapack.",
          {"4a": "range space's last place", "4b": "whether the five are comparable",
           "4c": "lu lapack's lead"}),
)  # fmt: skip


def summary(concluded: Conclusion) -> str:
    """A sentence that states the claim as we find it, and says why or on what it depends."""
    if concluded.rule.by_kind and set(_conclusions(concluded)) <= {"holds", "fails"}:
        return _by_kind(concluded)
    pairs = list(zip(_WORDS[concluded.rule.id], concluded.parts, strict=True))
    words, part = next(each for each in pairs if each[1].conclusion == concluded.conclusion)
    if words.short and part.conclusion != "fails":  # the sentence speaks of both halves
        for other, its_part in pairs:
            if its_part is not part and its_part.conclusion == "holds":
                return as_sentence(f"{other.statement}; {_second_half(words, part, concluded)}")
    if part.conclusion == "holds":
        text = f"{words.statement}: {_reason(words.reason, part)}{_though(part)}"
    elif part.conclusion == "fails":
        text = f"{words.denial}: {_reason(words.reason_against or words.reason, part)}"
    elif part.conclusion == "depends":
        text = f"whether {words.statement} depends on {cause(concluded)}: {_contrast(part)}"
    else:
        doubts = [each.finding.doubt for each in _ours(part)]
        doubt = BUSY if BUSY in doubts else doubts[0]  # the one that running again can lift
        text = f"we cannot tell whether {words.statement}: {doubt}"
    return as_sentence(text)


def four_orders(part: Part) -> str:
    """On the paper's remark that mod.huang is "up to four orders better"."""
    leads = {
        "in the paper's results": _orders(
            [each for each in part.readings if each.run.is_published]
        ),
        "in ours": _orders([each for each in part.readings if not each.run.is_published]),
    }
    found = " and ".join(f"{orders} orders {where}" for where, orders in leads.items() if orders)
    verbs = {"depends": "depends on the test matrices", "undecided": "is undecided"}
    verb = verbs.get(part.conclusion, part.conclusion)
    return (
        f"In 3b, the paper's “up to four orders better” {verb}: "
        f"mod.huang's largest lead over lu lapack is {found}."
    )


def cause(concluded: Conclusion) -> str:
    """What a claim depends on. That follows from the first reading on which it fails."""
    part = next((each for each in concluded.parts if each.conclusion == "depends"), None)
    if part is None:
        return "the kind of problem"
    run, by, _ = part.saying("fails")[0]
    if not part.readings[0].run.is_of_paper:
        return "the kind of problem"
    if part.readings[0].run.engine == "blocked":
        return "how the methods are tuned"
    if run.scale != 1 and by == "clock":
        return "the size of the problems"
    causes = {"operations": "how the authors coded it", "clock": "the machine"}
    return causes.get(by, "the test matrices")


def of_topic(topic: Topic, conclusions: list[Conclusion]) -> tuple[str, str]:
    """A label for one of the paper's four conclusions, and the reasons for it."""
    own = [each for each in conclusions if each.rule.id in topic.subjects]
    found = {each.conclusion for each in own}
    if len(own) == 1 or found == {"holds"}:
        return own[0].conclusion, " ".join(map(summary, own))
    sentences = []
    for each in own:
        subject = topic.subjects[each.rule.id]
        if each.conclusion == "undecided":
            sentences.append(as_sentence(f"{subject} is undecided"))
        elif each.conclusion != "holds":
            sentences.append(summary(each))
    sentences += ["The rest holds."] if "holds" in found else []
    label = next(each for each in ("holds", "depends", "fails", "undecided") if each in found)
    extent = " in part" if len(found) > 1 and label != "depends" else ""
    return label + extent, " ".join(sentences)


def as_sentence(text: str) -> str:
    """A method's label keeps its small first letter."""
    is_label = text.startswith(("mod.", "impl.", "lu lapack"))
    return f"{text if is_label else text[0].upper() + text[1:]}."


def _conclusions(concluded: Conclusion) -> list[str]:
    return [part.conclusion for part in concluded.parts]


def _ours(part: Part) -> list[Reading]:
    """Or the paper's, if the rows that are judged are its own."""
    return [each for each in part.readings if not each.run.is_published] or part.readings


def _orders(readings: list[Reading]) -> str | None:
    ratios = [each.finding.estimate for each in readings if each.finding.estimate]
    return f"{-math.log10(min(ratios)):.1f}" if ratios else None


def _second_half(words: Words, part: Part, concluded: Conclusion) -> str:
    if part.conclusion == "holds":
        return words.short
    if part.conclusion == "depends":
        return f"whether {words.short} depends on {cause(concluded)}"
    return f"we cannot tell whether {words.short}"


def _by_kind(concluded: Conclusion) -> str:
    """For 3b, when each kind of problem is decided."""
    kinds = list(zip(_KINDS, _conclusions(concluded), strict=True))
    wins = " and on ".join(kind for kind, found in kinds if found == "holds")
    losses = " or on ".join(kind for kind, found in kinds if found == "fails")
    if not wins:
        return f"mod.huang is not the most accurate on {losses} problems."
    text = f"mod.huang is the most accurate on {wins} problems"
    if kinds[0][1] == "holds" and concluded.aside:
        orders = _orders(_ours(concluded.aside))
        text += f" (up to {orders} orders ahead of lu lapack)" if orders else ""
    return f"{text}, but not on {losses} ones." if losses else f"{text}."


def _reason(template: str, part: Part) -> str:
    _, by, finding = part.saying(part.conclusion)[0]
    value = finding.estimate or 0
    return template.format(
        value=_roughly(value),
        inverse=_roughly(1 / value if value else math.inf),
        cost="operations" if by == "operations" else "time",
        example=finding.example,
    )


def _though(part: Part) -> str:
    """What a reader should know of a claim that holds."""
    if any(each.finding.verdict == "fails" for each in part.tuned):
        return ", except when all six methods are tuned"
    deciding = {each.by for each in part.saying("holds") if not each.run.is_published}
    for each in part.saying("undecided"):
        if each.finding.seeds and each.by == "clock" and each.by not in deciding:
            return ", though the clock is undecided"
    return ""


def _contrast(part: Part) -> str:
    holding, failing = part.saying("holds")[0], part.saying("fails")[0]
    if holding.run.is_published and failing.by == "errors":
        return "it holds in the paper's results, but not in ours"
    return f"it holds {_where(holding, failing)}, but not {_where(failing, holding)}"


def _where(reading: Reading, other: Reading) -> str:
    """What sets a reading apart from the other."""
    if reading.run.is_published:
        return "in the paper's results"
    if other.run.is_published or reading.by != other.by:
        return _BY[reading.by]
    return "with stand-ins" if reading.run.has_stand_ins else "as described"


def _roughly(value: float) -> str:
    """Two digits, or three where two would hide which side of 1 it is on."""
    digits = 3 if 1 < value < 1.1 or 0.99 < value < 1 else 2
    return f"{float(f'{value:.{digits}g}'):g}"
