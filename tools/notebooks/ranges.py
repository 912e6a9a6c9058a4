"""The ranges of a page's parameters, which stand once: in the comments of its first cell."""

import ast
import re
from typing import NamedTuple

_LINE = re.compile(r"^(\w+) = (.*?)  # .*\((only )?(\S+) to (\S+)\)$", re.MULTILINE)
_KINDS = {int: "count", float: "number", list: "numbers"}
_CALL = re.compile(r"^set_up\(globals\(\)(.*)\)$", re.MULTILINE)


class Stated(NamedTuple):
    """What a comment says. The `kind` follows from the default, and a `strict` range binds."""

    kind: str
    low: str
    high: str
    strict: bool

    def code(self) -> str:
        """Return the call that describes this range to `set_up`."""
        bound = f", limit={self.high}" * self.strict
        if self.kind == "count":
            low = int(self.low)
            bound = f", least={low if self.strict else min(max(low // 10, 2), low)}"
        return f"{self.kind}({self.low}, {self.high}{bound})"


def stated_ranges(parameters: str) -> dict[str, Stated]:
    """Read the range of each parameter from the code of their cell."""
    return {
        name: Stated(_KINDS[type(ast.literal_eval(default))], low, high, bool(only))
        for name, default, only, low, high in _LINE.findall(parameters)
    }


def with_ranges(code: str, ranges: dict[str, Stated]) -> str:
    """Hand the ranges to the call of `set_up`, if this code has it."""
    if not ranges:
        return code
    kinds = ", ".join(sorted({stated.kind for stated in ranges.values()}))
    arguments = "".join(f"\n    {name}={stated.code()}," for name, stated in ranges.items())

    def expanded(call: re.Match[str]) -> str:
        own = call[1] and f"\n    {call[1].lstrip(', ')},"
        imports = f"from chaoslib.notebook import {kinds}"
        return f"{imports}\n\nset_up(\n    globals(),{arguments}{own}\n)"

    return _CALL.sub(expanded, code)
