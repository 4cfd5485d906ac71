"""The ten claims in the paper's four conclusions. A claim wants each of its figures small."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from abskkt.study.judge import figures
from abskkt.study.judge.figures import FAR, LAPACK, NEAR, RANGE, Sample, Values, all_but

CUT = 0.75
COMPARABLE = 10
# The paper's largest lead is 0.76D+00 against 0.10D+04. So its "four orders" start at 10³.
FOURTH_ORDER = 1e-3


class Figure(NamedTuple):
    measure: Callable[[Sample], Values]
    threshold: float
    name: str  # for a table, with a place for what the {cost} is
    text: str  # with places for the {value}, for what the {cost} is, and for its own {verdict}
    kind: Literal["ratio", "share", "counterexamples"] = "ratio"
    example: Callable[[Sample], str | None] = lambda _: None
    rivals: Sequence[str] = ()  # what its values stand for, where a sentence names one


class Rule(NamedTuple):
    id: str
    claim: str
    rule: str
    figures: tuple[Figure, ...]
    on_time: bool = False
    by_kind: bool = False  # its figures ask the same of different kinds of problem
    as_algorithm_2: Figure | None = None  # the count if the authors' mod.huang was that one
    aside: Figure | None = None  # a remark of the paper's, which is judged apart


RULES = (
    Rule(
        "1a",
        "Implicit LU is the fastest when m is near n",
        f"Where m/n ≥ {NEAR}, the faster variant beats the fastest other method.",
        (Figure(figures.implicit_lu_over_others, 1,
                "{cost} of implicit LU over the best other method's, m near n",
                "implicit LU takes {value} times the {cost} of the best other method"),),
        on_time=True,
    ),
    Rule(
        "1b",
        "lu lapack is faster than implicit LU when m ≪ n",
        f"Where m/n ≤ {FAR}, lu lapack beats the faster variant.",
        (Figure(figures.lapack_over_implicit_lu, 1,
                "{cost} of lu lapack over implicit LU's, m ≪ n",
                "lu lapack takes {value} times the {cost} of implicit LU"),),
        on_time=True,
    ),
    Rule(
        "2",
        "impl.lu8 is the faster variant when m is near n, impl.lu9 when m ≪ n",
        f"impl.lu8 beats impl.lu9 where m/n ≥ {NEAR}, and loses to it where m/n ≤ {FAR}.",
        (Figure(figures.lu8_over_lu9, 1,
                "{cost} of impl.lu8 over impl.lu9's, m near n",
                "when m is near n, impl.lu8 takes {value} times the {cost} of impl.lu9"),
         Figure(figures.lu9_over_lu8, 1,
                "{cost} of impl.lu9 over impl.lu8's, m ≪ n",
                "when m ≪ n, impl.lu9 takes {value} times the {cost} of impl.lu8")),
        on_time=True,
    ),
    Rule(
        "3a",
        "mod.huang is usually the slowest",
        "On the median problem, it is the slowest of the six.",
        (Figure(figures.slowest_other_over_huang, 1,
                "{cost} of the slowest other method over mod.huang's",
                "the slowest other method takes {value} times the {cost} of mod.huang"),),
        on_time=True,
    ),
    Rule(
        "3b",
        "mod.huang is the most accurate on extremely ill-conditioned problems",
        "Its solution error is the lowest on the median singular problem, and on the median nearly "
        "singular one, which is regular with κ ≥ 10¹². Its lead reaches four orders if, on some "
        "singular problem, lu lapack's error is over 10³ times its own.",
        (Figure(figures.huang_over_others_if_singular, 1,
                "error of mod.huang over the lowest other, on singular problems",
                "on singular problems, where the true solution is one of many, its error is "
                "{value} times the lowest of the others ({verdict})"),
         Figure(figures.huang_over_others_if_nearly_singular, 1,
                "error of mod.huang over the lowest other, on nearly singular problems",
                "on nearly singular ones, such as IR500R, its error is {value} times the lowest of "
                "the others ({verdict})")),
        by_kind=True,
        aside=Figure(figures.huang_over_lapack_at_best, FOURTH_ORDER,
                     "“up to four orders better”: error of mod.huang over lu lapack's, at best",
                     "at best, its error is {value} times that of lu lapack"),
    ),
    Rule(
        "3c",
        "mod.huang detects the rank correctly",
        "Its rank is exact on every problem that is singular by construction, on every seed.",
        (Figure(figures.wrong_ranks, 0.5,  # between none and one
                "singular problems on which mod.huang finds a wrong rank",
                "its rank is wrong on {value} of the singular problems",
                "counterexamples", figures.a_wrong_rank),),
    ),
    Rule(
        "3d",
        "Detecting the rank cuts the time of mod.huang on IDF2",
        f"It takes under {CUT} of its time on regular problems of the same size. By operations, "
        "the paper's Algorithms 1 and 2 must agree.",
        (Figure(figures.idf2_over_regular, CUT,
                "{cost} of mod.huang on IDF2 over that on regular problems",
                "on IDF2 it takes {value} times its {cost} on regular problems"),),
        on_time=True,
        as_algorithm_2=Figure(figures.idf2_over_regular_as_algorithm_2, CUT,
                              "as Algorithm 2",
                              "as Algorithm 2 it would take {value} times, and the paper does not "
                              "say which it ran"),
    ),
    Rule(
        "4a",
        "Range space is the least accurate",
        "It has the smallest share of wins in the table of solution errors.",
        (Figure(figures.range_space_less_weakest_other, 0,
                "share of wins of range space, minus the lowest other",
                "its share of wins, less that of the weakest other method, is {value}", "share",
                rivals=all_but(RANGE)),),
    ),
    Rule(
        "4b",
        "The other five are comparable in accuracy",
        f"For each two, the median ratio of their solution errors is within {COMPARABLE}.",
        (Figure(figures.widest_error_ratio, COMPARABLE,
                "largest ratio between the errors of two of the five",
                "the widest median ratio between two of their errors is {value}"),),
    ),
    Rule(
        "4c",
        "lu lapack has a marginal lead in accuracy, very ill-conditioned problems apart",
        "On the regular problems with κ < 10¹², it has the largest share of wins, and some other "
        f"method's median error is within {COMPARABLE} times its own.",
        (Figure(figures.best_other_less_lapack, 0,
                "highest other share of wins, minus lu lapack's",
                "the best other method's share of wins, less its own, is {value}", "share",
                rivals=all_but(LAPACK)),
         Figure(figures.nearest_other_over_lapack, COMPARABLE,
                "error of the most accurate other method over lu lapack's",
                "the most accurate other method has {value} times its error")),
    ),
)  # fmt: skip
