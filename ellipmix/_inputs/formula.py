"""R's and lme4's formula syntax, split into parts that formulaic reads correctly."""

import keyword
import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode

from ellipmix import _limits
from ellipmix._errors import EllipmixError

_TOKEN = re.compile(
    r"""`[^`]*` | "[^"]*" | '[^']*'           # quoted
      | \.?[^\W\d][\w.]*                      # a name, which in R may hold dots
      | (?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?  # a number
      | \|\| | \*\* | \s+ | .""",
    re.VERBOSE | re.DOTALL,
)
_R_WORDS = {"as.factor": "factor", "TRUE": "True", "FALSE": "False"}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Bar:
    """(effects | groups). Each of `groups` is the columns whose combinations form one level."""

    effects: str
    groups: tuple[tuple[str, ...], ...]
    independent: bool


@dataclass(frozen=True)
class MixedFormula:
    response: str
    fixed: str
    offsets: tuple[str, ...]
    bars: tuple[Bar, ...]


def split_sides(formula: object) -> tuple[str, str]:
    """The texts to the left and to the right of the tilde."""
    sides = [text for _, text in _split(_checked(formula), {"~"})]
    if len(sides) != 2 or not all(sides):
        raise EllipmixError(f"The formula must read 'response ~ predictors', not {formula!r}.")
    return sides[0], sides[1]


def split_formula(formula: str) -> MixedFormula:
    response, right = split_sides(formula)
    fixed, offsets, bars = [], [], []
    for sign, text in _split(right, {"+", "-"}):
        if (bar := _as_bar(text)) and sign != "-":
            bars.append(bar)
        elif re.match(r"offset\s*\(", text) and (inside := _enclosed(text[6:].strip())):
            offsets.append(f"{sign.strip('+')}({inside})")
        else:
            fixed.append(f"{sign} {text}")
    return MixedFormula(response, " ".join(fixed).strip() or "1", tuple(offsets), tuple(bars))


def split_random(random: str | Sequence[str] | None) -> tuple[Bar, ...]:
    """nlme's '~time|rat', lme4's '(1|rat) + (0 + time|rat)', or a list of either."""
    if random is None:
        return ()
    if isinstance(random, list | tuple):
        return tuple(bar for item in random for bar in split_random(item))
    text = _checked(random).strip().removeprefix("~")
    whole = _as_bar(f"({text})")
    bars = [whole] if whole else [_as_bar(part) for _, part in _split(text, {"+"})]
    if not all(bars):
        raise EllipmixError(
            f"`random` must name a grouping factor after a bar, as in '~time|rat', not {random!r}."
        )
    return tuple(bar for bar in bars if bar)


def parse_terms(text: str, columns: Collection[str], others: Sequence[str] = ()) -> SimpleFormula:
    """The terms of a right-hand side. A lone dot stands for the columns `others`."""
    try:
        translated = "".join(_translated(text, columns, others))
        if re.search(r"[*:/%^]", translated) or translated.count("+") >= _limits.TERMS.most:
            _limits.TERMS.check(_count_terms(DefaultFormulaParser().get_ast(translated)))
        terms = Formula(translated)
    except RecursionError:
        raise EllipmixError("The formula has too many terms or parentheses. Shorten it.") from None
    except (FormulaicError, SyntaxError, NotImplementedError) as error:
        reason = str(error).splitlines()[0]
        raise EllipmixError(f"Cannot read the formula {text!r}: {reason}") from None
    if not isinstance(terms, SimpleFormula):
        raise EllipmixError(f"Cannot read {text!r} as a sum of terms. Check its ~ and |.")
    return terms


def python_tokens(expression: str, columns: Collection[str]) -> list[str]:
    """The tokens of an arithmetic expression, with awkward names in backticks."""
    return list(_translated(f"{{{expression}}}", columns, ()))[1:-1]


def _checked(text: object) -> str:
    if not isinstance(text, str):
        raise EllipmixError(f"A formula must be a text such as 'y ~ x', not {type(text).__name__}.")
    _limits.FORMULA_LENGTH.check(len(text))
    return text


