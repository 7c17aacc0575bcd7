"""piqp's interior-point method.

piqp holds Python's lock until it is done, so a large problem goes to a process that can be stopped.
That process runs this file as a script, which is why the file imports nothing of the package.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
import piqp

Solution = tuple[bool, Any, Any, Any]


def solve_here(arguments: tuple[Any, ...], options: dict[str, Any]) -> Solution:
    """Whether it converged, the values, and the duals of the equations and of the inequalities."""
    solver = piqp.SparseSolver()
    for name, value in options.items():
        setattr(solver.settings, name, value)
    solver.setup(*arguments)
    converged = solver.solve() == piqp.PIQP_SOLVED
    result = solver.result
    return converged, np.array(result.x), -result.y, result.z_l - result.z_u


def solve_apart(arguments: tuple[Any, ...], options: dict[str, Any], poll: Callable[[], Any]) -> Solution:
    """`poll` is called every so often, and stops the solve by raising."""
    pipes: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
    }
    # In a session of its own, Ctrl-C reaches the child only through `poll`.
    command = [sys.executable, "-P", __file__]
    with subprocess.Popen(command, start_new_session=True, **pipes) as child, ThreadPoolExecutor(1) as pool:
        talk = pool.submit(child.communicate, pickle.dumps((arguments, options)))
        try:
            while not wait([talk], timeout=0.05).done:
                poll()
        except BaseException:
            child.kill()
            raise
    if child.returncode:
        return solve_here(arguments, options)
    solution: Solution = pickle.loads(talk.result()[0])
    return solution


if __name__ == "__main__":
    pickle.dump(solve_here(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
