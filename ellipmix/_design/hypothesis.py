"""Hypotheses and linear combinations of parameters, from their text."""

import ast
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix import _limits, _spans
from ellipmix._arrays import Array
from ellipmix._design.design import Design
from ellipmix._design.vocabulary import ON_NUMBERS, Name, Token, Vocabulary
from ellipmix._design.vocabulary import loosely as loosely
from ellipmix._errors import EllipmixError, listing
from ellipmix._formulas.mean import Term


@dataclass(frozen=True)
class Hypothesis:
    """`matrix @ parameters = values` in the user's parameters, with independent rows."""

    text: str
    matrix: Array  # (q, p)
    values: Array  # (q,)
    #: Why the answer depends on how the model was coded.
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Statement:
    """Its text, and the tokens on each side of its equal signs."""

    text: str
    sides: list[list[Token]]

    @property
    def term(self) -> Name | None:
        """The term, if the statement reads 'term' or 'term = 0'."""
        match self.sides:
            case [[Name(term=Term()) as name]] | [[Name(term=Term()) as name], [0.0]]:
                return name
        return None


def parse_hypothesis(hypothesis: str | Sequence[str], design: Design) -> Hypothesis:
    vocabulary, units = Vocabulary(design), np.eye(len(design.names) + 1)
    texts, rows, cautions = [], list[Array](), []
    for statement in _statements(hypothesis, vocabulary):
        if (name := statement.term) and name.term:
            places = vocabulary.coefficients(name)
            rows += list(units[places])
            shown = [design.names[j] for j in places]
            if len(shown) > 4:
                shown = [f"each of the {len(shown)} coefficients of {name.text}"]
            texts.append(" = ".join([*shown, "0"]))
            cautions += _marginality(name.term, vocabulary.terms)
            continue
        sides = [_linear(side, vocabulary) for side in statement.sides]
        texts.append(statement.text if len(sides) > 1 else f"{statement.text} = 0")
        cautions += _summed_terms(statement)
        own = [a - b for a, b in itertools.pairwise(sides)] or sides
        _check_has_parameter(statement, np.array(own))
        rows += own
    text, both = "; ".join(texts), np.array(rows)
    matrix, values = both[:, :-1], 0.0 - both[:, -1]
    kept = _spans.independent(matrix.T)
    if len(kept) < len(rows) and not _spans.spans(matrix, values[:, None]):
        raise EllipmixError(f"The parts of the hypothesis {text!r} contradict each other.")
    return Hypothesis(text, matrix[kept], values[kept], tuple(dict.fromkeys(cautions)))


def parse_combinations(which: str | Sequence[str] | None, design: Design) -> dict[str, Array]:
    """Labelled rows (p + 1,), the last entry a constant. A term gives each of its coefficients."""
    names, units = design.names, np.eye(len(design.names), len(design.names) + 1)
    if which is None:
        return dict(zip(names[design.structure.space.mean], units, strict=False))
    vocabulary, rows = Vocabulary(design), dict[str, Array]()
    for statement in _statements(which, vocabulary):
        if len(statement.sides) > 1:
            raise EllipmixError(f"An interval is for a quantity: drop the = of {statement.text!r}.")
        if name := statement.term:
            rows |= {names[j]: units[j] for j in vocabulary.coefficients(name)}
        else:
            rows[statement.text] = _linear(statement.sides[0], vocabulary)
            _check_has_parameter(statement, rows[statement.text])
    return rows


def _statements(texts: str | Sequence[str], vocabulary: Vocabulary) -> Iterator[_Statement]:
    # A dict would lose its values: {"time": 0.5} is not "time".
    is_list = np.iterable(texts) and not isinstance(texts, str | Mapping)
    items = list(texts) if is_list else [texts]
    if not items or not all(isinstance(item, str) for item in items):
        raise EllipmixError(
            f"A hypothesis is a text such as 'group' or 'time = 0', or a list, not {texts!r}."
        )
    for text in map(str, items):
        _limits.FORMULA_LENGTH.check(len(text))
        shown, sides = "", list[list[Token]]([[]])
        for written, token in [*vocabulary.tokens(text.strip()), ("", ",")]:
            if token == ";" or (token == "," and not (written and _is_open(sides[-1]))):
                yield _Statement(shown.strip(), sides)
                shown, sides = "", [[]]
                continue
            if token == "=" and (sides[-1] or not shown.endswith("=")):
                sides.append([])
            elif token not in ("=", " "):
                sides[-1].append(token)
            shown += written


