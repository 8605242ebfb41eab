"""Functions of the parameters, such as a half-life or an ED90, with their intervals."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix import _limits
from ellipmix._arrays import Array
from ellipmix._curves.compiled import Compiled, compiled
from ellipmix._curves.reparametrised import Reparametrised, ReparametrisedMean
from ellipmix._curves.symbolic import FUNCTIONS, function_name
from ellipmix._design.design import Design
from ellipmix._design.hypothesis import parse_combinations
from ellipmix._design.regression import RegressionDesign
from ellipmix._design.vocabulary import Name, Token, Vocabulary
from ellipmix._errors import EllipmixError, listing
from ellipmix._estimates.solution import Solution, restore_fit
from ellipmix._methods.method import Method
from ellipmix._methods.search import Coverage, Intervals
from ellipmix._reports.frame import with_notes
from ellipmix._tests.intervals import Quantities, interval_problems, intervals
from ellipmix._tests.outcomes import with_sources

_CALL = re.compile(r"((?:np\.)?\w+)\s*(?=\()")
_CARRIED = "the ends of the one parameter or combination on which it depends, carried through it"
_INVERTED = "the values that its own test does not reject, with it as a parameter of the model"
_WALD = "Wald's, by the delta method"
_POLE = "It passes through infinity within the interval of its argument, so it has no ends."
_RATIO = (
    " If it is a ratio whose denominator may be 0, values far out on the other side are not "
    "rejected either, and its sign is unknown."
)
_FAR = 4  # Standard errors to a bound, beyond which that hardly moves an interval.
_TOO_NARROW = "This is Wald's interval, which is often too narrow in small samples."


@dataclass(frozen=True)
class Function:
    """g of the user's parameters at the places `used`."""

    g: Compiled
    used: Array

    @classmethod
    def parse(cls, text: str, design: Design) -> "Function":
        _limits.FORMULA_LENGTH.check(len(text))
        vocabulary, places, code = _WithFunctions(design), dict[int, str](), ""
        for _, token in vocabulary.tokens(text.strip()):
            if isinstance(token, Name):
                code += places.setdefault(vocabulary.place(token), f"p{len(places)}")
            else:
                code += token if isinstance(token, str) else repr(token)
        if not places or {"=", ";"} & set(code):
            raise EllipmixError(
                f"A derived quantity is an expression in the parameters, such as 'log(2)/k', not "
                f"{text!r}."
            )
        return cls(compiled(code, tuple(places.values()), ()), np.array(list(places)))

    def at(self, params: Array) -> tuple[Array, Array]:
        """The value (...) and the gradient (..., p) at the user's parameters (..., p)."""
        found = self.g.derivatives(list(np.moveaxis(params[..., self.used], -1, 0)), hessian=False)
        return found.value, found.gradient @ np.eye(params.shape[-1])[self.used]


class _WithFunctions(Vocabulary):
    def _first_token(self, text: str) -> tuple[int, Token]:
        call = _CALL.match(text)
        known = call and function_name(call[1]) in FUNCTIONS
        # A coefficient may itself be called log(dose).
        if call and known and not any(text.startswith(n) for n in self._exact if "(" in n):
            return call.end(), call[1]
        return super()._first_token(text)


def has_function(which: Any, design: Design) -> bool:
    """Whether these quantities can be read, but not all as linear combinations."""
    try:
        parse_combinations(which, design)
    except EllipmixError:
        texts = [which] if isinstance(which, str) else which
        with contextlib.suppress(EllipmixError, TypeError, AttributeError):
            return not isinstance(which, Mapping) and bool(
                [Function.parse(t, design) for t in texts]
            )
    return False


def derived(solution: Solution, given: Any, coverage: Coverage, method: Method) -> pd.DataFrame:
    """A row for each quantity: estimate, se, lower and upper."""
    texts = [given] if isinstance(given, str) else given
    if isinstance(texts, Sequence):
        texts = dict(zip(map(str, texts), texts, strict=True))
    if not (
        isinstance(texts, Mapping) and texts and all(isinstance(t, str) for t in texts.values())
    ):
        raise EllipmixError(
            f"Give an expression such as 'log(2)/k', a list of them, or a dict that names them, "
            f"not {given!r}."
        )
    rows, ways, problems, sources = [], dict[str, list[str]](), [], []
    for label, text in texts.items():
        function = Function.parse(text, solution.design)
        estimate, se = _estimate(solution.reported, function)
        if not (np.isfinite(estimate) and se > 0):
            raise EllipmixError(f"{text!r} has no finite value or no slope at the estimates.")
        way, found = _interval(solution, function, coverage, method)
        rows.append([estimate, se, *found.values[:, 0]])
        ways.setdefault(way, []).append(str(label))
        problems += (
            [_TOO_NARROW] if way == _WALD else [interval_problems(solution, found)[0].strip()]
        )
        sources.append([part[0] for part in found.sources()])
    table = pd.DataFrame(rows, list(texts), ["estimate", "se", "lower", "upper"])
    table = with_sources(with_notes(table, problems), *map(list, zip(*sources, strict=True)))
    table.attrs["sources"] = [
        *(
            f"{100 * coverage.level:g}% interval of {listing(own)}: {way}."
            for way, own in ways.items()
        ),
        *table.attrs["sources"],
    ]
    return table


