"""Runs a spoilt model. It must give a result or a diagnostic in the user's words."""

import json
import re
import warnings
from functools import cache

from mktdsl.api.session import Session
from mktdsl.diagnostics import MktError
from mktdsl.results.sinks import Memory
from mktdsl.solver.options import Options
from mktdsl.syntax.parser import grammar
from mktdsl.syntax.source import decode, make_source


@cache
def _inner_words():
    tokens = "|".join(re.escape(terminal.name) for terminal in grammar().terminals)
    return re.compile(rf"\b({tokens}|linopy|numpy|np\.\w+|Traceback|Token|None|__\w+__)\b|\$END|object at 0x")


def verdict(model, folder, solve=False):
    """The code of the first error, or `ok`. `model` is text or bytes, and `folder` an empty one."""
    text = model if isinstance(model, str) else ""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            text = model if isinstance(model, str) else decode(model, "model.mkt")
            session = Session(make_source("model.mkt", text), folder)
            session.check()
            for scenario in session.scenarios[-1:] if solve else ():
                session.solve(scenario, Options(jobs=1, time_limit=2), [Memory()])
        diagnostics, code = list(session.findings), "ok"
    except MktError as failure:
        diagnostics = failure.diagnostics
        code = next(item.code for item in diagnostics if item.severity == "error")
    for item in diagnostics:
        assert item.render() and json.dumps(item.to_json())
        own_words = re.sub(r"`[^`]*`", "", f"{item.message} {item.hint or ''}")
        for found in _inner_words().finditer(own_words):
            assert found[0] in text, f"a word from inside: {found[0]} in {item.code}"
    return code
