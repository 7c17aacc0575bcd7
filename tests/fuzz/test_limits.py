"""Past each limit in docs/limits.md: a refusal that names it, in one process with 2 GB of address space."""

import json
import os
import subprocess
import sys

import pytest
from support import ROOT

pytest.importorskip("resource")

# The limit on CPU time only keeps a model that is not refused from running for ever.
CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
from support import command
runs = {name: command("check", f"{name}.mkt") for name in sys.argv[1:]}
print(json.dumps({name: [run.code, run.err[:2000]] for name, run in runs.items()}))
"""


def chain(first, step, count, last):
    """`#` is a step's number, and `@` the one before."""
    steps = (step.replace("#", str(at)).replace("@", str(at - 1)) for at in range(1, count + 1))
    return first + "\n".join(steps) + last.replace("#", str(count))


LOSSES = "use ntc; zone A, B; line AB { from = A, to = B, capacity = 100, loss(f) = f^2 / 1000 };"
DEEP, LOOK_UPS, ROWS = (
    "nested more than 100 levels",
    "worked out over 5,000 times",
    "the limit is 100,000,000",
)
CASES = {
    "signs": ("param x = " + "-" * 200 + "1;", DEEP),
    "brackets": ("param x = " + "(1 + " * 200 + "1" + ")" * 200 + ";", DEEP),
    "ifs": ("param x = " + "if true then 1 else " * 200 + "1;", DEEP),
    "blocks": ("template a {" * 2000, "never closed"),
    "comparisons": (
        "param x = 1; report r = " + "(if 0 < " * 24 + "x" + " < 2 then 1 else 0)" * 24 + ";",
        "too deep",
    ),
    "steps": (
        "set s = 1..3; param p[s] : s = 1; param q : s = " + "p[" * 30 + "1" + " + 0]" * 30 + ";",
        "too deep",
    ),
    "imports": ('import "part0.mkt";', "imports are nested more than 32 deep"),
    "templates": (chain("template t0 { }", "template t# { use t@; }", 100, "use t#;"), "over 32 deep"),
    "uses": (
        chain("template t0(a = 1) { }", "template t#(a = 1) { use t@ as l; use t@ as r; }", 30, "use t#;"),
        "2000 times",
    ),
    "parents": ("template a extends b, b, b { } template b extends a, a, a { } use a;", "uses itself"),
    "bytes": ("#" + " " * 2**25, "larger than 32 MB"),
    "words": ("set s; s " + "a," * 500_000 + "a;", "over 1,000,000 words"),
    "range": ("set s = 1..1e12;", "1,000,000,000,000 members, and the limit is 5,000,000"),
    "ranges": (chain("set s; s 0", ", #0000000..#4000000", 50, ";"), "the limit is 5,000,000"),
    "defined_set": ("set s = {i in 1..6e6 where i > 0};", "the limit is 5,000,000"),
    "attributes": (
        chain("set s; param s.a; s 0", ", #00000..#60000", 2, " { a = 1 };"),
        "too long for attributes",
    ),
    "sum": ("report x = sum(i in 1..1e12) i;", ROWS),
    "product": ("set s = 1..100000; var x[i in s, j in s, k in s];", "1,000,000,000,000,000 combinations"),
    "product_where": ("set s = 1..100000; var x[i in s, j in s where i < j];", ROWS),
    "memory": ("set s = 1..9900; var x[i in s, j in s];", "does not fit"),
    "dense_rows": ("set s = 1..50000; var x[s]; constraint c[i in s]: sum(j in s) x[j] <= i;", ROWS),
    "square": ("set s = 1..50000; var x[s]; minimize z = (sum(i in s) x[i])^2;", "2,500,000,000 terms"),
    "points": ("var x; var y; constraint c: y == piecewise(x, k in 0..1e9: k, k^2);", ROWS),
    "curves": (
        "set s = 1..1e5; var x[s]; constraint c[i in s]: 0 == piecewise(x[i], k in 0..1e5: k, k^2);",
        ROWS,
    ),
    "segments": (LOSSES + "use piecewise_losses(segment = 1e-9 MW);", ROWS),
    "functions": (
        chain("param f0(x) = x;", "param f#(x) = f@(x) + f@(x + 1);", 40, "report r = f#(1);"),
        LOOK_UPS,
    ),
    "expressions": (
        chain("var x; expr e0 = x;", "expr e# = e@ + e@;", 40, "constraint c: e# <= 1;"),
        "500,000",
    ),
    "own_entries": (
        chain(
            "set s = 0..20; param p[s]; p[0] = 1;",
            "p[i in s where i == #] = p[i - 1] + p[i - 1];",
            20,
            "report r = p[#];",
        ),
        "worked out over 250 times",
    ),
    "chain": (
        chain("set s = 1..2; param p0[s] : 1 = 1;", "param p#[i in s] : 1 = p@[i];", 300, "report p#;"),
        "too long a chain",
    ),
    "units": (
        chain("unit u0;", "unit u# = 1 u@^99;", 300, "param x : u# = 1; report y : MW = x;"),
        "is not a unit",
    ),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (text, _) in CASES.items():
        (folder / f"{name}.mkt").write_text(text)
    for at in range(40):
        (folder / f"part{at}.mkt").write_text(f'import "part{at + 1}.mkt";')
    environment = os.environ | {
        "PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'tests'}",
        "OPENBLAS_NUM_THREADS": "1",
    }
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, *CASES], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_every_limit_is_a_clear_refusal(results):
    unclear = {
        name: said for name, (code, said) in results.items() if code != 1 or CASES[name][1] not in said
    }
    assert unclear == {}
