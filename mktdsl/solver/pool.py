"""Runs a plan's batches on this machine's cores, and gives their results in order.

The workers are threads: HiGHS and numpy release the interpreter's lock, and the data is shared.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Protocol

from mktdsl.compiler.plan import Plan
from mktdsl.data.labelled import Values
from mktdsl.solver.answer import Settings
from mktdsl.solver.batches import BatchResult, solve_batch

_AWAKE_SECONDS = 0.1


class Workers(Protocol):
    def results(self) -> Iterator[BatchResult]: ...

    def close(self) -> None:
        """Stop the batches that are under way."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _awaited(future: Future[BatchResult]) -> BatchResult:
    """A wait with no end is deaf to Ctrl-C: on Windows always, and elsewhere once polars has set its handler."""
    while not wait([future], _AWAKE_SECONDS).done:
        pass
    return future.result()


class Threads:
    def __init__(
        self, plan: Plan, numbers: Sequence[int], earlier: Mapping[str, Values], settings: Settings, jobs: int
    ) -> None:
        """`numbers` are the batches to solve, and `earlier` what the one before them carried over."""
        self._plan, self._numbers, self._earlier, self._jobs = plan, numbers, earlier, jobs
        self._stop = threading.Event()
        self._settings = replace(settings, cancelled=self._stop.is_set)
        self._pool = ThreadPoolExecutor(jobs, thread_name_prefix="mktdsl")

    def results(self) -> Iterator[BatchResult]:
        parts = [self._plan.parts[number] for number in self._numbers]
        if self._plan.carried or len(parts) == 1:
            settings, earlier = replace(self._settings, threads=self._jobs), self._earlier
            for part in parts:
                result = _awaited(self._pool.submit(solve_batch, self._plan, part, settings, earlier))
                earlier = result.carried
                yield result
            return
        # Only a few results wait to be written, so memory stays flat.
        running: deque[Future[BatchResult]] = deque()
        for part in parts:
            running.append(self._pool.submit(solve_batch, self._plan, part, self._settings))
            if len(running) > self._jobs + 1:
                yield _awaited(running.popleft())
        while running:
            yield _awaited(running.popleft())

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)
