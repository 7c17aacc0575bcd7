"""Runs a plan's batches on a dask.distributed cluster.

The plan, with its data, is sent once as bytes, so workers need no shared files. Dask can work those
bytes out again, and so a lost worker costs only the batches that it held.
"""

from __future__ import annotations

import hashlib
import logging
import threading
import time
import uuid
import warnings
import zlib
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle

from mktdsl.compiler.plan import Plan
from mktdsl.data.labelled import Values
from mktdsl.diagnostics import SolveError, UsageError, error, import_extra, listing
from mktdsl.solver.answer import Settings
from mktdsl.solver.batches import BatchResult, solve_batch
from mktdsl.solver.fingerprint import software

CONNECT_SECONDS = 10
_MOST_PLANS_KEPT = 2
_plans: OrderedDict[bytes, Plan] = OrderedDict()
_plans_lock = threading.Lock()


def _lost(cause: str) -> SolveError:
    hint = "see the cluster's logs; with --out, --resume goes on from the batches that were finished"
    return SolveError(error("cluster-failed", cause, hint=hint), status="interrupted")


@contextmanager
def connected(scheduler: Any, notify: Callable[[str], None] | None = None) -> Iterator[Any]:
    """A client for an address, or the caller's own client, once its workers are known to match this machine."""
    distributed = import_extra("distributed", "cluster", "--scheduler")
    own = not isinstance(scheduler, distributed.Client)
    client = _connect(distributed, str(scheduler)) if own else scheduler
    try:
        _check_workers(client, notify)
        yield client
    finally:
        if own:
            with suppress(Exception):
                client.close(timeout=2)


def _connect(distributed: Any, address: str) -> Any:
    # Failures are reported below, in one message.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, AssertionError, ImportError, TypeError):
        hint = "start one with `dask scheduler`, and give the address that it prints, such as tcp://HOST:8786"
        raise UsageError(
            error("no-scheduler", f"no Dask scheduler answers at `{address}`", hint=hint)
        ) from None


def _check_workers(client: Any, notify: Callable[[str], None] | None) -> None:
    if not client.nthreads() and notify is not None:
        notify("the cluster has no workers yet; waiting for one")
    try:
        client.wait_for_workers(1)
        theirs = client.run(software, on_error="return")
    except (ImportError, AttributeError) as failure:
        theirs = {"a worker": failure}
    except OSError as failure:
        raise _lost(f"the cluster stopped answering: {failure}") from None
    for worker, versions in theirs.items():
        _check_versions(software(), versions if isinstance(versions, dict) else {}, worker)


def _check_versions(ours: Mapping[str, str], theirs: Mapping[str, str], worker: str) -> None:
    if theirs != ours:
        differing = [
            f"{name} {theirs[name]} (here {own})"
            for name, own in ours.items()
            if theirs.get(name, own) != own
        ]
        has = listing(differing) if differing else "no mktdsl, or another release of it"
        hint = "install the same packages on this machine, the scheduler and every worker"
        raise UsageError(error("cluster-version", f"{worker} has {has}", hint=hint))


def _hold(packed: bytes) -> bytes:
    return packed


def _solve(
    packed: bytes, number: int, settings: Settings, before: BatchResult | None, versions: Mapping[str, str]
) -> BatchResult:
    """Runs on a worker, which may have joined after the first check."""
    _check_versions(versions, software(), "a worker")
    name = hashlib.sha256(packed).digest()
    with _plans_lock:
        if name not in _plans:
            _plans[name] = cloudpickle.loads(zlib.decompress(packed))
        _plans.move_to_end(name)
        plan = _plans[name]
        while len(_plans) > _MOST_PLANS_KEPT:
            _plans.popitem(last=False)
    return solve_batch(plan, plan.parts[number], settings, before.carried if before else None)


class Cluster:
    """All batches are submitted at once, so that later scenarios can start while this one's results are written."""

    def __init__(
        self,
        plan: Plan,
        numbers: Sequence[int],
        earlier: Mapping[str, Values],
        settings: Settings,
        client: Any,
    ) -> None:
        self._client = client
        self._futures: deque[Any] = deque()
        if not numbers:
            return
        run, priority = uuid.uuid4().hex, -time.monotonic()
        before = BatchResult(carried=dict(earlier))
        with warnings.catch_warnings(), self._failures():
            warnings.filterwarnings("ignore", "Sending large graph")
            packed = client.submit(_hold, zlib.compress(cloudpickle.dumps(plan), 1), key=f"mktdsl-plan-{run}")
            for number in numbers:
                name = f"mktdsl-batch-{run}-{number}"
                arguments = (packed, number, settings, before, software())
                self._futures.append(
                    client.submit(_solve, *arguments, key=name, priority=priority - number * 1e-6)
                )
                before = self._futures[-1] if plan.carried else before

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (UsageError, MemoryError):
            raise
        except Exception as failure:
            died = type(failure).__name__ == "KilledWorker"
            cause = (
                "a batch ended every worker that took it"
                if died
                else "the connection to the cluster was lost"
            )
            if (
                not died
                and self._client.status == "running"
                and not isinstance(failure, OSError | CancelledError)
            ):
                cause = f"a worker failed: {failure}"
            raise _lost(cause) from None

    def results(self) -> Iterator[BatchResult]:
        while self._futures:
            with self._failures():
                # Dask's own wait notices Ctrl-C only every ten seconds.
                while not self._futures[0].done() and self._client.status == "running":
                    time.sleep(0.02)
                result = self._futures[0].result()
            self._futures.popleft()
            yield result

    def close(self) -> None:
        """Dask drops the tasks that no future refers to."""
        self._futures.clear()
