"""BLAS and LAPACK calls and accurate products, all on SciPy's one thread pool."""