def _depths(text: str) -> Iterator[tuple[str, int]]:
    """Each token with the number of brackets around it."""
    expected: list[str] = []
    for token in _TOKEN.findall(text):
        if token in _CLOSERS.values() and (not expected or expected.pop() != token):
            raise EllipmixError(f"In {text!r}, a {token!r} closes no bracket.")
        yield token, len(expected)
        if token in _CLOSERS:
            expected.append(_CLOSERS[token])
    if expected:
        raise EllipmixError(f"In {text!r}, a {expected[-1]!r} is missing.")


def _split(text: str, separators: set[str]) -> list[tuple[str, str]]:
    """The parts between the outermost separators, each with the separator before it."""
    parts = [[""]]
    for token, depth in _depths(text):
        if depth == 0 and token in separators:
            parts.append([token])
        else:
            parts[-1].append(token)
    return [(part[0], "".join(part[1:]).strip()) for part in parts]


def _enclosed(text: str) -> str | None:
    """What stands inside, if the text is one pair of parentheses."""
    outermost = [token for token, depth in _depths(text) if depth == 0]
    return text[1:-1] if outermost == ["(", ")"] else None


def _as_bar(text: str) -> Bar | None:
    parts = _split(_enclosed(text) or "", {"|", "||"})
    if len(parts) != 2:
        return None
    (_, effects), (bar, grouping) = parts
    levels: list[tuple[str, ...]] = [()]
    for _, level in _split(_enclosed(grouping) or grouping, {"/"}):
        names = (_group_name(name, text) for _, name in _split(level, {":"}))
        levels.append((*levels[-1], *names))
    return Bar(effects or "1", tuple(levels[1:]), independent=bar == "||")


def _group_name(text: str, bar: str) -> str:
    wrapped = re.fullmatch(r"(?:C|factor|as\.factor)\s*\((.*)\)", text)
    name = wrapped[1].strip() if wrapped else text
    if not re.fullmatch(r"`[^`]+`|[\w.]+", name):
        raise EllipmixError(
            f"In {bar!r}, the bar must be followed by a column, by a:b, or by a/b for nesting. "
            "Crossed factors are not possible: the method needs independent groups."
        )
    return name.strip("`")


def _translated(text: str, columns: Collection[str], others: Sequence[str]) -> Iterator[str]:
    """Tokens in formulaic's dialect. Inside calls and braces it is Python, where ^ is XOR."""
    code_from, previous = math.inf, ""
    for token, depth in _depths(text):
        if token == "{" or (token == "(" and re.fullmatch(r"[\w.]+", previous)):
            code_from = min(code_from, depth)
        in_code = depth > code_from
        if not token.isspace():
            previous = token
        if token in _CLOSERS.values() and depth == code_from:
            code_from = math.inf
        if token in columns and not token[0].isdigit() and re.fullmatch(r"[\w.]+", token):
            plain = token.isidentifier() and not keyword.iskeyword(token)
            yield token if plain else f"`{token}`"
        elif in_code:
            yield "**" if token == "^" else _R_WORDS.get(token, token)
        elif token in ("|", "||") or token == "offset":
            raise EllipmixError(
                f"In {text!r}, {token!r} is misplaced. Add a random term or an offset on its own, "
                "as in 'y ~ x + (1|group) + offset(z)'."
            )
        elif token == ".":
            yield "(" + " + ".join([f"`{name}`" for name in others] or ["1"]) + ")"
        else:
            yield " " if token.isspace() else _R_WORDS.get(token, token)


def _count_terms(node: Any) -> float:
    """A bound on the terms that expanding would make, found without expanding."""
    if not isinstance(node, ASTNode):
        return 1.0
    counts, symbol = list(map(_count_terms, node.args)), node.operator.symbol
    if symbol in ("**", "^"):
        power = min(int(str(node.args[1])), 50) if str(node.args[1]).isdigit() else 1
        # formulaic forms every ordered product before it drops the repeats.
        distinct = sum(math.comb(int(counts[0]), order + 1) for order in range(power))
        count = max(distinct, counts[0] ** power / 200)
    elif symbol in (":", "*"):
        count = math.prod(counts) + sum(counts) * (symbol == "*")
    else:
        count = sum(counts)
    _limits.TERMS.check(count)
    return float(count)
