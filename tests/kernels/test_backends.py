"""The sparse back ends, under the same tests; and SuperLU's ways with memory."""

import gc
import pickle
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

import abskkt
from abskkt.auto.factors.pattern import shifted
from abskkt.kernels.sparse import mumps, superlu, superlu_memory
from support import hard
from support.systems import distance, flow, grounded, network, stokes, whole

needs_mumps = pytest.mark.skipif(not mumps.installed(), reason="the extra mumps is not installed")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on memory")


@pytest.fixture
def always_mumps(monkeypatch):
    for name in ("LEAST_NONZEROS", "LEAST_FRONT", "LEAST_OPERATIONS"):
        monkeypatch.setattr(mumps, name, 2 if name == "LEAST_NONZEROS" else 0)


def indefinite(side, dense_row=False):
    _, A, b, _ = flow(side)
    A = sparse.vstack([A, np.ones((1, len(b)))]) if dense_row else A
    K = sparse.bmat([[sparse.diags(np.where(np.arange(len(b)) % 9, 2.0, -7.1)), A.T], [A, None]])
    return shifted(K, np.repeat([0, -0.37], [len(b), A.shape[0]]))


@pytest.mark.parametrize("pivoting", [False, True])
@pytest.mark.parametrize("dense_row", [False, True])
@pytest.mark.parametrize("name", ["SuperLU", pytest.param("MUMPS", marks=needs_mumps)])
def test_solves_signs_and_successors(name, pivoting, dense_row):
    backend = superlu.SuperLU(pivoting) if name == "SuperLU" else mumps.Mumps(pivoting, "amf")
    S = indefinite(12, dense_row)
    first, Z = backend.factor(S), np.c_[whole(S.shape[0]), whole(S.shape[0], 1)]
    negative = (np.linalg.eigvalsh(S.toarray()) < 0).sum()
    for factors, M, count in (
        (first.successor.factor(-S), -S, len(Z) - negative),
        (first, S, negative),
        (pickle.loads(pickle.dumps(first)), S, negative),
    ):
        assert distance(factors.solve(M @ Z), Z) < 1e-9
        assert factors.negative() == (None if pivoting and name == "SuperLU" else count)


@needs_mumps
@pytest.mark.parametrize("family", hard.FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.slow
def test_mumps_breaks_no_promise(family, always_mumps, monkeypatch):
    monkeypatch.setattr("abskkt.auto.storage.stays_sparse", lambda shape: True)
    counts = hard.tally(family, range(1, 24, 2))
    assert all(outcome.islower() for outcome in counts), counts


@needs_mumps
@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "quick"])
def test_mumps_is_taken_where_the_fill_is_heavy(method, monkeypatch):
    heavy = grounded(stokes(6, dimension=3))
    found = heavy.solve(method=method)
    assert found.path == "sparse LDL (MUMPS)"
    assert flow(100).solve(method=method).path == "sparse LDL"
    monkeypatch.setattr(mumps, "installed", lambda: None)
    without = heavy.solve(method=method)
    assert (without.path, without.inertia) == ("sparse LDL", found.inertia)
    assert distance(found.x, without.x) < (1e-15 if method == "auto" else 1e-9)


@needs_mumps
def test_mumps_from_several_threads(always_mumps):
    systems = [flow(side) for side in range(11, 23)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda system: system.solve(), systems))
    for system, solution in zip(systems, found, strict=True):
        assert "MUMPS" in solution.path and np.abs(system.residual(solution)).max() < 1e-12


@needs_mumps
def test_mumps_refuses_what_does_not_fit(always_mumps, monkeypatch):
    monkeypatch.setattr(mumps, "fits", lambda needed: False)
    with pytest.raises(abskkt.InputError, match="ran out of memory"):
        flow(12).solve()


def failing(monkeypatch, phase, code):
    """Make one phase of the real wrapper fail as MUMPS would."""
    wrapper = mumps.installed()
    mumps.Mumps(False, "amf").factor(indefinite(3))

    def fail(context, *args, **options):
        raise wrapper.MUMPSError({1: code}) if code else MemoryError

    monkeypatch.setattr(wrapper.Context, phase, fail)


