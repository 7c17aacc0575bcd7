"""What to say about a name that is not declared."""

from __future__ import annotations

from collections.abc import Iterable

from mktdsl.diagnostics import AlreadyReported, ModelError, Note, error, listing, suggest
from mktdsl.semantics.context import Context
from mktdsl.semantics.model import Set
from mktdsl.semantics.program import library_names, library_template, library_texts
from mktdsl.syntax import tree as t


def name(node: t.Name, context: Context, kind: str = "name") -> Exception:
    names = context.symbols.names
    candidates = [*context.bound, *names.visible(context.scope)]
    otherwise = f"declare it with `set {node.text};`" if kind == "set" else None
    message = f"there is no set `{node.text}`" if kind == "set" else f"`{node.text}` is not declared"
    if owners := [
        item for item in names.declared.values() if item.name.endswith(f".{node.text}") and item.owner
    ]:
        otherwise = f"an attribute is read through its set, as in `{owners[0].name}`"
        candidates = []
    elif kind != "set" and len(node.text) > 1 and node.text in context.symbols.units.known:
        otherwise, candidates = "a unit follows a number and holds no space, as in `20 EUR/MWh`", []
    return _mistake(node, node.text, message, candidates, otherwise, context)


def attribute(node: t.Name, owner: Set, context: Context) -> Exception:
    known = [word for word in context.symbols.attributes(owner.root, context) if word[0] != "_"]
    otherwise = f"declare it with `param {owner.name}.{node.text};`"
    otherwise += f" or use one of {listing(known, 12)}" if known else ""
    message = f"`{owner.name}` has no attribute `{node.text}`"
    return _mistake(node, f"{owner.root}.{node.text}", message, known, otherwise, context)


def _mistake(
    node: t.Name,
    written: str,
    message: str,
    candidates: Iterable[str],
    otherwise: str | None,
    context: Context,
) -> Exception:
    symbols, span = context.symbols, context.at(node)
    if node.text in symbols.program.doubtful:
        return AlreadyReported()
    if dropped := symbols.names.dropped.get(symbols.names.key(written, context.scope) or ""):
        note = Note(dropped, "dropped here")
        return ModelError(
            error("unknown-name", f"`{written}` is used, but it was dropped", span, notes=[note])
        )
    if gone := _dropped_parent(context):
        message = f"`{context.scope.title}` builds on `{gone}`, which is dropped"
        return ModelError(error("unknown-name", message, span.outermost(), "drop it too"))
    if symbols.findings.crowded:
        return ModelError(error("unknown-name", message, span))
    if templates := declaring(written):
        hint: str | None = f"it comes with `use {'ntc' if 'market' in templates else templates[0]};`"
    else:
        hint = suggest(node.text, candidates, otherwise)
    return ModelError(error("unknown-name", message, span, hint))


def _dropped_parent(context: Context) -> str | None:
    parents = context.scope.template.parents if context.scope.template else ()
    return next(
        (call.name.text for call in parents if call.name.text in context.symbols.names.dropped_templates),
        None,
    )


def declaring(written: str) -> list[str]:
    """The library's templates that declare a name, or use a private template that does."""
    if not any(written in text for text in library_texts()):
        return []
    templates = [template for word in library_names() if (template := library_template(word))]
    found = [
        template.name.text
        for template in templates
        if any(isinstance(item, t.Declaration) and item.path.text == written for item in template.body)
    ]
    found += [
        template.name.text
        for template in templates
        if any(call.name.text in found and call.name.text[0] == "_" for call in template.parents)
    ]
    return [word for word in found if word[0] != "_" and len(written) > 2]
