"""Small models whose answers are known: the shared conformance cases, and the project's own in tests/cases."""

import pytest
from known import check_case
from support import ROOT, SHARED, shared

CONFORMANCE = sorted(path.name for path in SHARED.glob("conformance/*.mkt")) or ["core_transport.mkt"]
CASES = sorted((ROOT / "tests" / "cases").rglob("*.mkt"))


@pytest.mark.parametrize("name", CONFORMANCE)
def test_conformance(name, tmp_path):
    check_case(shared(f"conformance/{name}"), tmp_path / "out")


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_case(case, tmp_path):
    check_case(case, tmp_path / "out")


@pytest.mark.parametrize("case", sorted(ROOT.glob("models/teaching/*.mkt")), ids=lambda path: path.stem)
def test_teaching_model(case, tmp_path):
    check_case(case, tmp_path / "out")