@needs_mumps
@pytest.mark.parametrize("phase", ["set_matrix", "analyze", "factor", "solve"])
@pytest.mark.parametrize(
    ("code", "kind", "words"),
    [
        (-10, abskkt.BreakdownError, "zero pivot"),
        (-13, abskkt.InputError, "ran out of memory"),
        (None, abskkt.InputError, "ran out of memory"),
        (-16, abskkt.InputError, "MUMPS failed with error -16"),
    ],
)
def test_errors_of_mumps_name_their_cause(phase, code, kind, words, monkeypatch):
    failing(monkeypatch, phase, code)
    S = indefinite(3)
    with pytest.raises(kind, match=words):
        mumps.Mumps(False, "amf").factor(S).solve(np.ones((S.shape[0], 1)))


@needs_mumps
@pytest.mark.parametrize("phase", [None, "analyze", "factor", "solve"])
def test_mumps_is_freed_under_its_lock_even_after_an_error(phase, monkeypatch):
    class Watched:
        def __init__(self, instance):
            vars(self)["instance"] = instance

        def __getattr__(self, name):
            return getattr(self.instance, name)

        def __setattr__(self, name, value):
            setattr(self.instance, name, value)

        def __del__(self):
            locked.append(mumps._LOCK._is_owned())

    def set_watched(context, *args, **options):
        set_matrix(context, *args, **options)
        context.mumps_instance = Watched(context.mumps_instance)

    locked, S, set_matrix = [], indefinite(3), mumps.installed().Context.set_matrix
    failing(monkeypatch, phase or "schur", -13)
    monkeypatch.setattr(mumps.installed().Context, "set_matrix", set_watched)
    with suppress(abskkt.InputError):
        mumps.Mumps(False, "amf").factor(S).solve(np.ones((S.shape[0], 1)))
    gc.collect()
    assert locked == [True]


@needs_mumps
@pytest.mark.parametrize("has_mpi", [True, False])
def test_mumps_stays_in_its_own_process_under_mpi(has_mpi, always_mumps, monkeypatch):
    wrapper = mumps.installed()

    class Context(wrapper.Context):
        """As in python-mumps 0.0.6, on a rank other than 0."""

        def __init__(self, verbose=False, comm=None):
            super().__init__(verbose)
            self.is_alone = comm == "self" if has_mpi else comm is None

        def call(self):
            if not self.is_alone:
                raise wrapper.MUMPSError({1: -16})
            return super().call()

    monkeypatch.setattr(mumps, "installed", lambda: SimpleNamespace(Context=Context))
    monkeypatch.setitem(
        sys.modules, "mpi4py.MPI", SimpleNamespace(COMM_SELF="self") if has_mpi else None
    )
    S = indefinite(12)
    z = whole(S.shape[0])[:, None]
    assert distance(mumps.factor_if_it_pays(S, pivoting=True).solve(S @ z), z) < 1e-9


@needs_mumps
@pytest.mark.parametrize(("decoupled", "ordering"), [(0, "pord"), (10, "pord"), (5000, "amf")])
def test_pord_is_not_given_many_components(decoupled, ordering, always_mumps, monkeypatch):
    monkeypatch.setattr(mumps, "_DISSECTED", 0)
    line = sparse.diags([1.0, 4.0, 1.0], [-1, 0, 1], (8, 8))
    cube = sparse.kron(sparse.kron(line, line, "csr"), line, "csr")
    S = sparse.csr_array(sparse.block_diag([cube, sparse.identity(decoupled + 1)]))
    assert mumps.factor_if_it_pays(S, pivoting=False).successor.ordering == ordering


def test_panels_are_wide_only_for_heavy_fill():
    line = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], (40, 40))
    cube = sparse.csr_array(sparse.kron(sparse.kron(line, line), line))
    square = sparse.csr_array(network(150) @ network(150).T)
    assert (superlu.panel_size(cube, None), superlu.panel_size(square, None)) == (20, 4)
    assert [superlu.panel_size(square, fill * 150**2) for fill in (20, 80, 800)] == [1, 4, 20]


def test_factors_dropped_in_another_thread_are_freed_in_their_own():
    class Factors:
        def __del__(self):
            freed_in.append(threading.get_ident())

    freed_in, S = [], indefinite(3)
    with ThreadPoolExecutor(1) as pool:
        owner, maker = pool.submit(
            lambda: (superlu_memory.Owner(Factors()), threading.get_ident())
        ).result()
        pool.submit(int).result()
        del owner
        assert not freed_in
        pool.submit(lambda: superlu.SuperLU(False).factor(S) and None).result()
        assert freed_in == [maker]


