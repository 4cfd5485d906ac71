"""`auto` as a `Method`: its options, its memory, and the call of its plan."""

from dataclasses import dataclass, field

from abskkt.auto import plan, storage
from abskkt.auto.answer import AutoFactors
from abskkt.auto.attempts import Options
from abskkt.auto.rank.reduction import Reduction
from abskkt.auto.thresholds import Tolerance
from abskkt.core.arrays import Array
from abskkt.core.method import Factors, Method
from abskkt.core.system import AnySystem, Shape, System


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    null_space: Array | None = field(default=None, compare=False)  # with n or n + m rows
    last_resorts: bool = True

    options = frozenset({"tolerance", "least_squares", "null_space", "last_resorts"})
    counted = True

    def unsupported(self, shape: Shape) -> str | None:
        return None

    def memory(self, shape: Shape, *, keep: bool = False) -> int:
        if shape.nonzeros is not None and storage.stays_sparse(shape):
            return storage.sparse_bytes(shape)
        return storage.dense_bytes(shape, keep=keep)

    def factor(self, system: AnySystem, *, keep: bool = False) -> Factors:
        return self._factors(system, keep, None)

    def refactor(self, system: AnySystem, earlier: Factors) -> Factors:
        assert isinstance(earlier, AutoFactors)
        return self._factors(system, True, earlier.state)

    def _factors(self, system: AnySystem, keep: bool, earlier: Reduction | None) -> Factors:
        system = system.copy() if keep and isinstance(system, System) else system
        options = Options(
            Tolerance(self.tolerance, system.n + system.m), keep, self.null_space, self.last_resorts
        )
        with storage.memory_refused(system):
            return AutoFactors(*plan.diagnose(system, options, earlier))
