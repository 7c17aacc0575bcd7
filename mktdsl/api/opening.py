"""open_results()."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from mktdsl.api.call import FilePath, listed
from mktdsl.api.compared import Comparison
from mktdsl.api.notices import UnknownKey, not_in_results, warn
from mktdsl.api.result import Result
from mktdsl.diagnostics import Findings
from mktdsl.results.ownership import SUMMARY
from mktdsl.results.reading import Stored, reading


def open_results(path: FilePath, only: str | Sequence[str] | None = None) -> Result | Comparison:
    """Read the folder that `--out` wrote, in any format: a Result from `solve`, a Comparison from `compare`.

    Every indexed report is read into memory at once, or those named in `only`.
    """
    folder, findings, names = Path(path).expanduser(), Findings(), listed(only)
    if folder.name in (SUMMARY, "results.xlsx") and folder.is_file():
        folder = folder.parent
    with reading(folder / SUMMARY):
        stored = Stored(folder, findings)
        found = _comparison(stored, names) if "scenarios" in stored.document else _result(stored, names)
    results = [found] if isinstance(found, Result) else [result for _, result in found.items()]
    for name in names or ():
        if not any(name in result for result in results):
            raise UnknownKey(
                not_in_results(name, {key: 0 for item in results for key in item.summary.get("reports", ())})
            )
    found.warnings = findings.warnings
    warn(found.warnings)
    return found


def _result(stored: Stored, only: list[str] | None) -> Result:
    names = [name for name in stored.document["reports"] if only is None or name in only]
    return Result(stored.document, {name: stored.report(name) for name in names})


def _comparison(stored: Stored, only: list[str] | None) -> Comparison:
    document, results = stored.document, {}
    for name, summary in document["scenarios"].items():
        if name in document["folders"]:
            results[name] = _result(stored.below(document["folders"][name]), only)
        else:
            results[name] = Result(summary, {})
    return Comparison(document, results, {name: stored.plain(name) for name in document["tables"]})
