"""A command that refuses a flag of one value given twice, instead of keeping the last."""

from __future__ import annotations

from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperOption

_HINTS = {"--scenario": "; `mktdsl compare MODEL a b` solves several scenarios"}


class StrictCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            for option, count in Counter(self.make_parser(ctx).parse_args(list(args))[2]).items():
                if count > 1 and isinstance(option, TyperOption) and not (option.multiple or option.is_flag):
                    flag = option.opts[0]
                    ctx.fail(f"{flag} takes one value, but is given {count} times{_HINTS.get(flag, '')}")
        return super().parse_args(ctx, args)
