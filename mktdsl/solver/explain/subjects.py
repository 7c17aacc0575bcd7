"""`price[NO1, 5]`, as it is typed on the command line, to an entry of the model."""

from __future__ import annotations

import re
import unicodedata

from mktdsl.compiler import domains
from mktdsl.compiler.dataset import Dataset
from mktdsl.compiler.evaluator import Evaluator
from mktdsl.diagnostics import Findings, ModelError, Source, Span, UsageError, error, listing, suggest
from mktdsl.semantics import ir
from mktdsl.semantics.model import CheckedModel, Quantity
from mktdsl.semantics.units import find_unit
from mktdsl.solver.explain.page import Subject, full_name
from mktdsl.solver.explain.tracing import frame_of
from mktdsl.solver.explain.words import Words, is_hidden, plain_name

_FORM = re.compile(r"(?P<name>[\w.]+)\s*(?:\[(?P<labels>.*)\])?\s*(?:\((?P<arguments>[^()]*)\))?", re.S)
_DUAL = re.compile(r"dual\s*\((.*)\)", re.S)
_LABEL = re.compile(
    r"""\s*(?:"((?:[^"\\]|\\.)*)"|[“„]([^“”]*)[”“]|['‘]([^'’]*)['’]|([^,]*?))\s*(,|\Z)""", re.S
)
_NUMBER = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)\s*(\S*)\s*")


def _wrong(message: str, hint: str | None = None) -> UsageError:
    return UsageError(error("explain-what", message, hint=hint))


def _parts(text: str) -> tuple[re.Match[str], bool]:
    text = unicodedata.normalize("NFC", text).strip()
    dual = _DUAL.fullmatch(text)
    found = _FORM.fullmatch(dual[1].strip() if dual else text)
    if found is None:
        raise _wrong(f"`{text}` does not name one entry", "write NAME[LABEL, LABEL], in quotes for the shell")
    return found, dual is not None


def find_quantity(model: CheckedModel, text: str) -> Quantity:
    """Needs no data, so that a misspelt name is refused at once."""
    found, dual = _parts(text)
    quantities = [item for item in model.quantities.values() if item.role not in ("check", "require")]
    # Later ones win: a model's own name before the library's, and a report's before all.
    names = {plain_name(item): item for item in quantities if is_hidden(item)}
    names |= {item.name: item for item in sorted(quantities, key=lambda item: not item.span.source.library)}
    names |= {name: model.quantities[key] for name, key in model.reports.items()}
    if found["name"] not in names:
        owned = [name for name in names if name.endswith(f".{found['name']}")]
        hint = f"did you mean {' or '.join(f'`{name}`' for name in owned)}?" if owned else None
        hint = hint or suggest(
            found["name"], names, f"its reports are {listing(model.reports, 30) or 'none'}"
        )
        message = f"the model has no report, variable, constraint or parameter `{found['name']}`"
        raise _wrong(message, hint)
    if dual and names[found["name"]].role != "constraint":
        raise _wrong(f"`dual` takes a constraint, and `{found['name']}` is not one")
    return names[found["name"]]


def find_subject(data: Dataset, text: str) -> Subject:
    quantity, (found, dual) = find_quantity(data.model, text), _parts(text)
    labels, indices = _labels(found["labels"] or ""), quantity.domain.indices
    clock = [at for at, index in enumerate(indices) if index.set and index.set == data.clock]
    if clock and len(labels) == len(indices) - 1:
        members = data.members(data.clock or "")
        if len(members) == 1:
            labels.insert(clock[0], members.labels[0])
    if len(labels) != len(indices):
        axes = data.heading(quantity).axes
        firsts = [axis.members.labels[0] if axis.members and axis.members.labels else "1" for axis in axes]
        wanted = f"a label for each of {listing(f'`{axis.name}`' for axis in axes)}" if axes else "no labels"
        hint = f"as in '{found['name']}[{', '.join(firsts)}]'" if axes else None
        raise _wrong(f"`{found['name']}` takes {wanted}", hint)
    keys = tuple(_code(data, index, label) for index, label in zip(indices, labels, strict=True))
    subject = Subject(quantity, keys, _arguments(data.model, quantity, found["arguments"]), dual)
    _check_exists(data, subject)
    return subject


def _labels(text: str) -> list[str]:
    labels: list[str] = []
    for found in _LABEL.finditer(text) if text.strip() else ():
        quoted = found[1] and re.sub(r"\\(.)", r"\1", found[1])
        labels.append(quoted or found[2] or found[3] or found[4] or "")
        if not found[5]:
            break
    return labels


def _code(data: Dataset, index: ir.Index, label: str) -> int:
    if index.set is None:
        if not re.fullmatch(r"-?\d{1,15}", label):
            raise _wrong(f"`{index.name}` is a whole number, and `{label}` is not one")
        return int(label)
    try:
        return data.members(index.set).code(label, Span(Source("explain", label), 0, len(label)))
    except ModelError as failure:
        raise _wrong(failure.diagnostics[0].message, failure.diagnostics[0].hint) from None


def _arguments(model: CheckedModel, quantity: Quantity, text: str | None) -> tuple[float, ...]:
    wanted, given = quantity.arguments or (), [_NUMBER.fullmatch(item) for item in _labels(text or "")]
    values = []
    for kind, found in zip(wanted, given, strict=False):
        unit = found and (find_unit(found[2], model.units) if found[2] else kind.unit)
        fits = found and kind.kind == "number" and (unit or not found[2])
        if found and fits and not (unit and kind.unit and unit.dimension != kind.unit.dimension):
            values.append(float(found[1]) * (unit.scale if unit else 1.0))
    if not len(wanted) == len(given) == len(values):
        example = ", ".join(f"100 {kind.unit or ''}".strip() for kind in wanted)
        cause = (
            f"is a function: end it with its arguments, as in `({example})`" if wanted else "is no function"
        )
        raise _wrong(f"`{quantity.name}` {cause}")
    return tuple(values)


def _check_exists(data: Dataset, subject: Subject) -> None:
    quantity, evaluator = subject.quantity, Evaluator(data, Findings())
    domain, period = quantity.domain, subject.period(data.clock)
    if period is not None and period not in (data.horizon(data.clock or "") or [period]):
        raise _wrong(f"`{full_name(Words(data), quantity, subject.keys)}` lies outside --periods")
    known = ir.Domain(domain.span, domain.binders, tuple(filter(data.is_data, domain.conditions)))
    outside = None
    with evaluator.task(quantity.span):
        outside = domains.containing(evaluator, frame_of(quantity, [subject.keys]), known)
    evaluator.findings.raise_errors()
    if outside is not None:
        message = (
            f"there is no `{full_name(Words(data), quantity, subject.keys)}`: its index list leaves it out"
        )
        raise UsageError(error("explain-what", message, domain.span))
