"""The names that a hypothesis may use, and how they are found in its text."""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ellipmix._design.design import Design
from ellipmix._design.predictors import predictors
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._formulas.mean import INTERCEPTS, Term
from ellipmix._formulas.tokens import NUMBER
from ellipmix._formulas.transforms import FUNCTIONS

#: The functions that a hypothesis may apply to numbers.
ON_NUMBERS: dict[str, Callable[..., float]] = {
    name: FUNCTIONS[name]
    for name in ["abs", "exp", "expm1", "log", "log10", "log1p", "log2", "sqrt"]
}
_FUNCTION = re.compile(rf"(?:np\.|math\.)?({'|'.join(ON_NUMBERS)})\s*(?=\()")
_PI = re.compile(r"(?:np\.|math\.)?pi(?![\w.])")
_OPERATORS = "+-*/^()=,;"
_PART = re.compile(r"(?:\(Intercept\)|`[^`]*`|[^-+*/^=,;:<>!()\[\]`\s\u2212])+")
_NAME_GOES_ON = re.compile(r"[\w.\[:(]")


@dataclass(frozen=True)
class Name:
    """A term, or else the parameter at `place`, or else a column that was dropped as aliased."""

    text: str
    place: int | None = None
    term: Term | None = None


Token = Name | float | str


def loosely(name: str) -> str:
    """A name without what may differ between its spellings."""
    name = re.sub(r"[\s`]", "", name).replace("**", "^").replace('"', "'")
    name = re.sub(r"\b(TRUE|FALSE)\b", lambda word: word[0].title(), name)
    name = re.sub(r"(?<![\w.])\(Intercept\)", INTERCEPTS[0], name)
    return name.replace("as.factor", "factor")


class Vocabulary:
    """Names may hold any character, so they are matched before operators are."""

    def __init__(self, design: Design) -> None:
        self.design, self.terms = design, design.terms
        places = {name: j for j, name in enumerate(design.names)}
        names = [  # Of those with one text, the first counts.
            *(Name(term.name, term=term) for term in self.terms),
            *(Name(name, place) for name, place in places.items()),
            *(Name(synonym, places[name]) for synonym, name in design.synonyms.items()),
            *map(Name, design.aliased),
        ]
        self._exact = {name.text: name for name in reversed(names)}
        self._loose: dict[tuple[str, ...], list[Name]] = {}
        for name in self._exact.values():
            parts = list(_parts(name.text))
            whole = parts and parts[-1][1] == len(name.text)
            self._loose.setdefault(_key(parts if whole else [(name.text, 0)]), []).append(name)

    def tokens(self, text: str) -> Iterator[tuple[str, Token]]:
        """Each piece of the text with its meaning."""
        if text in self._exact:  # Even a column called 2020.
            yield text, self._exact[text]
            return
        while text:
            length, token = self._first_token(text)
            yield text[:length], token
            text = text[length:]

    def coefficients(self, name: Name) -> list[int]:
        """The places of the parameters for which the name stands."""
        places = [] if name.place is None else [name.place]
        if name.term:
            places = self.design.coefficients_of(name.term)
        if not places:
            raise EllipmixError(
                f"{name.text} has no coefficient: it is constant or a combination of earlier "
                "columns, so the data cannot test it. Remove the terms with which it is confounded."
            )
        return places

    def place(self, name: Name) -> int:
        place, *others = places = self.coefficients(name)
        if others:
            raise EllipmixError(
                f"{name.text} has several coefficients: "
                f"{listing(self.design.names[j] for j in places)}. Use those in an equation, or "
                "test several terms jointly with a list."
            )
        return place

    def _first_token(self, text: str) -> tuple[int, Token]:
        """The longest reading. In a tie a number comes first, and then an exact name."""
        readings: list[tuple[int, Token]] = []
        if number := NUMBER.match(text):
            readings.append((number.end(), float(number[0])))
        readings += [(len(key), name) for key, name in self._exact.items() if text.startswith(key)]
        parts = list(_parts(text))
        if parts and len(alike := self._loose.get(_key(parts), [])) == 1:
            readings.append((parts[-1][1], alike[0]))
        if readings := [one for one in readings if not _NAME_GOES_ON.match(text, one[0])]:
            return max(readings, key=lambda reading: reading[0])
        if not parts and (text[0].isspace() or text[0] in _OPERATORS + "\u2212"):
            return 1, " " if text[0].isspace() else text[0].replace("\u2212", "-")
        if (call := _FUNCTION.match(text)) and _holds_only_numbers(parts[0][0]):
            return call.end(), call[1]
        if pi := _PI.match(text):
            return pi.end(), math.pi
        if text[0] in "<>!":
            raise EllipmixError(
                "Write the null hypothesis with =, and give the direction as "
                "alternative='greater' or 'less'."
            )
        for part in (text, *(part for part, _ in parts)):
            self._refuse_level(part)
        known = [*(term.name for term in self.terms), *self.design.names]
        raise unknown("term or parameter", text[: parts[-1][1]] if parts else text, known)

    def _refuse_level(self, text: str) -> None:
        """If the text begins with a reference level, the nearest coefficient is another level's."""
        for one in predictors(self.design):
            if one.reference is None:
                continue
            name, level = re.escape(one.name), f"['\"]?{re.escape(str(one.reference))}['\"]?"
            spellings = rf"{name}\[(T\.)?{level}\]|({name})?{level}"
            if re.match(rf"({spellings})\s*($|[-+*/=,;)])", text):
                raise EllipmixError(
                    f"{one.reference!r} is the reference level of {one.name}, so it has no "
                    "coefficient: each of the others is a difference from it. Write 0 in its "
                    f"place, or compare the levels with contrasts({one.name!r})."
                )


def _parts(text: str) -> Iterator[tuple[str, int]]:
    """The parts of the name a:f(b)[c] with which the text begins, each with where it ends."""
    start = 0
    while word := _PART.match(text, start):
        end = word.end()
        while text.startswith(("(", "["), end):
            # Any closer counts, for cut() has levels such as (0,1].
            depths = itertools.accumulate((c in "([") - (c in ")]") for c in text[end:])
            end = next((end + j + 1 for j, depth in enumerate(depths) if not depth), len(text))
            end = rest.end() if (rest := _PART.match(text, end)) else end
        yield text[start:end], end
        if not (colon := re.match(r"\s*:\s*", text[end:])):
            return
        start = end + colon.end()


def _holds_only_numbers(call: str) -> bool:
    """Else log(dose) is a term that the model lacks, and is better reported as such."""
    return not re.search(r"[^\W\d]", _PI.sub("", NUMBER.sub("", _FUNCTION.sub("", call))))


def _key(parts: list[tuple[str, int]]) -> tuple[str, ...]:
    return tuple(sorted(loosely(part) for part, _ in parts))
