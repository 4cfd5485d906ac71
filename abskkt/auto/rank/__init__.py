"""The null space of K: find it, and solve with it.

reduction.py       drops one unknown for each null vector, and decides whether a gap confirms it
search.py          sets up the matrix M whose null vectors are those of one kind; noise.py cleans it
dense.py           proposes candidates for a dense M, by QR
sparse.py          does so for a sparse M, with iteration.py, components.py and implicit.py
exact.py           does so where only exact arithmetic can tell
declared.py        takes the caller's candidates, at a looser tolerance
dependence.py      the one test that every candidate passes
solver.py          the solution of least norm, with basis.py and rebase.py
compatibility.py   says whether there is a solution; refusals.py words it
"""