def _estimate(solution: Solution, function: Function) -> tuple[float, float]:
    """With its standard error, by the delta method."""
    value, gradient = function.at(solution.params)
    row = gradient[function.used] @ solution.space.jacobian(solution.theta)[function.used]
    return float(value), float(np.sqrt(row @ solution.covariance() @ row))


def _interval(
    solution: Solution, function: Function, coverage: Coverage, method: Method
) -> tuple[str, Intervals]:
    if found := _carried(solution, function, coverage, method):
        return _CARRIED, found
    design = solution.design
    if isinstance(design, RegressionDesign) and function.used.max() < solution.space.mean.stop:
        quantity, freed = _as_parameter(solution, design, function)
        found = intervals(quantity, coverage, method)
        found.problem[np.isinf(found.values) & coverage.sides] += _RATIO
        if freed:
            found.problem[0] += f" This interval does not keep {freed} within its bounds."
        return _INVERTED, found
    estimate, se = _estimate(solution.reported, function)
    ends = estimate + np.array([[-1], [1]]) * np.c_[list(coverage.limits)] * se
    return _WALD, Intervals.of(ends, "")


@np.errstate(all="ignore")
def _carried(
    solution: Solution, function: Function, coverage: Coverage, method: Method
) -> Intervals | None:
    """If g depends on one linear combination alone, its range over that one's interval."""
    params = solution.params
    row = function.at(params)[1]
    nearby = params * (1 + 0.05 * np.random.default_rng(0).normal(size=(4, len(params))))
    across = (others := function.at(nearby)[1]) - np.outer(others @ row / (row @ row), row)
    if np.isnan(others).all() or np.any(
        np.abs(across) > 1e-9 * np.abs(row) * np.abs(others).max() / np.abs(row).max()
    ):
        return None
    combination = Quantities.of_rows(solution, pd.Index(["g"]), row[None], np.zeros(1))
    found = intervals(combination, coverage, method)
    ends, centre = found.values[:, 0], row @ params
    reach = np.clip(ends - centre, *(1e6 * combination.axis().se * [-1, 1]))
    steps = reach[:, None] * np.r_[np.geomspace(1e-7, 0.01, 20), np.linspace(0.0101, 1, 2000)]
    if np.isnan(ends).any():
        return found
    line = params + np.r_[steps[0, ::-1], steps[1]][:, None] * row / (row @ row)
    values, slopes = function.at(line)
    slopes, changes = slopes @ row, np.diff(values)
    if np.any((slopes[1:] * slopes[:-1] > 0) & (changes * slopes[1:] < 0)):  # Across a pole.
        found.problem[0] = _POLE
        return replace(found, values=np.array([[-np.inf], [np.inf]]))
    # Towards an infinite end it goes on, unless it has levelled off.
    endless = np.isinf(ends) & (np.abs(changes[[0, -1]]) > 1e-9)
    values[[0, -1]] = np.where(endless, changes[[0, -1]] * [-np.inf, np.inf], values[[0, -1]])
    return replace(found, values=np.array([[np.nanmin(values)], [np.nanmax(values)]]))


def _as_parameter(
    solution: Solution, design: RegressionDesign, function: Function
) -> tuple[Quantities, str]:
    """g as a coefficient, in place of one in which it is linear, or else the weightiest.

    Also returns that one's name, if it had a bound within reach.
    """
    space, frozen, used = solution.space, design.frozen, function.used
    to_user, params = space.matrix[used], solution.params
    se = np.sqrt(((to_user @ solution.covariance()) * to_user).sum(axis=1))
    share = np.abs(function.at(params)[1][used]) * se
    easy = np.isin(np.arange(len(used)), function.g.linear) & (share > 0.01 * share.max())
    room = np.minimum(params - space.lower, space.upper - params)[used] / se
    chosen = np.lexsort((share, easy, (room > _FAR) & (share > 0)))[-1]
    place = int(used[chosen])
    mean = ReparametrisedMean(
        frozen.structure.mean_function, function.g, used, place, params[space.mean]
    )
    names = design.names[space.mean]
    bounds = {name: ends for name, ends in design.mean.bounds.items() if name != names[place]}
    other = replace(frozen, mean=Reparametrised(names, mean, bounds))
    assert mean.start is not None
    params = np.r_[mean.start, params[space.mean.stop :]]
    refitted = restore_fit(other, solution.model.family, params, solution.estimated_df, ())
    row = np.eye(len(space))[[place]]
    quantity = Quantities.of_rows(refitted, pd.Index(["g"]), row, np.zeros(1))
    return quantity, names[place] * bool(room[chosen] <= _FAR)
