"""The thresholds of `auto` and `quick`, each with one purpose and the reason for its value.

Block sizes for the cache, and counts of bytes and bits, stay beside the code that they belong to.
"""

import math
from typing import NamedTuple

from abskkt.core.arrays import EPS

# Rank ---------------------------------------------------------------------------------------------

# A sum of k rounded terms errs by about √k·ε of their size; 16 covers data made by several sums.
ROUNDING = 16 * EPS
# A rounded dependence counts only if the rest of the spectrum is this many times an entry's error.
# Neighbours in a fading spectrum, such as that of a Hilbert matrix, are 10 to 1,000 times apart.
GAP_RATIO = 1e4
# In a full matrix it must be this many times wider still. Only there can a spectrum fade in steps
# of 1e5, as that of a very flat kernel does.
FULL_GAP = 16
WIDEST_GAP = 1.5e-3  # float32 leaves no room for the whole ratio: small meshes have gaps of 2e-3
# Rounding of one sign in every row, as on a uniform mesh, leaves this share of |v|ᵀ|S||v| in vᵀSv.
ALIGNED_ROUNDING = 2 * EPS
# An entry of a null vector is taken for zero if it is under its error, and under this share of the
# vector's length. A contrast of 1e9 between materials leaves true entries of 3e-5 once K is scaled.
LARGEST_ZERO = 1e-11
DECLARED_APART = 1e-10  # a declared null vector that is nearer than this to the others adds nothing
# Probes estimate a norm to within SAFETY or so. K is regular without a search for dependences if
# its estimated condition number stays this far under 1 / tolerance.
REGULAR_MARGIN = 100
UNUSED_BITS = 2**20 - 1  # data whose last 20 bits are all zero are taken to be exact
# A null vector of data that were never rounded is refined to this, in units of ε.
REFINED_NULL_VECTOR = 1e-6
# What the sparse iteration leaves of a probe along a direction, for that to count as nearly null.
# A product with one slice of M resolves 1e-23, and the iteration divides that by up to GRAM_SHIFT.
SPANNED = 1e-9
# Where modular elimination would be slow, a dependence is exact if refinement takes Mv under this.
# A change of one bit in one of a million entries leaves 1e-19.
VANISHED = 1e-26
OVERSHOOT = 100  # an iteration aims this far under the two above, since it stops on its step alone
# A stated tolerance raises the shift of the normal equations to this many times its own size.
SHIFT_OVER_TOLERANCE = 100
PROJECTION_ERROR = 100 * math.sqrt(EPS)  # without a basis, one projection keeps half the digits
MOST_CG_STEPS = 480  # of the projection in the caller's units, which mostly takes under ten
# Its preconditioner shifts each unknown by its squared scale factor, brought into this range.
WEIGHTED_SHIFTS = 1e-13, 1e-5
PINNING_ROUNDS = 12  # of setting aside the unknowns that a row with one entry pins to zero
MOST_EXCHANGES = 120  # rounds of them in a null basis
WEIGHT_BITS = 500  # scale factors are kept within 2^this of 1 in a null basis, so squares fit
# A null basis exchanges a dropped unknown only to gain this much in the caller's units. So a
# floating body stays pinned in its stiff part, where rounding does no harm, despite the leverage.
EXCHANGE_GAIN = 64

NOISE_GAP = 1e-6  # noise that decides the structural rank needs the rest of its row to be over this
LARGEST_NOISE = 1e-6  # an entry of 1 is no noise, even beside timestamps squared

# A misfit in c that the rounding of Ax excuses is still a distance, in the units of x. No rule
# without units can tell noise beside an x of 1 from a contradiction beside an x of 1e16.
NOTABLE_MISFIT = 1e-8  # warned of: √ε, which rounding gives only where x is over 1e6
PLAIN_MISFIT = 1e-4  # refused: it shows in data typed to four places

