"""What the words of the report mean."""

from abskkt.api.table import DEFAULT
from abskkt.problems import randsvd
from abskkt.report.sections import STAND_IN, STAND_IN_NOTE
from abskkt.study.outcome import Outcome

_GENERAL = {
    "system": "Kz = f, with K = [[B, Aᵀ], [A, −C]], z = (x, y) and f = (b, c). B is n × n and A "
    "is m × n. In the paper, C is zero.",
    "solution error": "‖z − z*‖∞ / ‖z*‖∞, where z* is the true solution, or the reference answer "
    "where none is known.",
    "error of x, of y": "The same for x alone and for y alone, each against its own size.",
    "residual error": "‖Kz − f‖∞ / ‖f‖∞.",
    "rank": "The rank of K, as the method found it. A method that tests no rank gives n + m.",
    "condition, κ": "κ₂(K). From 1/ε, about 4.5e15, K is within rounding of a singular matrix. "
    "Under this name, the paper seems to print (max|A| + max|B|)·‖K⁻¹‖₁.",
    "minimizer": "x minimizes ½xᵀBx − bᵀx subject to the constraints only if that problem is "
    "convex. The paper's problems are not, and that is no fault.",
    "operations": "The floating-point operations of the BLAS and LAPACK calls that a solve made.",
    "seed": "It fixes the random numbers of a test problem. Another seed gives other matrices.",
    "share of wins": "The fraction of its comparisons with another method in which a method has "
    "the lower solution error.",
    "ABS method": "A method after Abaffy, Broyden and Spedicato. It takes one equation at a time, "
    "and keeps a matrix H whose rows span the directions that are still free.",
    "i4": "In a family whose name ends in R, C, S or B, two rows or columns differ by 2 to the "
    "power −i4 in one entry. The larger i4, the worse the conditioning.",
    "families": "IR500 and IR50 hold random integers up to that size, and RR100 random reals. "
    "IDF1, IDF2 and IDF3 come from formulas, and IDF2 is singular.",
}
_RANDSVD = (
    "Random matrices with the condition numbers cond_A and cond_B. B is indefinite unless "
    "definite is true. C is the 2-norm of the block C, and scale multiplies all of K."
)
_METHODS = {
    "mod.huang": "ABS: modified Huang, which projects orthogonally, twice, and detects the rank.",
    "impl.lu8": "ABS: implicit LU on Ax = c, continued on the equations that remain.",
    "impl.lu9": "ABS: implicit LU on Ax = c, then a reduced system of order n − m.",
    "lu lapack": "LAPACK: the Bunch–Kaufman factorization of all of K.",
    "range space": "LAPACK: factors B, then AB⁻¹Aᵀ + C.",
    "null space": "LAPACK: an orthogonal factorization of A, then B on the null space of A.",
    "huang": "ABS: plain Huang, which projects once. The paper describes it, but does not run it.",
    "impl.lx": "ABS: implicit LX, which pivots as implicit LU does, but without interchanges.",
    "piv.huang": "ABS: modified Huang, with row pivoting. It is not in the paper.",
    DEFAULT.name: "The solver of abskkt, which scales, chooses a factorization and refines. "
    "It is not in the paper.",
    "quick": "The solver of abskkt for use inside an iteration. It is not in the paper.",
}
_ENGINES = {
    "paper": "The methods as published: ABS a step at a time, and the LAPACK routines it names.",
    "blocked": "The same methods, rearranged for level-3 BLAS.",
}


def terms(outcome: Outcome) -> dict[str, str]:
    found = dict(_GENERAL)
    for method, _ in outcome.labels:
        found.setdefault(method, _METHODS.get(method, "A user's own method."))
    found |= {f"{engine} engine": meaning for engine, meaning in _ENGINES.items()}
    for row in outcome.rows:
        if row.family_hash:
            found.setdefault(row.matrix, "A user's own family of matrices.")
        elif row.matrix == randsvd.NAME:
            found[row.matrix] = _RANDSVD
    if outcome.has_stand_ins:
        found[STAND_IN] = STAND_IN_NOTE
    return found
