"""The terms into which a right-hand side expands. formulaic does the algebra of + - * : / ^."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.types import ASTNode, Operator
from formulaic.parser.types.ordered_set import OrderedSet

from ellipmix import _limits
from ellipmix._errors import EllipmixError
from ellipmix._formulas.tokens import NAME, NUMBER, tokens


class _Operators(DefaultOperatorResolver):  # type: ignore[misc]
    """formulaic reads b %in% a as a/b. R leaves a itself out, and binds it more tightly than *."""

    @property
    def operators(self) -> list[Operator]:
        def within(nested: Any, parents: Any) -> Any:
            common = math.prod(list(parents)[1:], start=next(iter(parents)))
            return OrderedSet(common * term for term in nested)

        own = Operator("in", arity=2, precedence=250, associativity="left", to_terms=within)
        return [own, *(other for other in super().operators if other.symbol != "in")]


_PARSER = DefaultFormulaParser(_Operators())
_OPERATORS = {"+", "-", "*", ":", "/", "^", "**", "%in%", "(", ")"}


def pieces(text: str, others: Sequence[str] = ()) -> Iterator[tuple[str, bool]]:
    """The operators and the variables, with True for a variable. A dot stands for `others`."""
    found, start = list(tokens(re.sub(r"\bsplines::", "", text))), 0
    visible = [j for j, (token, _) in enumerate(found) if not token.isspace()]
    previous = ""
    for j, following in zip(visible, [*visible[1:], -1], strict=False):
        token, depth = found[j]
        if j < start:
            continue
        if token in ("|", "||") or (token == "offset" and found[following][0] == "("):
            raise EllipmixError(
                f"In {text!r}, {token!r} is misplaced. Add a random term or an offset on its own, "
                "as in 'y ~ x + (1|group) + offset(-z)'."
            )
        if token == "{" or NAME.fullmatch(token):
            start = j + 1
            if token == "{" or found[following][0] == "(":
                first = j if token == "{" else following
                start = 1 + next(k for k in range(first + 1, len(found)) if found[k][1] == depth)
            yield "".join(part for part, _ in found[j:start]), True
        elif token == ".":
            yield from _sum_of(others)
        elif token in _OPERATORS or _is_allowed_number(token, previous, found[following][0]):
            yield token, False
        else:
            raise EllipmixError(
                f"Cannot read {token!r} in {text!r}. Put arithmetic in I(), as in I(x/2), and a "
                "name with odd characters in backticks."
            )
        previous = token


def expand(text: str, symbols: Sequence[str | int]) -> list[tuple[int, ...]]:
    """The terms, lowest order first, from operators and variables' numbers. () is the intercept."""
    variables = [symbol for symbol in symbols if isinstance(symbol, int)]
    _limits.TERMS.check(len(set(variables)))
    if list(symbols) == [part for variable in variables for part in ("+", variable)][1:]:
        return [(), *((variable,) for variable in dict.fromkeys(variables))]  # A plain sum.
    code = " ".join(f"v{symbol}" if isinstance(symbol, int) else symbol for symbol in symbols)
    try:
        context: dict[str, Any] = {}
        tree = _PARSER.get_ast_from_tokens(
            _PARSER.get_tokens_from_formula(code, context=context), context=context
        )
        if not set(symbols).isdisjoint(_OPERATORS - set("+-()")):
            _count_terms(tree)
        terms = tree.to_terms(context=context) if tree else []
    except RecursionError:
        raise EllipmixError("The formula has too many terms or parentheses. Shorten it.") from None
    except EllipmixError:
        raise
    except (FormulaicError, ValueError, TypeError, StopIteration):
        raise EllipmixError(
            f"Cannot read {text!r} as a sum of terms. Look for a missing or stray operator, and "
            "put a name with spaces in backticks."
        ) from None
    numbers = (tuple(int(f.expr[1:]) for f in term.factors if f.expr[0] == "v") for term in terms)
    return sorted(dict.fromkeys(numbers), key=len)


def _sum_of(columns: Sequence[str]) -> Iterator[tuple[str, bool]]:
    if not columns:
        raise EllipmixError("The dot stands for the other columns of `data`, and there are none.")
    _limits.TERMS.check(len(columns))
    for j, name in enumerate(columns):
        yield "+" if j else "(", False
        yield f"`{name}`", True
    yield ")", False


def _is_allowed_number(token: str, previous: str, following: str) -> bool:
    """A power, or 0 or 1 for the intercept. formulaic would take 2*x as a rescaled x."""
    if previous in ("^", "**"):
        return bool(NUMBER.fullmatch(token))
    return token in ("0", "1") and {previous, following}.isdisjoint({"*", ":", "/", "%in%"})


def _count_terms(node: Any) -> float:
    """A bound on the terms that expanding would make, found without expanding."""
    if not isinstance(node, ASTNode):
        return 1.0
    counts, symbol = list(map(_count_terms, node.args)), node.operator.symbol
    if symbol in ("**", "^"):
        if counts[0] == 1:
            raise EllipmixError(
                "In a formula ^ crosses terms, so x^2 would be just x. Write I(x^2) for a square."
            )
        power = min(int(str(node.args[1])), 50)
        # formulaic forms every ordered product before it drops the repeats.
        distinct = sum(math.comb(int(counts[0]), order + 1) for order in range(power))
        count = max(distinct, counts[0] ** power / 200)
    elif symbol in (":", "*"):
        count = math.prod(counts) + sum(counts) * (symbol == "*")
    else:
        count = sum(counts)
    _limits.TERMS.check(count - 1)  # One is the intercept.
    return float(count)