# A misfit that the tolerance does not cover is only warned of, if a computed f explains it.
TINY_MISFIT = 1e-10  # as a distance in the caller's units: the rounding of numbers up to 1e6
TINY_SHARE = 1e-10  # as a share of its terms, in any units; float32 data miss by more
PLAIN_SHARE = 1e-3  # a misfit of this share of its terms is plain, if f uses all its digits

# Refinement and the error bound (derived in docs/error-bound.md) ----------------------------------

PROBES = 4  # Gaussian vectors for each estimate of a norm
FEW_PROBES = 2  # where probes are refined, or a sparse solve costs as much for each as for f
SAFETY = 16  # one probe falls this far short once in 20 times; two in 400, and four in 160,000
GOAL = 32 * EPS  # 2·SAFETY·ε: the bound at which the error itself is about ε
X_SLACK = 2.0**10  # beside a larger y, x is refined to GOAL times this: to 11 digits of its own
MOST_STEPS = 120  # a step that halves the error gains one bit, and 2 × 53 may be needed
PATIENCE = 4  # y lags behind x when A is ill-conditioned, so a step may gain nothing visible
MOST_SLICES = 32  # of K in a product: 700 bits or more, beyond what any factors here can use
EXACT_SLICES = 6  # for the residual of exact data: 140 bits or more beyond a double
REMOVED = 1e-3  # a probe starts near 1 along every direction, and under this once in 1,000 times
UNSCALED_RANGE = 2.0**200  # products of five numbers within this of 1 neither overflow nor vanish

# Warnings -----------------------------------------------------------------------------------------

NO_DIGIT = 0.1  # an error bound that leaves the first digit open
DECIDED_BY_ROUNDING = 0.01  # a typical change, so the worst one reaches NO_DIGIT
GOOD_X = 1e-6  # the uncertainty up to which x counts as good
# x is in doubt if the rounding of B changes it by this share, and so does that of b by the next.
# b is then nearly orthogonal to a nearly null vector, as when condensing has left noise in B.
# Regular systems from interior-point methods reach 3e-5.
WEAK_MODE, BALANCED_LOAD = 1e-4, 1e-10
ZERO_X = 1e-8  # an x under this, both in the caller's units and beside y, has no digits to lose
PRINTED_DATA = 1e-5  # data printed with six digits miss by less than this

# quick --------------------------------------------------------------------------------------------

# Residuals, as shares of the right-hand side.
QUICK_GOAL = 1e-12  # stable factors reach this at once on a well-conditioned K of order 5,000
SHIFTED_GOAL = 1e-15  # with shifted factors, refinement goes on to the rounding of f
SAME_X = 1e-9  # two factorizations with different shifts agree, if their x differ by this share
SHIFT_LEFT = 64 * EPS  # a residual over this share of its own terms is not rounding
QUICK_STALL = 1e-9  # stalling above this calls for pivots; outer iterations stop near 1e-8
SOME_DIGITS = 1e-3  # an unshifted answer with this residual counts for more than a shifted one
QUICK_WARNING = 1e-7  # a little over √ε: half the digits are lost

# Scaling and factors ------------------------------------------------------------------------------

SWEEPS = 12  # each of Ruiz's sweeps halves the spread of the exponents, which starts under 2¹²
EVEN_BITS = 8  # a dense B whose rows are this near in size is not copied to be scaled
# Without pivoting, the factors are off by δ from the shift and by up to ε/δ from growth.
# Growth is mostly harmless, so δ is set below the √ε at which the two would be equal.
SHIFT = 2.0**-34
FINE_SHIFT = 2.0**-44  # about the least at which ε/δ still lets refinement converge
# A nonconvex K has more growth, and its signs take a shift that is larger, but under its least
# eigenvalue. Of 82 random ones of order 300, SHIFT gave the signs of 32, and this of all.
SIGN_SHIFT = 2.0**-22
# Pivoted factors are shifted only to keep off exact zeros: by less than the square of a pivot of ε.
PIVOTED_SHIFT = EPS**2 / 256
# Under this one, rounding in the right-hand side of a singular K becomes a null vector of 1e-3.
SINGULAR_SHIFT = 2.0**-42
# C is shifted this many times as far as B. Equal shifts would cancel on a null vector (x, y) with
# ‖x‖ = ‖y‖, and no vector of whole numbers has this ratio.
C_SHIFT = math.pi / 2
# Pivoting sees B this many bits below A, and so takes the constraints first, as implicit LU does.
# It is √ε, the least pivot of A whose square is not lost beside 1.
CONSTRAINTS_FIRST = 26
# Normal equations are shifted well over their rounding. Singular values under 1e-6 then look null.
GRAM_SHIFT = 1e-12
# Congruences tried in turn; each is good for about 16 more digits of κ.
LEVELS = (1, 2, 4)

