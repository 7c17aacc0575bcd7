"""What a user chooses. It imports no numerics, so that the command's help shows at once."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal


class Method(StrEnum):
    average = "average"
    marginal = "marginal"
    secant = "secant"
    tangent = "tangent"
    least_squares = "least-squares"
    constant = "constant"
    piecewise = "piecewise"


class Loading(StrEnum):
    proportional = "proportional"
    ordered = "ordered"


class Split(StrEnum):
    year = "year"
    season = "season"
    daytime = "daytime"


class ZoneColumn(StrEnum):
    area = "area"
    zone = "zone"


@dataclass(frozen=True)
class Choices:
    """`reference` is a statistic of the flows or MW; `loading` gives it as a share of the rating instead."""

    method: Method = Method.average
    reference: Literal["median", "mean"] | float | None = None
    loading: float | None = None
    rating: float | None = None
    all_hours: bool = False
    idle: float = 0.0
    linear_term: bool = True
    segment: float = 60.0
