"""Equations as LaTeX: single statements, the library's templates, and a model's appendix."""

import re
import shutil
import subprocess

import pytest
from support import command

from mktdsl.diagnostics import Findings
from mktdsl.results.export.equations import statement_math, template_markdown
from mktdsl.semantics.program import library_names, library_template
from mktdsl.syntax.parser import parse
from mktdsl.syntax.source import make_source

MODEL = """
use ntc; use ramping; use block_orders; use bid_curves; use unique_results; use shortage(price = 3000);
use piecewise_losses(on = {l in line where l.kind == dc}, segment = 50 MW) as cable;
use linear_losses(on = {l in line where l.kind == ac});
currency NOK;
zone Tromsø, "DK #1 & $co";
param λ : % = 5;
## At most 5 % of it, or $3 & <more>: `a_b` ^ ~ \\ {x}.
constraint cap[t in period]: net_position["DK #1 & $co", t] <= λ * 1e3 MW + net_position[Tromsø, t];
param only_checked = 17;
check: only_checked > 0;
scenario dear { λ = 7; }
scenario plain { drop cap; drop ramping; override report cost : NOK = 12345; }
"""


def math(text):
    """Without fonts and spacing, which say nothing of the meaning."""
    (statement,) = parse(make_source("model.mkt", text), Findings()).statements
    latex = re.sub(r"\\math(?:rm|it)\{(\w+)\}", r"\1", statement_math(statement))
    return re.sub(r"\\(left|right|limits|qquad|mathopen\{\}|[,;])| ", "", latex)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("expr y = a - (b + c);", "y=a-(b+c)"),
        ("expr y = a - (b - c) * d;", r"y=a-(b-c)\cdotd"),
        ("expr y = a * b / c * d;", r"y=\frac{a\cdotb}{c}\cdotd"),
        ("expr y = a / (b + c) / d;", r"y=\frac{\frac{a}{b+c}}{d}"),
        ("expr y = (-a)^2 - a^(b + 1);", "y={(-a)}^{2}-{a}^{b+1}"),
        ("expr y = a * -b;", r"y=a\cdot(-b)"),
        ("expr y = (1.5e-3)^2;", r"y={(1.5\times10^{-3})}^{2}"),
        ("expr y = sum(i in s) (x[i] + 1);", r"y=\sum_{i\ins}(x_{i}+1)"),
        ("expr y = (sum(i in s) x[i]) * b;", r"y=(\sum_{i\ins}x_{i})\cdotb"),
        ("expr y = abs(l.loss(f)) + sqrt(alpha);", r"y=\lvertloss_{l}(f)\rvert+\sqrt{alpha}"),
        ("expr y = if not (a or b) then 1 else 2;",
         r"y=\begin{cases}1&\text{if}\lnot(a\text{or}b)\\2&\text{otherwise}\end{cases}"),
        ("var x[g in s] >= g.low[1], <= 5 MW;", r"low_{g,1}\lex_{g}\le5MW\forallg\ins"),
        ("var on binary;", r"on\in\{0,1\}"),
        ("constraint c[t in s where t != 1]: x[t] == x[t - 1];", r"x_{t}=x_{t-1}\forallt\ins:t\ne1"),
        ("then minimize m = x;", r"\text{thenminimize}\quadm=x"),
    ],
)  # fmt: skip
def test_a_statement_keeps_its_meaning(text, latex):
    assert math(text) == latex


@pytest.mark.parametrize("name", library_names())
def test_every_template_of_the_library_renders(name):
    template = library_template(name)
    page = template_markdown(template)
    for statement in template.body:
        if type(statement).__name__ != "Check" and (latex := statement_math(statement, template.body)):
            assert f"$$\n{latex}\n$$" in page
            bare = latex.replace(r"\{", "").replace(r"\}", "")
            for opening, closing in (("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end")):
                assert bare.count(opening) == bare.count(closing)


def exported(tmp_path, name, *flags):
    (tmp_path / "model.mkt").write_text(MODEL, encoding="utf-8")
    run = command("export", tmp_path / "model.mkt", "--to", tmp_path / name, *flags)
    assert run.code == 0, run.err
    return (tmp_path / name).read_text(encoding="utf-8")


def test_an_appendix_holds_what_is_in_force(tmp_path):
    base, plain = exported(tmp_path, "a.md"), exported(tmp_path, "b.md", "--scenario", "plain")
    for name in ("`cap`", "`ramp_limit`"):
        assert name in base and name not in plain
    assert r"\mathrm{cost} = 12345" in plain and plain.count(r"\mathrm{cost} =") == 1
    assert r"\mathrm{segment} = 50\,\mathrm{MW}" in base
    assert "NOK/MWh" in base and "EUR" not in base
    assert "checked" not in base


def test_values_that_a_scenario_or_a_setting_replaces_are_shown(tmp_path):
    page = exported(tmp_path, "a.md", "--scenario", "dear", "--set", "tolerance=2")
    assert "The scenario replaces values as follows:\n\n$$\n\\mathrm{\\lambda } = 7\n" in page
    assert "These values replace those below: `tolerance=2`." in page


def test_a_name_that_two_templates_use_is_told_apart(tmp_path):
    page = exported(tmp_path, "a.md")
    assert (
        r"\mathit{\_loss}^{\mathrm{cable}}" in page and r"\mathit{\_loss}^{\mathrm{linear\_losses}}" in page
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pdflatex_sets_the_appendix(tmp_path):
    exported(tmp_path, "a.tex")
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout.decode(errors="replace")[-3000:]
