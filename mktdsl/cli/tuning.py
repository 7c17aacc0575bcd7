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


def without_dask_arrays() -> None:
    """xarray imports dask.array, for half a second, on its first array. It remembers a failure to, instead."""
    if "dask.array" in sys.modules:
        return
    sys.modules["dask.array"] = None  # type: ignore[assignment]
    try:
        from xarray.namedarray.pycompat import array_type

        array_type("dask")
    except ImportError:
        pass
    finally:
        del sys.modules["dask.array"]