def _is_open(tokens: list[Token]) -> bool:
    return tokens.count("(") > tokens.count(")")


def _linear(tokens: list[Token], vocabulary: Vocabulary) -> Array:
    """The multipliers of the parameters, and then the constant."""
    count = len(vocabulary.design.names) + 1
    factors = [token.text for token in tokens[::2] if isinstance(token, Name) and token.term]
    if len(factors) > 1 and tokens[1::2] == ["*"] * (len(factors) - 1):
        raise EllipmixError(
            f"A hypothesis is linear in the parameters, and {'*'.join(factors)} is a product. For "
            f"the interaction, write {':'.join(factors)!r}."
        )

    constant = np.eye(1, count, count - 1)[0]

    def evaluate(node: ast.expr) -> Array:
        match node:
            case ast.Name(code) if code not in ON_NUMBERS:
                token, row = tokens[int(code[1:])], np.zeros(count)
                if isinstance(token, Name):
                    row[vocabulary.place(token)] = 1.0
                else:
                    row[-1] = token
                return row
            case ast.UnaryOp(sign, operand):
                return -evaluate(operand) if isinstance(sign, ast.USub) else evaluate(operand)
            case ast.BinOp(left, op, right):
                a, b = evaluate(left), evaluate(right)
                if isinstance(op, ast.Add | ast.Sub):
                    return a + b if isinstance(op, ast.Add) else a - b
                if isinstance(op, ast.Mult | ast.Div) and not b[:-1].any():
                    return a * b[-1] if isinstance(op, ast.Mult) else a / b[-1]
                if isinstance(op, ast.Mult) and not a[:-1].any():
                    return a[-1] * b
                if isinstance(op, ast.Pow) and not (a[:-1].any() or b[:-1].any()):
                    return constant * a[-1] ** b[-1]
            case ast.Call(ast.Name(name), arguments, []) if name in ON_NUMBERS:
                given = np.array([evaluate(argument) for argument in arguments]).reshape(-1, count)
                if not given[:, :-1].any():
                    return constant * ON_NUMBERS[name](*given[:, -1])
        return np.full(count, np.nan)

    code = " ".join(t if isinstance(t, str) else f"_{j}" for j, t in enumerate(tokens))
    try:
        with np.errstate(all="ignore"):
            row = evaluate(
                ast.parse(code.replace("* *", "**").replace("^", "**"), mode="eval").body
            )
    except (SyntaxError, RecursionError, MemoryError, TypeError):
        row = np.array([np.nan])
    if not np.isfinite(row).all():
        raise EllipmixError(
            "A hypothesis is a term, or an equation that is linear in the parameters, such as "
            "'time = 0.5' or 'a - 2*b = log(0.8)', with finite numbers."
        )
    return row


def _check_has_parameter(statement: _Statement, rows: Array) -> None:
    """Else 'x = 1,000' would be x = 1, and then the harmless 000 = 0."""
    if not rows[..., :-1].any():
        raise EllipmixError(
            f"{statement.text!r} restricts no parameter. A comma separates statements, so write "
            "numbers as 1000.5, and a name that looks like a number in backticks."
        )


def _summed_terms(statement: _Statement) -> list[str]:
    """In a formula, a + b lists two terms. Here it is their sum."""
    (tokens, *other_sides), text = statement.sides, statement.text
    names = [token.text for token in tokens[::2] if isinstance(token, Name) and token.term]
    if other_sides or len(names) < 2 or tokens[1::2] != ["+"] * (len(names) - 1):
        return []
    return [
        f"{text!r} tests that the sum of these coefficients is zero. To test them jointly, write "
        f"{', '.join(names)!r}. If the sum is meant, write {f'{text} = 0'!r}."
    ]


def _marginality(term: Term, terms: Sequence[Term]) -> list[str]:
    above = [other for other in terms if other.contains(term)]
    if not above or not term.variables:
        return []
    partners = (name for other in above for name in other.variables if name not in term.variables)
    return [
        f"{listing(other.name for other in above)} is in the model, so this tests {term.name} at "
        f"the zero or reference level of {listing(dict.fromkeys(partners))}, and the answer "
        "depends on that coding. anova() gives a test that does not."
    ]