def test_a_solution_of_auto_keeps_no_sparse_factors_alive(monkeypatch):
    made, factor = weakref.WeakSet(), superlu.SuperLU.factor

    def spy(backend, S):
        made.add(factors := factor(backend, S))
        return factors

    monkeypatch.setattr(superlu.SuperLU, "factor", spy)
    system = flow(12)
    system = system._replace(B=sparse.diags(np.where(np.arange(len(system.b)) % 9, 2.0, -7.1)))
    gc.disable()
    try:
        solution = system.solve()
        assert not made
    finally:
        gc.enable()
    assert solution.inertia == system.solve(dense=True).inertia


UNDER_A_LIMIT = """
import os, resource, numpy as np, psutil, scipy.sparse as sp, abskkt
n = 100_000
B, A = sp.identity(n), sp.diags([1.0, -1.0], [0, 1], (n - 1, n))
abskkt.solve(np.eye(2), None, [1, 1], None)
for megabytes in range(120, 640, 20):
    if os.fork() == 0:
        cap = psutil.Process().memory_info().vms + megabytes * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        try:
            abskkt.solve(B, A, np.ones(n), np.zeros(n - 1), C=1e-8)
            os.write(1, b"solved ")
        except abskkt.InputError:
            os.write(1, b"refused ")
        os._exit(0)
    os.wait()
"""


@linux
@pytest.mark.slow
def test_more_memory_never_turns_an_answer_into_a_refusal(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    result = subprocess.run([sys.executable, "-c", UNDER_A_LIMIT], capture_output=True, text=True)
    outcomes = [word for word in result.stdout.split() if word in ("solved", "refused")]
    assert len(outcomes) == 26 and "Traceback" not in result.stderr, result.stderr
    assert outcomes == sorted(outcomes) and (outcomes[0], outcomes[-1]) == ("refused", "solved")


MUMPS_UNDER_A_LIMIT = """
import os, resource, signal, numpy as np, psutil, scipy.sparse as sp, abskkt
from abskkt.kernels.sparse import mumps
os.cpu_count = lambda: 1  # as many as the BLAS has threads
line = sp.diags([1.0, 4.0, 1.0], [-1, 0, 1], (13, 13))
B = sp.kron(sp.kron(line, line, "csr"), line, "csr")
mumps.LEAST_NONZEROS = mumps.LEAST_FRONT = mumps.LEAST_OPERATIONS = 0
abskkt.solve(np.eye(300) + 1, None, np.ones(300), None)

def limit(megabytes):
    cap = psutil.Process().memory_info().vms + int(megabytes * 2**20)
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

for megabytes, is_loaded in ((150, False), (600, False), (60, True)):
    if os.fork() == 0:
        signal.alarm(30)
        if is_loaded:  # as when the factors leave no room for the BLAS
            mumps.Mumps(False, "amf").factor(sp.csr_array(sp.identity(3)))
        limit(megabytes)
        print(abskkt.solve(B, None, np.ones(13**3), None).path, flush=True)
        os._exit(0)
    os.wait()

mumps.Mumps(False, "amf").factor(sp.csr_array(sp.identity(3)))
line = sp.diags([1.0, 4.0, 1.0], [-1, 0, 1], (22, 22))
S, codes = sp.csr_array(sp.kron(sp.kron(line, line, "csr"), line, "csr")), set()
for quarters in range(48):
    if os.fork() == 0:
        limit(quarters / 4)
        try:
            mumps.Mumps(True, "pord").factor(S)
        except abskkt.InputError:
            os._exit(0)
        os._exit(1)
    codes.add(os.wait()[1])
print("refused" if codes == {0} else codes)
"""


@linux
@needs_mumps
@pytest.mark.slow
def test_mumps_neither_hangs_nor_exits_under_a_limit_on_address_space(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    command = [sys.executable, "-c", MUMPS_UNDER_A_LIMIT]
    result = subprocess.run(command, capture_output=True, text=True)
    expected = ["sparse LDL", "sparse LDL (MUMPS)", "sparse LDL (MUMPS)", "refused"]
    assert result.stdout.splitlines() == expected, result.stderr
