"""The null space of K: find it, and solve with it.

reduction.py      drops one unknown for each null vector, and decides whether a gap confirms it
search.py         sets up the matrix M whose null vectors are those of one kind, rid of noise.py's
dense.py, sparse.py, implicit.py, exact.py    propose candidates
dependence.py     the one test that every candidate passes
solver.py         the solution of least norm, with basis.py; compatibility.py says if there is one
"""
