"""Ctrl-C reaches a solve that would otherwise run for hours."""

import os
import random
import signal
import subprocess
import sys

import pytest
from support import ROOT

SCRIPT = """
import signal, threading
from mktdsl.cli.main import main
from mktdsl.solver.blocks import highs

run = highs.run

def interrupted(solver, clock, long):
    if long:
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    return run(solver, clock, long)

highs.run = interrupted
main()
"""


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_hard_search(tmp_path):
    """A market split problem (Cornuejols and Dawande) is beyond branch and bound at this size."""
    pick = random.Random(1)
    weights = [[pick.randrange(100) for _ in range(60)] for _ in range(7)]
    (tmp_path / "hard.mkt").write_text(f"""set i = 1..60; set j = 1..7; param w[j, i] = {weights};
        var x[i] binary; var over[j] >= 0; var under[j] >= 0; minimize miss = sum(k in j) (over[k] + under[k]);
        constraint c[k in j]: sum(n in i) w[k, n] * x[n] + under[k] - over[k] == floor(sum(n in i) w[k, n] / 2);""")
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, "solve", tmp_path / "hard.mkt"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, "Traceback" in done.stderr) == (130, False)
