"""What a run comes to, as `--json` prints it and `summary.json` holds it."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from typing import Any

FORMAT_VERSION = 1


@dataclass
class Summary:
    """It holds nothing that differs from run to run, so equal runs write equal files."""

    status: str
    scenario: str
    objective: float | None = None
    # The scalar reports, and the unit of every report that has one.
    values: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    periods: int | None = None
    residual: float = 0.0
    failed_periods: list[str] = field(default_factory=list)
    gap: float | None = None
    # What was run: the version, the call's settings and the inputs' hashes.
    run: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "objective": None if self.objective is None else _number(self.objective),
            "values": {name: _number(value) for name, value in self.values.items()},
            "units": self.units,
            "scenario": self.scenario,
            "periods": self.periods,
            "residual": self.residual,
            **({"failed_periods": self.failed_periods} if self.failed_periods else {}),
            **({"gap": self.gap if math.isfinite(self.gap) else None} if self.gap is not None else {}),
            **({"run": self.run} if self.run else {}),
            "format_version": FORMAT_VERSION,
        }

    def text(self) -> str:
        return json_text(self.to_json())


def json_text(document: dict[str, Any]) -> str:
    """A file's name that is not valid Unicode is escaped, so the text can always be encoded."""
    text = json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False)
    return text.encode(errors="backslashreplace").decode() + "\n"


def _number(value: float) -> float | str:
    """JSON has no infinity, so an infinite value is the text `inf` or `-inf`."""
    return value if math.isfinite(value) else str(value)
