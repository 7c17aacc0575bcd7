"""Units: a dimension and a scale. Arithmetic runs in the base units MW, h and the currency."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from mktdsl.diagnostics import ModelError, Span, error, suggest

Dimension = tuple[tuple[str, Fraction], ...]


@dataclass(frozen=True, slots=True)
class Unit:
    """`scale` base units make one of this unit: GW has scale 1000, % has 0.01."""

    dimension: Dimension = ()
    scale: float = 1.0
    written: str | None = field(default=None, compare=False)

    def __mul__(self, other: Unit) -> Unit:
        powers = dict(self.dimension)
        for base, power in other.dimension:
            powers[base] = powers.get(base, Fraction(0)) + power
        return Unit(tuple(sorted(item for item in powers.items() if item[1])), self.scale * other.scale)

    def __pow__(self, power: Fraction | int) -> Unit:
        dimension = tuple((base, own * power) for base, own in self.dimension if power)
        return Unit(dimension, self.scale ** float(power))

    def __truediv__(self, other: Unit) -> Unit:
        return self * other**-1

    def base(self) -> Unit:
        return self if self.scale == 1 else Unit(self.dimension)

    def factor_to(self, other: Unit) -> float | None:
        """What a number in this unit is multiplied by to be in `other`; None if they measure different things."""
        return self.scale / other.scale if self.dimension == other.dimension else None

    def __str__(self) -> str:
        if self.written:
            return self.written
        powers = dict(self.dimension)
        if powers.get("h") in (1, -1) and powers.get("MW", 0) * powers["h"] > 0:
            powers["MWh"] = powers.pop("h")
            powers["MW"] -= powers["MWh"]
        above = "*".join(_power(base, power) for base, power in powers.items() if power > 0)
        below = "".join("/" + _power(base, -power) for base, power in powers.items() if power < 0)
        return (above or "1") + below


def _power(base: str, power: Fraction) -> str:
    return base if power == 1 else f"{base}^{float(power):g}"


def base_unit(name: str) -> Unit:
    return Unit(((name, Fraction(1)),))


def _scaled(unit: Unit, scale: float) -> Unit:
    return Unit(unit.dimension, unit.scale * scale)


ONE = Unit()
MW = base_unit("MW")
HOUR = base_unit("h")
CURRENCIES = (
    "EUR",
    "USD",
    "GBP",
    "NOK",
    "SEK",
    "DKK",
    "CHF",
    "PLN",
    "CZK",
    "HUF",
    "RON",
    "AUD",
    "CAD",
    "JPY",
)


def _built_in() -> dict[str, Unit]:
    units = {"1": ONE, "pu": ONE, "rad": ONE, "%": _scaled(ONE, 0.01), "deg": _scaled(ONE, math.pi / 180)}
    for prefix, scale in {"": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}.items():
        units[f"{prefix}W"] = _scaled(MW, scale)
        units[f"{prefix}Wh"] = _scaled(MW * HOUR, scale)
    units |= {"MVA": MW, "GJ": _scaled(MW * HOUR, 1 / 3.6), "h": HOUR, "min": _scaled(HOUR, 1 / 60)}
    units |= {"s": _scaled(HOUR, 1 / 3600), "d": _scaled(HOUR, 24)}
    for currency in CURRENCIES:
        for prefix, scale in {"": 1.0, "k": 1e3, "M": 1e6}.items():
            units[prefix + currency] = _scaled(base_unit(currency), scale)
    units |= {"€": units["EUR"], "£": units["GBP"]}
    tonne, kilovolt = base_unit("t"), base_unit("kV")
    units |= {"t": tonne, "kg": _scaled(tonne, 1e-3), "kt": _scaled(tonne, 1e3), "Mt": _scaled(tonne, 1e6)}
    units |= {"kV": kilovolt, "kA": MW / kilovolt, "ohm": kilovolt**2 / MW, "km": base_unit("km")}
    return units


BUILT_IN: Mapping[str, Unit] = _built_in()
_PART = re.compile(r"([*/]?)(?:\(([^()]+)\)|([^*/^()]+))(?:\^(-?\d{1,2}))?")


def find_unit(text: str, known: Mapping[str, Unit] = BUILT_IN) -> Unit | None:
    """The unit that `text` spells, such as `EUR/MWh` or `1/MW^2`, or None."""
    unit, at = ONE, 0
    while at < len(text):
        part = _PART.match(text, at)
        if part is None or bool(part[1]) != bool(at):
            return None
        factor = find_unit(part[2], known) if part[2] else known.get(part[3])
        if factor is None or abs(math.log10(factor.scale) * int(part[4] or 1)) > 100:
            return None
        unit *= factor ** (int(part[4] or 1) * (-1 if part[1] == "/" else 1))
        if any(abs(power) > 1000 for _, power in unit.dimension):
            return None
        at = part.end()
    return Unit(unit.dimension, unit.scale, text) if text and 0 < unit.scale < math.inf else None


def parse_unit(text: str, span: Span, known: Mapping[str, Unit] = BUILT_IN) -> Unit:
    unit = find_unit(text, known)
    if unit is not None:
        return unit
    names = re.findall(r"[^*/^()]+", re.sub(r"\^-?\d+", "", text))
    unknown = next((name for name in names if name not in known), text)
    hint = f"declare it with `unit {unknown};`, or put an operator before it if it is a name"
    if unknown != names[0]:
        hint = f"a unit holds no space: to multiply or divide by `{unknown}`, put spaces around the operator"
    raise ModelError(error("unknown-unit", f"`{unknown}` is not a unit", span, suggest(unknown, known, hint)))
