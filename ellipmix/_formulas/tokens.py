"""The tokens of a formula, and how its brackets part them."""

import re
from collections.abc import Iterator

from ellipmix import _limits
from ellipmix._errors import EllipmixError

_LETTER = r"(?:[A-Za-z_]|[^\x00-\x7f\s])"  # \w would miss accents and the vowels of Thai or Hindi.
#: A name may hold dots, as in R, and anything at all between backticks.
NAME = re.compile(rf"`[^`]+`|\.?{_LETTER}(?:{_LETTER}|[\d.])*")
NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
CLOSERS = {"(": ")", "[": "]", "{": "}"}

_TOKEN = re.compile(
    rf"""{NAME.pattern}|{NUMBER.pattern}|"[^"]*"|'[^']*'|%in%|%/?%|\|\||&&|\*\*|[=!<>]=|\s+|.""",
    re.DOTALL,
)


def as_formula(text: object) -> str:
    if not isinstance(text, str):
        raise EllipmixError(f"A formula must be a text such as 'y ~ x', not {type(text).__name__}.")
    _limits.FORMULA_LENGTH.check(len(text))
    return text


def tokens(text: str) -> Iterator[tuple[str, int]]:
    """Each token with the number of brackets around it."""
    expected: list[str] = []
    for token in _TOKEN.findall(text):
        if token in CLOSERS.values() and (not expected or expected.pop() != token):
            raise EllipmixError(f"In {text!r}, a {token!r} closes no bracket. Remove it.")
        yield token, len(expected)
        if token in CLOSERS:
            expected.append(CLOSERS[token])
    if expected:
        raise EllipmixError(f"In {text!r}, a {expected[-1]!r} is missing.")


def split(text: str, *separators: str) -> list[tuple[str, str]]:
    """The parts between the outermost separators, each with the separator before it."""
    parts = [[""]]
    for token, depth in tokens(text):
        if depth == 0 and token in separators:
            parts.append([token])
        else:
            parts[-1].append(token)
    return [(part[0], "".join(part[1:]).strip()) for part in parts]


def enclosed(text: str, *functions: str) -> str | None:
    """What stands inside, if the text is one pair of parentheses or a call of these functions."""
    outermost = [token for token, depth in tokens(text) if depth == 0 and not token.isspace()]
    if outermost[-2:] == ["(", ")"] and "".join(outermost[:-2]) in (functions or [""]):
        return text[text.index("(") + 1 : text.rindex(")")].strip()
    return None
