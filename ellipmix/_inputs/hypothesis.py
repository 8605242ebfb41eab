"""Hypotheses and linear combinations of parameters, from their text."""

import ast
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._inputs import spans
from ellipmix._inputs.coding import Linear, Term
from ellipmix._inputs.design import Design
from ellipmix._inputs.regression import RegressionDesign

_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w\[.])")
_WORD = re.compile(r"(?:[^-+*/=,;()\[\s]|\[[^\]]*\]?|(?<=\w)\([^)]*\)?)+")


@dataclass(frozen=True)
class Hypothesis:
    """`matrix @ parameters = values` in the user's parameters, with independent rows."""

    text: str
    matrix: Array  # (q, p)
    values: Array  # (q,)
    #: Why the answer depends on how the model was coded.
    cautions: tuple[str, ...] = ()


def parse_hypothesis(hypothesis: str | Sequence[str], design: Design) -> Hypothesis:
    vocabulary, count = _Vocabulary(design), len(design.names)
    texts, rows, cautions = [], list[Array](), []
    for statement in vocabulary.statements(hypothesis):
        term = vocabulary.term_of(statement)
        if term is not None:
            rows += list(np.eye(count + 1)[vocabulary.coefficients(term)])
            texts.append(" = ".join([*_shown(term, design, vocabulary), "0"]))
            cautions += _marginality(term, vocabulary.terms)
            continue
        sides = [vocabulary.linear(side) for side in statement.sides]
        texts.append(statement.text if len(sides) > 1 else f"{statement.text} = 0")
        rows += [a - b for a, b in itertools.pairwise(sides)] or sides
    text, both = "; ".join(texts), np.array(rows)
    kept = spans.independent(both[:, :-1].T)
    if not len(kept):
        raise EllipmixError(f"The hypothesis {text!r} restricts no parameter.")
    if len(spans.independent(both.T)) > len(kept):
        raise EllipmixError(f"The parts of the hypothesis {text!r} contradict each other.")
    return Hypothesis(text, both[kept, :-1], 0.0 - both[kept, -1], tuple(cautions))


def parse_combinations(which: str | Sequence[str] | None, design: Design) -> dict[str, Array]:
    """Labelled rows (p + 1,), the last entry a constant. A term gives each of its coefficients."""
    names, vocabulary = design.names, _Vocabulary(design)
    units = np.eye(len(names), len(names) + 1)
    if which is None:
        return dict(zip(names[design.structure.space.mean], units, strict=False))
    rows: dict[str, Array] = {}
    for statement in vocabulary.statements(which):
        if len(statement.sides) > 1:
            raise EllipmixError(f"An interval is for a quantity: drop the = of {statement.text!r}.")
        if term := vocabulary.term_of(statement):
            rows |= {names[j]: units[j] for j in vocabulary.coefficients(term)}
        else:
            rows[statement.text] = vocabulary.linear(statement.sides[0])
            if not rows[statement.text][:-1].any():
                raise EllipmixError(f"{statement.text!r} holds no parameter.")
    return rows


def loosely(name: str) -> str:
    """A name without what may differ between its spellings."""
    return (
        re.sub(r"[\s`]", "", name)
        .replace("**", "^")
        .replace("as.factor", "factor")
        .replace('"', "'")
    )


@dataclass(frozen=True)
class _Statement:
    """Its text, and the Python code of each side of its equal signs, with _0, _1... for names."""

    text: str
    sides: list[str]


