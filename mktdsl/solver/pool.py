"""Runs a plan's batches on this machine's cores, and gives their results in order."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from mktdsl.compiler.plan import Plan
from mktdsl.data.labelled import Values
from mktdsl.solver.answer import Settings
from mktdsl.solver.batches import BatchResult, solve_batch


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def results(plan: Plan, settings: Settings, jobs: int) -> Generator[BatchResult, None, None]:
    """Closing the generator stops the batches that are under way."""
    stop = threading.Event()
    settings = replace(settings, cancelled=stop.is_set)
    pool = ThreadPoolExecutor(jobs, thread_name_prefix="mktdsl")
    try:
        if plan.carried or len(plan.parts) == 1:
            earlier: dict[str, Values] = {}
            for part in plan.parts:
                result = pool.submit(
                    solve_batch, plan, part, replace(settings, threads=jobs), earlier
                ).result()
                earlier = result.carried
                yield result
            return
        running: deque[Future[BatchResult]] = deque()
        for part in plan.parts:
            running.append(pool.submit(solve_batch, plan, part, settings))
            if len(running) > jobs + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
