"""Settings for a process that is only the command. The Python API leaves the interpreter as it finds it."""

from __future__ import annotations

import gc
import os
import sys

_COLLECT_AFTER = 500_000


def is_tuned() -> bool:
    return gc.get_threshold()[0] == _COLLECT_AFTER


def tune() -> None:
    # The work is spread over batches; threads inside BLAS would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing linopy makes a million objects that live for ever. Scanning them takes a third of its time.
    gc.set_threshold(_COLLECT_AFTER, 20, 100)
    # A thread that comes back from HiGHS waits this long for the interpreter.
    sys.setswitchinterval(0.0005)


def keep_freed_memory() -> None:
    """glibc gives a batch's arrays back to the system, and the next batch then pays for each page again."""
    if sys.platform == "linux":
        import ctypes

        trim_threshold, mmap_threshold = -1, -3
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(mmap_threshold, 32 << 20)
            mallopt(trim_threshold, 128 << 20)


def before_solving() -> None:
    keep_freed_memory()
    without_dask()


def without_dask() -> None:
    """xarray imports dask, for half a second, on its first array. It remembers a failure to, instead."""
    if "dask" in sys.modules:
        return
    sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        from xarray.namedarray.pycompat import array_type
        from xarray.namedarray.utils import module_available

        module_available("dask")
        array_type("dask")
    except ImportError:
        pass
    finally:
        del sys.modules["dask"]
