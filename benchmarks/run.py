"""Measures mktdsl against its targets, as ratios of whole processes in one run, and prints a Markdown table.

usage: python benchmarks/run.py [NAME ...]     with the extra `bench` installed, on an idle Linux or macOS machine

The real data is read from ../shared, or from $MKTDSL_SHARED.
"""

from __future__ import annotations

import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import inputs
from measure import Measured, agree, in_turn, median, mktdsl, peer, python

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("MKTDSL_SHARED", ROOT.parent / "shared")) / "data"
NORDIC = DATA / "nordic2017"
LINEAR_COST, PIECEWISE_COST = 8_643_925_753.85, 8_700_535_789.84


@dataclass(frozen=True)
class Row:
    work: str
    ours: object
    against: object
    ratio: float
    target: str
    met: bool

    def __str__(self) -> str:
        verdict = "met" if self.met else "missed"
        return (
            f"| {self.work} | {self.ours} | {self.against} | {self.ratio:.2f} | {self.target} | {verdict} |"
        )


def at_most(work: str, ours: Measured, other: Measured, name: str, most: float) -> Row:
    ratio = ours.seconds / other.seconds
    return Row(work, ours, f"{name}: {other}", ratio, f"time at most {most:g} x", ratio <= most)


def memory_at_most(ours: Measured, other: Measured, most: float) -> Row:
    ratio = ours.megabytes / other.megabytes
    return Row("the same, memory", "", "", ratio, f"at most {most:g} x", ratio <= most)


def solving(model: Path, scratch: Path, *flags: object) -> Callable[[], Measured]:
    return partial(mktdsl, "solve", model, *flags, "--out", scratch / "out", "--only", "price,flow", "--json")


def year(scratch: Path, scenario: str = "linear_hvdc") -> Callable[[], Measured]:
    return solving(NORDIC / "model.mkt", scratch, "--scenario", scenario)


def pypsa(scratch: Path) -> Iterator[Row]:
    ours, theirs = in_turn(
        lambda: median([year(scratch)() for _ in range(3)]),
        partial(peer, "pypsa_nordic", NORDIC, scratch / "pypsa", 730),
    )
    agree(ours.answer["values"]["cost"], LINEAR_COST)
    agree(theirs.answer["cost"], LINEAR_COST)
    ratio = theirs.seconds / ours.seconds
    met = ratio >= 15 and ours.megabytes < 700
    yield Row("Nordic year, `linear_hvdc`", ours, f"PyPSA: {theirs}", ratio, "15 x faster, under 700 MB", met)


def piecewise(scratch: Path) -> Iterator[Row]:
    ours, linear = in_turn(year(scratch, "piecewise_all"), year(scratch))
    agree(ours.answer["values"]["cost"], PIECEWISE_COST)
    yield at_most("Nordic year, `piecewise_all`", ours, linear, "`linear_hvdc`", 3)


def negative(scratch: Path) -> Iterator[Row]:
    model, scenario = inputs.nordic_negative(NORDIC, scratch / "negative"), ("--scenario", "piecewise_hvdc")
    days = {"2017-01-18": 409, "2017-05-03": 2929, "2017-08-16": 5449, "2017-11-29": 7969}
    seconds = 0.0
    for day, hour in days.items():
        sample = peer("hourly_milp", model.parent, hour, 20).answer
        same = solving(model, scratch, *scenario, "--periods", f"{day}T00:00Z..{day}T19:00Z")()
        agree(same.answer["values"]["cost"], sample["cost"], 1e-7)
        seconds += sample["seconds"] * 8760 / (20 * len(days))
    ours = solving(model, scratch, *scenario)()
    work, theirs = (
        "`piecewise_hvdc`, a tenth of the hours negative",
        f"a MILP an hour: {seconds:,.0f} s, from 80 hours",
    )
    yield Row(work, ours, theirs, seconds / ours.seconds, "20 x faster", seconds >= 20 * ours.seconds)


def years(scratch: Path) -> Iterator[Row]:
    model = inputs.nordic_years(NORDIC, scratch / "years", 10)
    ten, one = in_turn(solving(model, scratch, "--scenario", "linear_hvdc"), year(scratch), rounds=1)
    agree(ten.answer["values"]["cost"], 10 * LINEAR_COST)
    yield at_most("ten Nordic years", ten, one, "one", 10.5)
    yield memory_at_most(ten, one, 2)


def italy(scratch: Path) -> Iterator[Row]:
    model = inputs.italian_books(DATA / "italy2025", scratch / "italy", 10)
    ten, one = in_turn(solving(model, scratch), solving(DATA / "italy2025" / "model.mkt", scratch), rounds=1)
    agree(ten.answer["objective"], 10 * one.answer["objective"])
    yield at_most("ten Italian order books", ten, one, "one", 10)
    yield memory_at_most(ten, one, 10)


