"""Damaged and oversized files get one line, before anything large is allocated."""

import gzip
import io
import random
import struct
import tracemalloc
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

from abskkt.errors import InputError
from abskkt.files import read_array, read_problem
from support.matlab73 import save_v73

K = np.array([[2.0, 1, 1, 4], [1, 3, -1, 5], [1, -1, 0, 6]])
ARRAYS = {"B": K[:2, :2], "A": K[2:, :2], "b": K[:2, 3], "c": K[2:, 3]}
MARKET = b"%%MatrixMarket matrix array real general\n"


def sample(name: str) -> bytes:
    file, mixed = io.BytesIO(), ARRAYS | {"B": sparse.csc_array(ARRAYS["B"])}
    match name:
        case "plain.mat" | "packed.mat":
            savemat(file, mixed, do_compression=name == "packed.mat")
        case "old.mat":
            savemat(file, mixed, format="4")
        case "new.mat":
            save_v73(file, mixed)
        case "packed.npz":
            np.savez_compressed(file, **ARRAYS)
        case "sparse.npz":
            sparse.save_npz(file, sparse.csr_array(K), compressed=False)
        case "entries.mtx":
            mmwrite(file, sparse.coo_array(K))
        case "k.npy":
            np.save(file, K)
        case "struct.mat" | "struct-packed.mat":
            savemat(file, {"data": mixed}, do_compression="packed" in name)
        case "book.xlsx":
            pd.DataFrame(K).to_excel(file, header=False, index=False, engine="openpyxl")
        case "k.csv" | "k.csv.gz":
            np.savetxt(file, K, "%g", ",")
        case _:
            np.savetxt(file, K.T.ravel(), "%g", header=MARKET.decode() + "3 4", comments="")
    return gzip.compress(file.getvalue(), mtime=0) if name.endswith(".gz") else file.getvalue()


NAMES = ["plain.mat", "packed.mat", "old.mat", "packed.npz", "sparse.npz"]
NAMES += ["k.npy", "k.csv", "k.mtx", "k.mtx.gz", "entries.mtx", "new.mat"]
NAMES += ["struct.mat", "struct-packed.mat", "book.xlsx", "k.csv.gz"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_any_damage_gives_a_problem_or_one_line(tmp_path: Path, name: str) -> None:
    path, data, chance = tmp_path / name, sample(name), random.Random(0)
    for trial in range(150):
        damaged = bytearray(data)
        if trial % 5 == 1:
            del damaged[chance.randrange(len(data)) :]
        elif trial:
            damaged[chance.randrange(len(data))] = chance.randrange(256)
        path.write_bytes(damaged)
        try:
            problem = read_problem(path, n=2)
        except InputError as error:
            assert trial and str(error).startswith(f"{path}: ") and str(error).isprintable()
        else:
            if not trial or name.endswith((".npz", ".gz", ".xlsx", "packed.mat")):  # checksums
                assert np.array_equal(problem.system.dense().B, ARRAYS["B"])


def npy_header(shape: tuple[int, ...]) -> bytes:
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return file.getvalue()


def mat_header(rows: int, columns: int, size: int) -> bytes:
    variable = struct.pack("<8I2i", 14, size, 6, 8, 6, 0, 5, 8, rows, columns)
    packed = zlib.compress(variable + struct.pack("<HH4sII", 1, 1, b"B", 9, size))
    return sample("packed.mat")[:128] + struct.pack("<II", 15, len(packed)) + packed


REFUSALS = {
    "lying.npy": (npy_header((30_000, 30_000)), "truncated"),
    "huge.mat": (mat_header(10**6, 10**6, 2**31), "too large"),
    "lying.mat": (mat_header(2, 2, 2**31), "more data than the sizes allow"),
    "new.mat": (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "damaged"),
    "lying.mtx": (MARKET + b"3000 3000\n1\n", "truncated"),
    "blank.mtx.gz": (gzip.compress(MARKET + b"2 2\n" + b"\n" * 10**7), "far too long"),
    "comment.mtx.gz": (gzip.compress(MARKET + b"%" * 10**7), "header is too long"),
    "lying4.mat": (struct.pack("<5i", 0, 30_000, 30_000, 0, 2) + b"B\0", "truncated"),
    "looping4.mat": (struct.pack("<5i", 50, -22, 1, 0, 2) + b"B\0", "damaged"),
    "entries.mtx": (MARKET.replace(b"array", b"coordinate") + b"9 9 999999999\n", "truncated"),
    "empty.npz": (b"", "empty"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals_allocate_little(tmp_path: Path, name: str) -> None:
    data, message = REFUSALS[name]
    if name == "new.mat":
        pytest.importorskip("h5py")
    (tmp_path / name).write_bytes(data)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_array(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_sparse_indices_are_checked(tmp_path: Path) -> None:
    matrix = sparse.csr_array(K)
    matrix.indices[0] = 10**6
    sparse.save_npz(tmp_path / "a.npz", matrix)
    with pytest.raises(InputError, match="outside"):
        read_array(tmp_path / "a.npz")


@pytest.mark.parametrize(
    "parts",
    [
        {"format": "csr", "data": [1.0], "indices": [0], "indptr": [0, 10**8, 0]},
        {"format": "bsr", "data": np.ones((1, 2, 1)), "indices": [0], "indptr": [0, 1]},
    ],
)
def test_what_scipys_own_check_misses(tmp_path: Path, parts: dict[str, Any]) -> None:
    np.savez(tmp_path / "a.npz", shape=[2 if parts["format"] == "csr" else 3, 2], **parts)
    with pytest.raises(InputError, match="damaged"):
        read_array(tmp_path / "a.npz")


def test_missing_files_and_folders(tmp_path: Path) -> None:
    with pytest.raises(InputError, match="no such file"):
        read_problem(tmp_path / "absent.npz")
    with pytest.raises(InputError, match="it is a folder"):
        read_array(tmp_path)
