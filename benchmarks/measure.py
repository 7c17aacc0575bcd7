"""Times whole processes."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    output: str

    @property
    def answer(self) -> Any:
        """The JSON object that the process printed last."""
        return json.loads(self.output[max(self.output.rfind("\n{"), 0) :])

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


# A child's peak memory starts at its parent's, so a small process stands between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - start} {usage.ru_maxrss}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


def _once(arguments: list[str]) -> Measured:
    done = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed:\n{done.stderr[-2000:]}")
    output, _, usage = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, usage.split())
    return Measured(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), output)


def median(runs: Sequence[Measured]) -> Measured:
    """The run with the median wall time."""
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def in_turn(*works: Callable[[], Measured], rounds: int = 3) -> list[Measured]:
    """The median of each. They take turns, since a shared machine's speed drifts from minute to minute."""
    return [median(runs) for runs in zip(*([work() for work in works] for _ in range(rounds)), strict=True)]


def python(*arguments: object) -> Measured:
    return _once([sys.executable, *map(str, arguments)])


def mktdsl(*arguments: object) -> Measured:
    return python("-m", "mktdsl", *arguments)


def peer(name: str, *arguments: object) -> Measured:
    return python(Path(__file__).parent / "peers" / f"{name}.py", *arguments)


def agree(ours: float, theirs: float, tolerance: float = 1e-8) -> None:
    """A time counts only if the answer is right."""
    if abs(ours - theirs) > tolerance * abs(theirs):
        raise RuntimeError(f"the answers differ: {ours!r} against {theirs!r}")