def domain(scratch: Path) -> Iterator[Row]:
    def without_reading(model: Path) -> Measured:
        script = "import sys; from mktdsl.cli.main import main; sys.stderr = sys.stdout; main()"
        run = python(
            "-c", script, "solve", model, "--out", scratch / "out", "--only", "price", "--timings", "--json"
        )
        reading = float(re.findall(r"read and check the data +([\d.]+)", run.output)[0])
        return Measured(run.seconds - reading, run.megabytes, run.output)

    models = [inputs.core_day(scratch / f"core-{rows}", rows) for rows in (10_000, 150)]
    raw, presolved = in_turn(*(partial(without_reading, model) for model in models))
    agree(raw.answer["objective"], presolved.answer["objective"])
    yield at_most("a Core-sized day, 10,000 rows a period, reading aside", raw, presolved, "150 rows", 5)


def ramps(scratch: Path) -> Iterator[Row]:
    # A capacity can fall faster than a ramp allows, so the cables keep their ratings here.
    # A day does not see the next one coming, so its first hours may have to spill.
    more = """
        use shortage(price = 3000 EUR/MWh, spill_price = 500 EUR/MWh);
        scenario steady { line.capacity[l in hvdc] = l.rating; line.capacity_back[l in hvdc] = l.rating; }
        scenario ramps extends steady { use ramping; line.ramp[l in hvdc] = 600 MW; }
    """
    model = inputs.nordic_with(NORDIC, scratch / "ramps", more)
    ours, free = in_turn(
        solving(model, scratch, "--scenario", "ramps", "--window"),
        solving(model, scratch, "--scenario", "steady"),
    )
    yield at_most("Nordic year with ramps, `--window`", ours, free, "no ramps", 3)


def start(scratch: Path) -> Iterator[Row]:
    model = ROOT / "models" / "teaching" / "two_zones.mkt"
    calls = [partial(mktdsl, verb, model) for verb in ("check", "solve")]
    check, solve, linopy = in_turn(*calls, partial(python, "-c", "import linopy"), rounds=7)
    yield at_most("two zones, `check`", check, linopy, "`import linopy`", 0.5)
    yield at_most("two zones, `solve`", solve, linopy, "`import linopy`", 2)


def grid(scratch: Path) -> Iterator[Row]:
    case = DATA / "pglib" / "pglib_opf_case1354_pegase.m"
    mktdsl("import", "matpower", case, "--out", scratch / "grid", "--susceptance", "series")
    ours, theirs = in_turn(
        solving(scratch / "grid" / "model.mkt", scratch), partial(peer, "pypsa_grid", case)
    )
    agree(ours.answer["values"]["cost"], theirs.answer["cost"], 1e-7)
    yield at_most("1,354 buses, nodal", ours, theirs, "PyPSA", 1)


def sloped(scratch: Path) -> Iterator[Row]:
    def piqp() -> Measured:
        run = peer("piqp_market", many.parent)
        return replace(run, seconds=run.answer["seconds"])

    few, many = (inputs.sloped_market(scratch / f"sloped-{periods}", periods) for periods in (2, 50))
    short, long, theirs = in_turn(
        *(solving(model, scratch, "--jobs", 1) for model in (few, many)), piqp, rounds=5
    )
    agree(long.answer["objective"], theirs.answer["welfare"], 1e-7)
    ours, alone = (long.seconds - short.seconds) / 48, theirs.seconds / 50
    work = "12 zones, 600 sloped segments a side, a period on one core"
    times = f"{ours * 1000:.0f} ms", f"piqp: {alone * 1000:.0f} ms"
    yield Row(work, *times, ours / alone, "time at most 3 x", ours <= 3 * alone)


def compare(scratch: Path) -> Iterator[Row]:
    names, model = ("base", "linear_hvdc", "piecewise_hvdc"), NORDIC / "model.mkt"
    solves = [year(scratch, name)() for name in names]
    apart = Measured(sum(run.seconds for run in solves), max(run.megabytes for run in solves), "")
    together = mktdsl("compare", model, *names, "--out", scratch / "compared", "--only", "price,flow")
    yield at_most("`compare` of three Nordic years", together, apart, "three solves", 1)


CASES: list[Callable[[Path], Iterator[Row]]] = [
    pypsa,
    piecewise,
    negative,
    years,
    italy,
    domain,
    ramps,
    start,
    grid,
    sloped,
    compare,
]

if __name__ == "__main__":
    chosen = [case for case in CASES if case.__name__ in sys.argv[1:] or not sys.argv[1:]]
    if len(chosen) < len(sys.argv[1:]) or not NORDIC.is_dir():
        sys.exit(f"{__doc__}\nThe names are: {', '.join(case.__name__ for case in CASES)}.")
    print("| Work | mktdsl | Against | Ratio | Target | |\n| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for case in chosen:
            for row in case(Path(folder)):
                print(row, flush=True)