class _Vocabulary:
    """The names that a hypothesis may use. They hold any character, so are matched first."""

    def __init__(self, design: Design) -> None:
        self.design, self.terms, self.aliased = design, list[Term](), list[str]()
        places = {name: j for j, name in enumerate(design.names)}
        meanings: dict[str, int | Term | None] = {s: places[n] for s, n in design.synonyms.items()}
        if isinstance(design, RegressionDesign) and isinstance(design.mean, Linear):
            self.terms, self.aliased = list(design.mean.terms), design.aliased
            self.columns = {int(column): j for j, column in enumerate(design.kept)}
            meanings |= dict.fromkeys(self.aliased)
        meanings |= places
        for term in self.terms:
            meanings.setdefault(":".join(reversed(term.variables)) or "(Intercept)", term)
            meanings[term.name] = term
        self.names, self.meanings = list(meanings), list(meanings.values())
        self.longest_first = sorted(enumerate(self.names), key=lambda item: -len(item[1]))

    def statements(self, texts: str | Sequence[str]) -> Iterator[_Statement]:
        items = [texts] if isinstance(texts, str) else texts
        if not np.iterable(items) or not len(items) or not all(isinstance(t, str) for t in items):
            raise EllipmixError(
                f"A hypothesis is a text such as 'group' or 'time = 0', or a list, not {texts!r}."
            )
        for text in items:
            _limits.FORMULA_LENGTH.check(len(text))
            shown, code = "", ""
            for written, token in [*self._tokens(text.strip()), (",", ",")]:
                if token not in ",;":
                    shown, code = shown + written, code + token
                    continue
                yield _Statement(shown.strip(), [side.strip() for side in re.split("==?", code)])
                shown, code = "", ""

    def term_of(self, statement: _Statement) -> Term | None:
        """The term, if the statement reads 'term' or 'term = 0'."""
        first, *others = statement.sides
        if others in ([], ["0"]) and re.fullmatch(r"_\d+", first):
            meaning = self.meanings[int(first[1:])]
            return meaning if isinstance(meaning, Term) else None
        return None

    def coefficients(self, term: Term) -> list[int]:
        places = [self.columns[column] for column in term.columns if column in self.columns]
        if not places:
            raise _dropped(term.name)
        return places

    def linear(self, code: str) -> Array:
        """The multipliers of the parameters, and then the constant."""
        try:
            with np.errstate(all="ignore"):
                row = self._evaluate(ast.parse(code, mode="eval").body)
        except (SyntaxError, RecursionError, MemoryError, OverflowError):
            row = np.array([np.nan])
        if not np.isfinite(row).all():
            raise EllipmixError(
                "A hypothesis is a term, or an equation that is linear in the parameters, such as "
                "'time = 0.5' or 'a - 2*b = 0'."
            )
        return row

    def _evaluate(self, node: ast.expr) -> Array:
        row = np.zeros(len(self.design.names) + 1)
        match node:
            case ast.Constant(int() | float() as number):
                row[-1] = number
                return row
            case ast.Name(code):
                row[self._place(int(code[1:]))] = 1.0
                return row
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return self._evaluate(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left, op, right):
                a, b = self._evaluate(left), self._evaluate(right)
                if isinstance(op, ast.Add | ast.Sub):
                    return a + b if isinstance(op, ast.Add) else a - b
                if isinstance(op, ast.Mult | ast.Div) and not b[:-1].any():
                    return np.asarray(a * b[-1] if isinstance(op, ast.Mult) else a / b[-1])
                if isinstance(op, ast.Mult) and not a[:-1].any():
                    return np.asarray(a[-1] * b)
        return row + np.nan

    def _place(self, number: int) -> int:
        meaning = self.meanings[number]
        if meaning is None:
            raise _dropped(self.names[number])
        if isinstance(meaning, int):
            return meaning
        places = self.coefficients(meaning)
        if len(places) > 1:
            names = listing(self.design.names[j] for j in places)
            raise EllipmixError(
                f"{meaning.name} has several coefficients: {names}. Use those in an equation, or "
                "test several terms jointly with a list."
            )
        return places[0]

    def _tokens(self, text: str) -> Iterator[tuple[str, str]]:
        """Each piece of the text with its code."""
        while text:
            if found := self._name_at(text):
                length, token = found[0], f" _{found[1]} "
            elif number := _NUMBER.match(text):
                length, token = number.end(), number[0]
            elif text[0] in "+-*/()=,;" or text[0].isspace():
                length, token = 1, " " if text[0].isspace() else text[0]
            elif text[0] in "<>!":
                raise EllipmixError(
                    "Write the null hypothesis with =, and give the direction as "
                    "alternative='greater' or 'less'."
                )
            else:
                word = _WORD.match(text)
                known = [*(term.name for term in self.terms), *self.design.names]
                raise unknown("term or parameter", word[0] if word else text, known)
            yield text[:length], token
            text = text[length:]

    def _name_at(self, text: str) -> tuple[int, int] | None:
        """The length and the number of the longest name with which the text begins."""
        if text[0].isspace():
            return None
        compact = loosely(text)
        for number, name in self.longest_first:
            if text.startswith(name):
                length = len(name)
            elif compact.startswith(key := loosely(name)):
                ends = range(len(key), len(text) + 1)
                length = next((end for end in ends if loosely(text[:end]) == key), len(text))
                length += text[length:].startswith("`")
            else:
                continue
            if not re.match(r"[\w.\[:(]", text[length:]):
                return length, number
        return None


def _dropped(name: str) -> EllipmixError:
    return EllipmixError(
        f"{name} has no coefficient: it is constant or a combination of earlier columns, so the "
        "data cannot test it. Remove the terms with which it is confounded."
    )


def _shown(term: Term, design: Design, vocabulary: _Vocabulary) -> list[str]:
    names = [design.names[j] for j in vocabulary.coefficients(term)]
    return names if len(names) <= 4 else [f"each of the {len(names)} coefficients of {term.name}"]


def _marginality(term: Term, terms: Sequence[Term]) -> list[str]:
    above = [other for other in terms if other.contains(term)]
    if not above or not term.variables:
        return []
    partners: Mapping[str, None] = dict.fromkeys(
        name for other in above for name in other.variables if name not in term.variables
    )
    return [
        f"{listing(other.name for other in above)} is in the model, so this tests {term.name} at "
        f"the zero or reference level of {listing(partners)}, and the answer depends on that "
        "coding. anova() gives a test that does not."
    ]
