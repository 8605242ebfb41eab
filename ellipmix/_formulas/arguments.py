"""The arguments of a call such as corARMA(c(0.8, 0.4), form = ~ 1 | id, p = 1, q = 1)."""

import re
from dataclasses import dataclass
from typing import Any

from ellipmix._errors import EllipmixError
from ellipmix._formulas.tokens import NUMBER, enclosed, split

_LOGICAL = {"True": True, "TRUE": True, "T": True, "False": False, "FALSE": False, "F": False}
_NAMED = re.compile(r"([A-Za-z][\w.]*)\s*=(.*)", re.DOTALL)


@dataclass
class Arguments:
    """Those of `call`, as texts. A reader takes the ones that it knows."""

    call: str
    positional: list[str]
    named: dict[str, str]

    @classmethod
    def parse(cls, call: str, inside: str) -> "Arguments":
        found = cls(call, [], {})
        for _, argument in split(inside, ",") if inside else []:
            if not (named := _NAMED.fullmatch(argument)):
                found.positional.append(argument)
            elif named[1] in found.named:
                raise EllipmixError(f"{call!r} gives {named[1]} twice. Keep one.")
            else:
                found.named[named[1]] = named[2].strip()
        return found

    def take(self, name: str) -> str | None:
        """The argument of that name or else, as in R, the next without one."""
        if name in self.named:
            return self.named.pop(name)
        return self.positional.pop(0) if self.positional else None

    def take_numbers(self, name: str) -> list[float]:
        """The argument of that name or else the next, if that is numbers."""
        if name not in self.named and not (self.positional and numbers(self.positional[0])):
            return []
        text = self.take(name) or ""
        if (found := numbers(text)) is None:
            raise EllipmixError(f"In {self.call!r}, {name} must be numbers, as in c(0.8, 0.4).")
        return found


def numbers(text: str) -> list[float] | None:
    """Of 0.3, c(1, 0.2), c(Female = 0.5) or [1, 0.2]."""
    if re.fullmatch(rf"[-+]?\s*{NUMBER.pattern}L?", text):
        return [float(text.replace(" ", "").removesuffix("L"))]
    inside = text[1:-1] if text[:1] + text[-1:] == "[]" else enclosed(text, "c", "list", "")
    if not inside:
        return None
    parts = [numbers(split(part, "=")[-1][1]) for _, part in split(inside, ",")]
    return None if None in parts else [number for part in parts for number in part or []]


def literal(text: str) -> Any:
    """A logical value or a number, in R's spelling or Python's; otherwise the word itself."""
    if (found := numbers(text)) and len(found) == 1:
        return int(found[0]) if found[0].is_integer() else found[0]
    return _LOGICAL.get(text, text.strip("\"'"))