# Sizes, from the timings in docs/speed.md ---------------------------------------------------------

SMALL_ORDER = 700  # up to here, LAPACK on the whole of K beats the overhead of implicit LU
DENSE_ORDER = 300  # up to here, a dense factorization is the faster however few the nonzeros
DENSE_SHARE = 0.1  # and from this share of nonzeros on, however large the system
QUICK_SMALL_ORDER = 300  # SMALL_ORDER for `quick`, whose other paths have less overhead
SPLIT_ORDER = 300  # up to here, the last resorts are too fast for a split into components to pay
MODULAR_COLUMNS = 300  # of a sparse dependence that elimination modulo a prime checks in no time
SEARCH_MATRICES = 10  # of the order of K, which the search of a dense K may hold
KEPT_ORDER = 8192  # beyond this, stored slices of K cost more in memory than they save in time
SLOW_RESORT_ORDER = 500  # from here, extended precision takes over a second
MOST_VECTORS = 64  # of a sparse null basis; finding more takes longer than doing without a basis
DENSE_SEARCH = 2e9  # rows × columns² up to which QR beats doing without a basis: half a second
# Scale factors that span more bits than WEIGHTED_SHIFTS covers make that this many times as slow.
UNEVEN_BITS, UNEVEN_COST = 13, 25
GRAM_ENTRIES = 30  # that normal equations may have for each nonzero, about the fill of a mesh
SMALL_GRAM = 300**2  # entries that they may have in any case
CHAIN_WIDTH = 32  # unknowns to a level of a breadth-first search, up to which pivoting adds no time
CHAIN_LENGTH = 30  # such levels, from which a shift is likely to spoil factors without pivoting
RETRY_AFTER = 8  # refactorizations with pivoting, before one without is tried again
WORK_ENTRIES = 2**20  # of the right-hand sides that are refined at a time: 8 MB for each term
WORK_COLUMNS = 256  # and their number, at which dgemm is at its full rate
PROJECTED_ENTRIES = 2**15  # of Mv for the probes projected at a time, to stay in a core's cache


def entry_tolerance(rounding: float) -> float:
    """The relative error that one entry may have, if its block was given with this rounding."""
    return max(ROUNDING, 4 * rounding)


class Tolerance(NamedTuple):
    """The relative change in the entries within which a dependence counts as exact."""

    given: float | None  # by the caller; 0 says that the data are exact
    order: int  # of K

    @property
    def exact(self) -> bool:
        return self.given == 0

    def of(self, *roundings: float) -> float:
        """The given tolerance, or else 16·√order·ε, or 4 times the blocks' rounding if larger."""
        if self.given is not None:
            return self.given
        return max(ROUNDING * math.sqrt(self.order), 4 * max(roundings))

    def searched(self, *roundings: float) -> float:
        """The tolerance of a search in double, which cannot see below rounding: never 0."""
        return max(Tolerance(self.given or None, self.order).of(*roundings), ROUNDING)

    def gap(self, rounding: float, is_full: bool = False) -> float:
        """The least that the rest of the spectrum must be, for a rounded dependence to count.

        It does not grow with the order, since a finer mesh has smaller honest eigenvalues.
        """
        if self.given is None:
            gap = GAP_RATIO * max(entry_tolerance(rounding), is_full * FULL_GAP * ROUNDING)
            return min(gap, WIDEST_GAP)
        return math.inf if self.exact else 0.0
