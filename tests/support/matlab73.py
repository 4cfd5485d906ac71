"""Write arrays in the layout of MATLAB's save -v7.3, which neither SciPy nor Octave writes."""

from typing import Any, BinaryIO

import numpy as np
import pytest
from scipy import sparse


def save_v73(file: BinaryIO, arrays: dict[str, Any]) -> None:
    h5py = pytest.importorskip("h5py")  # it has no wheel at first for a new Python
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, array in arrays.items():
            if sparse.issparse(array):
                variable = root.create_group(name)
                variable.attrs["MATLAB_sparse"] = np.uint64(array.shape[0])
                variable["data"] = array.data
                variable["ir"], variable["jc"] = np.uint64(array.indices), np.uint64(array.indptr)
            elif np.size(array) == 0:
                variable = root.create_dataset(name, data=np.uint64(np.shape(array)))
                variable.attrs["MATLAB_empty"] = np.uint8(1)
            else:
                variable = root.create_dataset(name, data=np.array(array, float, ndmin=2).T)
            variable.attrs["MATLAB_class"] = np.bytes_("double")
    file.seek(0)
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
