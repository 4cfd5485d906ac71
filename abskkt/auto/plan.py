"""The path that a system takes through `auto`. The first attempt that succeeds ends it.

K is "clearly regular" if random probes of its factors show that no change within the tolerance can
make it singular. Most systems are, and end at their first factors. From any other, the next
rows drop one unknown for each null vector, and solve what is left.

The last five rows are for a K that no factors in double can solve. Three of them start the plan
again: on each part of K, with the gap waived, or on the dense form. Each attempt that is given up
is logged at DEBUG, with the reason.
"""

import logging

from abskkt.auto import attempts as to
from abskkt.auto.attempts import Diagnosis, Options, Work
from abskkt.auto.factors.recipes import Recipe
from abskkt.auto.rank.reduction import Reduction
from abskkt.core.system import AnySystem

# Those that suit the system are tried in this order. A dense one needs C = 0 and m ≤ n for the
# first. Pivoting comes first for a chain, and in `refactor` after a system that had to pivot.
FACTORIZATIONS = Recipe.IMPLICIT_LU, Recipe.DENSE_LDL, Recipe.SPARSE_LDL, Recipe.SPARSE_LU

PLAN = (
    # when                 what                       why the plan goes on
    (Work.is_faster_dense, to.store_dense,            "K is small or crowded, and now dense"),
    (Work.has_null_space,  to.drop_declared_vectors,  "the declared null vectors are dropped"),
    (Work.is_small_dense,  to.use_unscaled_lu,        "K is not clearly regular without scaling"),
    (Work.is_chain,        to.put_pivoting_first,     "K is a long sparse chain"),
    (Work.always,          to.use_first_factors,      "K is not clearly regular"),
    (Work.always,          to.drop_redundant_rows,    "any redundant rows of A are dropped"),
    (Work.always,          to.drop_flat_directions,   "any flat directions are dropped"),
    (Work.always,          to.use_convergent_factors, "no factors in double converge"),
    (Work.is_large,        to.split_into_components,  "the trouble is in every component"),
    (Work.is_costly_doubt, to.drop_doubtful_vectors,  "what is left does not converge either"),
    (Work.may_extend,      to.use_extended_precision, "it does not fit, or does not converge"),
    (Work.may_go_dense,    to.start_again_dense,      "(it always ends the plan)"),
    (Work.always,          to.use_shifted_factors,    "(it always ends the plan)"),
)  # fmt: skip

_LOG = logging.getLogger("abskkt")


def diagnose(
    system: AnySystem, options: Options, earlier: Reduction | None = None
) -> tuple[Diagnosis, Reduction]:
    """How to solve with K, and the state that the next system of a sequence takes as `earlier`."""
    work = Work(system, options, earlier, FACTORIZATIONS, diagnose)
    for applies, attempt, reason in PLAN:
        if applies(work):
            if diagnosis := attempt(work):
                return diagnosis, work.state
            _LOG.debug("Order %d, after %s: %s.", work.order, attempt.__name__, reason)
    raise AssertionError("the last attempt always answers or raises")
