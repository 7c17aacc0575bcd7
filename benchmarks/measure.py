"""Times whole processes."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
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


def _once(arguments: list[str]) -> Measured:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(arguments, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{' '.join(arguments)} failed:\n{errors.read()[-2000:]}")
        return Measured(
            seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output.read()
        )


def python(*arguments: object, repeats: int = 1) -> Measured:
    """The run with the median wall time, and its peak resident memory."""
    runs = [_once([sys.executable, *map(str, arguments)]) for _ in range(repeats)]
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def mktdsl(*arguments: object, repeats: int = 1) -> Measured:
    return python("-m", "mktdsl", *arguments, repeats=repeats)


def peer(name: str, *arguments: object, repeats: int = 1) -> Measured:
    return python(Path(__file__).parent / "peers" / f"{name}.py", *arguments, repeats=repeats)


def agree(ours: float, theirs: float, tolerance: float = 1e-8) -> None:
    """A time counts only if the answer is right."""
    if abs(ours - theirs) > tolerance * abs(theirs):
        raise RuntimeError(f"the answers differ: {ours!r} against {theirs!r}")
