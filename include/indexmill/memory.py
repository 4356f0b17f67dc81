"""Large arrays, of which only so many bytes stay in memory. The rest are kept in temporary files.

A calculation goes through its days in order, so of such an array only the period at hand is in
memory. The figures are the same wherever they are kept.
"""

import mmap
import os
import sys
import tempfile
import threading
import time
from contextlib import suppress
from math import prod
from pathlib import Path
from typing import Any
from weakref import WeakSet, WeakValueDictionary

import numpy as np
from numpy.typing import DTypeLike, NDArray

IN_MEMORY = 1_900_000_000  # bytes
LARGE = 16_000_000  # a smaller array is not worth a file, and is not counted
_AT_HAND = 120_000_000  # of files, the libraries among them
_PAUSE = 0.01  # seconds

_lock = threading.Lock()
_resident: WeakValueDictionary[int, NDArray[Any]] = WeakValueDictionary()
_mapped: WeakSet[mmap.mmap] = WeakSet()
_releaser = threading.Thread()


def zeros(shape: tuple[int, ...], dtype: DTypeLike = float) -> NDArray[Any]:
    """As `np.zeros`. Except on Linux, with room in the temporary folder, it is always in memory."""
    size = prod(shape) * np.dtype(dtype).itemsize
    if size < LARGE or sys.platform != "linux":
        return np.zeros(shape, dtype)
    with _lock:
        if size + sum(each.nbytes for each in _resident.values()) > IN_MEMORY:
            with suppress(OSError):
                return np.ndarray(shape, dtype, _mapping(size))
        array = np.zeros(shape, dtype)
        _resident[id(array)] = array
    return array


def _mapping(size: int) -> mmap.mmap:
    global _releaser
    with tempfile.TemporaryFile() as file:
        os.posix_fallocate(file.fileno(), 0, size)  # or a full disk would end the process later
        mapping = mmap.mmap(file.fileno(), size)
    if not (_mapped and _releaser.is_alive()):
        _releaser = threading.Thread(target=_keep_releasing, daemon=True)
        _releaser.start()
    _mapped.add(mapping)
    return mapping


def _keep_releasing() -> None:
    while _is_needed():
        if int(Path("/proc/self/statm").read_bytes().split()[2]) * mmap.PAGESIZE > _AT_HAND:
            _release()
        time.sleep(_PAUSE)


def _is_needed() -> bool:
    with _lock:
        return bool(_mapped) and _releaser is threading.current_thread()


def _release() -> None:
    """Hand the pages back to the system, which keeps them cached while it has memory to spare."""
    with _lock:
        for mapping in _mapped:
            mapping.madvise(mmap.MADV_DONTNEED)
