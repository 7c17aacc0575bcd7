"""Threads, resuming and a real Dask cluster on loopback: however a run is carried out, its files are the same."""

import gc
import json
import os
import socket
import subprocess
import sys
import time

import pytest
from support import ROOT, command, snapshot
from texts import solve

import mktdsl
from mktdsl.compiler import plan
from mktdsl.diagnostics import UsageError
from mktdsl.solver import run
from mktdsl.solver.options import RESUME_FOLDER

MODEL = """use ntc;
use linear_losses;
zone A, B;
read "demand.csv" into zone.demand;
line AB { from = A, to = B, capacity = 60, loss_slope = 2 % };
generator cheap { zone = A, capacity = 500, cost = 10 };
generator dear { zone = B, capacity = 500, cost = 50 };
report mean_price = mean(t in period) price[B, t];
scenario wide { line AB { capacity = 90 }; }
scenario half { constraint most[t in period]: flow[AB, t] <= wide.flow[AB, t] / 2; }
scenario slow { constraint ramp[t in period where t > 1]: -4 <= flow[AB, t] - flow[AB, t - 1] <= 4; }
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "BATCH_SIZE", 150)
    (tmp_path / "demand.csv").write_text(
        "period,A,B\n" + "".join(f"{t},10,{20 + 2 * t}\n" for t in range(1, 41))
    )
    (tmp_path / "model.mkt").write_text(MODEL)
    return tmp_path / "model.mkt"


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def written(model, name, *flags, verb="solve"):
    done = command(verb, model, "--out", model.parent / name, *flags)
    assert done.code == 0, done.err
    return files(model.parent / name)


def after_batch(monkeypatch, count, action):
    """Call `action` once, when `count` batches have been taken in."""
    account, seen = run._account, []

    def counted(*arguments):
        account(*arguments)
        seen.append(1)
        if len(seen) == count:
            action()

    monkeypatch.setattr(run, "_account", counted)


def interrupt():
    raise KeyboardInterrupt


def test_files_do_not_depend_on_jobs(model):
    one = written(model, "one", "--jobs", 1)
    assert one == written(model, "three", "--jobs", 3)
    assert not any(RESUME_FOLDER in name for name in one)


def test_timings(model):
    done = command("solve", model, "--timings", "--json")
    assert json.loads(done.out)["status"] == "optimal"
    assert all(word in done.err for word in ("read and check the data", "solve *", "elapsed", "batches"))


@pytest.mark.parametrize("flags", [[], ["--scenario", "slow", "--window", "4"], ["--scenario", "half"]])
def test_resume_goes_on_from_finished_batches(model, monkeypatch, flags):
    whole, out = written(model, "whole", *flags), model.parent / "out"
    after_batch(monkeypatch, 3, interrupt)
    assert command("solve", model, "--out", out, *flags).code == 130
    assert [path.name for path in out.iterdir()] == [RESUME_FOLDER]
    (damaged,) = out.glob(f"{RESUME_FOLDER}/*/2.npz")
    damaged.write_bytes(damaged.read_bytes()[:-30])
    done = command("solve", model, "--out", out, "--resume", "--timings", *flags)
    assert [line.split()[-1] for line in done.err.splitlines() if "resumed" in line] == ["2"]
    assert files(out) == whole


@pytest.mark.parametrize("change", ["data", "model", "setting", "reports"])
def test_resume_refuses_other_inputs(model, monkeypatch, change):
    out, data = model.parent / "out", model.parent / "demand.csv"
    after_batch(monkeypatch, 2, interrupt)
    command("solve", model, "--out", out)
    data.write_text(data.read_text().replace("40,10,100", "40,10,101" if change == "data" else "40,10,100"))
    model.write_text(MODEL.replace("mean(t", "max(t") if change == "model" else MODEL)
    flags = {"setting": ["--set", "cheap.cost=11"], "reports": ["--only", "price"]}.get(change, [])
    done = command("solve", model, "--out", out, "--resume", *flags)
    assert done.code == 2
    snapshot("cannot-resume", done.err)
    assert command("solve", model, "--out", out, *flags).code == 0


@pytest.mark.parametrize("flags", [["--scenario", "wide"], ["--periods", "1..2"]])
def test_resume_keeps_the_batches_of_another_call(model, monkeypatch, flags):
    out = model.parent / "out"
    after_batch(monkeypatch, 2, interrupt)
    command("solve", model, "--out", out)
    kept = files(out)
    done = command("solve", model, "--out", out, "--resume", *flags)
    assert (done.code, "[cannot-resume]" in done.err, files(out)) == (2, True, kept)
    with pytest.raises(UsageError, match="was solving `base`"):
        mktdsl.load(model).solve("wide", out=out, resume=True)
    assert kept.items() <= files(out).items()


def test_resume_needs_a_folder(model):
    assert command("solve", model, "--resume").code == 2


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_an_unreachable_scheduler(model, monkeypatch):
    from mktdsl.solver import cluster

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    port = free_port()
    done = command("solve", model, "--scheduler", f"tcp://127.0.0.1:{port}")
    assert done.code == 2
    snapshot("no-scheduler", done.err.replace(str(port), "8786"))


def test_a_cluster_that_loses_a_worker(model, tmp_path_factory, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from mktdsl.solver import cluster

    port, elsewhere = free_port(), tmp_path_factory.mktemp("workers")
    address = f"tcp://127.0.0.1:{port}"

    def start(*arguments):
        call = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        call += ["--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        return subprocess.Popen(call, cwd=elsewhere, env=environment, stderr=subprocess.DEVNULL)

    scheduler = start("scheduler", "--port", str(port))
    workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        local = written(model, "local", "wide", "half", verb="compare")
        windows = written(model, "windows", "--scenario", "slow", "--window", 4)
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

        with monkeypatch.context() as patch:
            patch.setattr(
                cluster,
                "_check_versions",
                lambda ours, theirs, worker, check=cluster._check_versions: check(
                    {**ours, "highspy": "0.1"}, {**theirs, "highspy": "0.2"}, "tcp://WORKER"
                ),
            )
            done = command("solve", model, "--scheduler", address)
        assert done.code == 2
        snapshot("cluster-version", done.err)

        with monkeypatch.context() as patch:
            after_batch(patch, 2, workers[0].kill)
            assert written(model, "remote", "wide", "half", "--scheduler", address, verb="compare") == local
        assert workers[0].wait(10) != 0
        assert (
            written(model, "carried", "--scenario", "slow", "--window", 4, "--scheduler", address) == windows
        )

        with monkeypatch.context() as patch:
            patch.setattr(plan, "BATCH_SIZE", 1)
            patch.setattr(cluster, "CONNECT_SECONDS", 1)
            after_batch(patch, 1, lambda: (scheduler.kill(), time.sleep(0.2)))
            done = command("solve", model, "--out", model.parent / "cut", "--scheduler", address)
        assert done.code == 3
        snapshot("cluster-failed", done.err)
        assert (model.parent / "cut" / RESUME_FOLDER).is_dir()
    finally:
        for process in (*workers, scheduler):
            process.kill()
            process.wait()


def test_a_batch_leaves_no_arrays_for_the_collector(model):
    """The collector counts objects and not bytes, so what waits for it piles up with the horizon."""
    import linopy

    def held():
        return sum(
            type(item) in (linopy.Variable, linopy.constraints.CSRConstraint) for item in gc.get_objects()
        )

    gc.collect()
    gc.disable()
    try:
        before = held()
        assert command("solve", model).code == 0
        assert held() == before
    finally:
        gc.enable()


def test_each_batch_gets_the_curves_of_its_own_members(monkeypatch):
    monkeypatch.setattr(plan, "BATCH_SIZE", 20)
    found = solve("""set period : time; period 1..12; set s = 1..3; var y[i in s, t in period where ceil(t / 4) == i];
    constraint c[i in s, t in period where ceil(t / 4) == i]: y[i, t] == piecewise(1.5, k in 0..2: k, i * k^2);
    constraint d[t in period]: z[t] == piecewise(0.5, k in 0..1: k, k * t); var z[period];
    minimize total = sum(t in period) z[t]; report y, z;""")
    assert found["y"] == pytest.approx({f"{(t + 3) // 4},{t}": 2.5 * ((t + 3) // 4) for t in range(1, 13)})
    assert found["z"] == pytest.approx({str(t): t / 2 for t in range(1, 13)})
