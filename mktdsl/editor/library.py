"""What a template offers, read from its text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TypeGuard

from mktdsl.diagnostics import UsageError, error, listing, suggest
from mktdsl.semantics.instances import input_list
from mktdsl.semantics.program import Program, library_names, library_template
from mktdsl.syntax import tree as t

# A longer default is a formula, which the parameter's doc puts in words.
SHORT_DEFAULT = 44


def public_templates() -> list[t.Template]:
    return [find_template(name) for name in library_names() if not name.startswith("_")]


def find_template(name: str) -> t.Template:
    template = library_template(name)
    if template is None:
        names = [word for word in library_names() if not word.startswith("_")]
        hint = suggest(name, names, f"it has {listing(names, 100)}")
        if name.lower() in ("storage", "battery"):
            hint = "the tutorial, docs/tutorial.md, writes a battery in a few lines, by adding to `injection`"
        raise UsageError(error("no-library-template", f"the library has no template `{name}`", hint=hint))
    return template


def _built_on(template: t.Template) -> list[t.Template]:
    calls = [*template.parents, *(item for item in template.body if isinstance(item, t.Use))]
    return [find_template(call.name.text) for call in calls]


def private_parents(template: t.Template) -> list[t.Template]:
    return [parent for parent in _built_on(template) if parent.name.text.startswith("_")]


def with_private_parents(template: t.Template) -> list[t.Template]:
    """The template and the private ones that it is made of, each after those that it builds on."""
    found = [part for parent in private_parents(template) for part in with_private_parents(parent)]
    return list({part.name.text: part for part in [*found, template]}.values())


def public_parents(template: t.Template) -> list[str]:
    names = (parent.name.text for part in with_private_parents(template) for parent in _built_on(part))
    return list(dict.fromkeys(name for name in names if not name.startswith("_")))


def inputs_of(template: t.Template, program: Program | None = None) -> list[t.Input]:
    return list(input_list(template, program or Program()).values())


def public_declarations(template: t.Template) -> Iterator[t.Declaration]:
    for part in with_private_parents(template):
        for item in part.body:
            if isinstance(item, t.Declaration) and item.path.name.text[:1] not in ("", "_"):
                yield item


def one_line(node: t.Node) -> str:
    """A node as it is written, without its comments and line breaks."""
    start, end, text = node.span.start, node.span.end, node.span.source.text
    code = re.sub(r'("(?:[^"\\\n]|\\.)*")|#.*', r"\1", text[start:end])
    return re.sub(r"(?<=[(\[]) | (?=[)\]])", "", " ".join(code.split()))


def summary(doc: str) -> str:
    """The first sentence."""
    return re.split(r"(?<=\.) (?=[A-Z`])", " ".join(doc.split()), maxsplit=1)[0]


def keyword(node: t.Declaration) -> str:
    if isinstance(node, t.Objective):
        return "then " * node.second + ("maximize" if node.maximize else "minimize")
    if isinstance(node, t.Check):
        return "check" if node.fatal else "warn"
    return "set" if isinstance(node, t.SetDeclaration) else type(node).__name__.lower()


def indexed_name(node: t.Declaration, name: str | None = None) -> str:
    """`flow[line, period]`: the name with the sets that it runs over."""
    text = name or node.path.text
    if node.indices is not None:
        sets = (item.collection if isinstance(item, t.Within) else item for item in node.indices.items)
        text += f"[{', '.join(map(one_line, sets))}]"
    if isinstance(node, t.Param) and node.arguments:
        text += f"({', '.join(map(one_line, node.arguments))})"
    return text


def absence(node: t.Declaration) -> str:
    """What holds where a model gives a parameter no value."""
    if not isinstance(node, t.Param):
        return ""
    return "optional" if node.optional else f"default {one_line(node.default)}" if node.default else ""


def heading(template: t.Template, program: Program | None = None) -> str:
    inputs = ", ".join(map(one_line, inputs_of(template, program)))
    return f"{template.name.text}({inputs})" if inputs else template.name.text


def input_kind(item: t.Input, template: t.Template) -> str:
    """An input's unit or set. The members of a private set are spelt out, as nobody can look them up."""
    if item.type is None:
        if isinstance(item.default, t.Number) and item.default.unit:
            return item.default.unit.text
        return f"part of {item.default.text}" if _names_a_set(item.default, template) else ""
    for part in with_private_parents(template):
        for found in part.body:
            listed = (
                found.value
                if isinstance(found, t.SetDeclaration) and found.path.text == item.type.text
                else None
            )
            if isinstance(listed, t.Braces) and not listed.content.where:
                return " or ".join(map(one_line, listed.content.items))
    return f"part of {item.type.text}" if item.is_set else item.type.text


def _names_a_set(node: t.Node | None, template: t.Template) -> TypeGuard[t.Name]:
    declared = (item.path.name for item in template.body if isinstance(item, t.SetDeclaration))
    return any(name == node for name in declared) or any(
        _names_a_set(node, parent) for parent in _built_on(template)
    )
