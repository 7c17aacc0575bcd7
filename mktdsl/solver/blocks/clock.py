"""The deadline and cancellation, for everything that may take long."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


class OutOfTime(Exception):
    """The deadline has passed."""


@dataclass(frozen=True)
class Clock:
    deadline: float | None = None
    cancelled: Callable[[], bool] | None = None

    def left(self) -> float:
        """The seconds that remain. Raises once there are none, or the solve is cancelled."""
        self.obey_cancel()
        left = math.inf if self.deadline is None else self.deadline - time.time()
        if left <= 0:
            raise OutOfTime
        return left

    def obey_cancel(self) -> None:
        if self.cancelled is not None and self.cancelled():
            raise KeyboardInterrupt

    def unlimited(self) -> Clock:
        return Clock(None, self.cancelled)

    def at_most(self, seconds: float) -> Clock:
        end = time.time() + seconds
        return Clock(end if self.deadline is None else min(end, self.deadline), self.cancelled)

    def watch(self, work: Callable[[], T], stop: Callable[[], object]) -> T:
        """Do long native work in a thread, so that this one stays awake to Ctrl-C and cancellation."""
        results: list[T] = []
        errors: list[BaseException] = []
        done = threading.Event()

        def run() -> None:
            try:
                results.append(work())
            except BaseException as error:
                errors.append(error)
            done.set()

        threading.Thread(target=run, daemon=True).start()
        try:
            while not done.wait(0.05):
                self.obey_cancel()
        except BaseException:
            stop()
            done.wait(0.7)
            raise
        if errors:
            raise errors[0]
        return results[0]
