"""A fit's model as the arrays from which R fits it again, or the reason why R cannot."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ellipmix._arrays import Array
from ellipmix._curves.linearised import LinearisedDesign
from ellipmix._curves.nonlinear import Nonlinear
from ellipmix._data.columns import Factor
from ellipmix._design.hypothesis import parse_hypothesis
from ellipmix._design.random_terms import RandomTerm
from ellipmix._design.regression import regression_of
from ellipmix._errors import EllipmixError, listing
from ellipmix._fit import Fit
from ellipmix._model.families import is_normal
from ellipmix.rbridge._curve import Tree, curve_tree
from ellipmix.rbridge._structures import correlation_data, variance_data


@dataclass(frozen=True)
class Coefficients:
    """beta = shift + basis @ beta[free]: all coefficients, or those that a hypothesis leaves."""

    shift: Array
    basis: Array
    free: Array

    @classmethod
    def under(cls, matrix: Array, values: Array) -> "Coefficients":
        """Solve matrix @ beta = values for some coefficients; the others keep their meaning."""
        count = matrix.shape[1]
        solved = scipy.linalg.qr(matrix, pivoting=True)[2][: len(matrix)]
        free = np.setdiff1d(np.arange(count), solved)
        shift, basis = np.zeros(count), np.eye(count)[:, free]
        shift[solved] = np.linalg.solve(matrix[:, solved], values)
        basis[solved] = -np.linalg.solve(matrix[:, solved], matrix[:, free])
        return cls(shift, basis, free)

    @classmethod
    def unrestricted(cls, count: int) -> "Coefficients":
        return cls(np.zeros(count), np.eye(count), np.arange(count))

    def trees(self) -> list[Tree]:
        trees: list[Tree] = []
        for shift, row in zip(self.shift.tolist(), self.basis, strict=True):
            tree: Tree = shift
            for j in np.flatnonzero(row):
                tree = ["+", tree, ["*", float(row[j]), f"p{j + 1}"]]
            trees.append(tree)
        return trees


class Problem:
    """The model of `m`, which must have normal errors and structures that R knows.

    If it is fitted in turns, `frozen` asks for the linear model of the last, which the tests use.
    """

    def __init__(self, m: Fit, frozen: bool = False) -> None:
        if not isinstance(m, Fit):
            raise EllipmixError(f"Give a fit, as fit() returns it, not {type(m).__name__}.")
        design = regression_of(
            m._solution.design,
            "R cannot fit a model from fit_general(). If it is a regression, write it for fit() "
            "or fit_nonlinear().",
        )
        if not is_normal(m.family):
            raise EllipmixError(
                f"nlme and lme4 fit only normal errors, and this fit has {m.family}. Compare the "
                "same model with family='normal'."
            )
        if m.coef.empty:
            raise EllipmixError("The model leaves R no coefficient to fit. Add an intercept.")
        design = design.frozen if frozen else design
        self.m, self.design, self.residual = m, design, design.structure.residual
        self._linearised = design if isinstance(design, LinearisedDesign) else None
        self.in_turns = self._linearised is not None
        #: The variance functions that have parameters.
        self.variances = [t for t in self.residual.variances if t.parameters]
        self._check_structures()
        if on_bound := [name for name in m._solution.pinned if name in m.coef]:
            raise EllipmixError(
                f"{listing(on_bound)} lies on its bound, and R is given no bounds. Compare the "
                "curve with that value written in."
            )

    @property
    def beyond_lme4(self) -> str | None:
        """A part of the model that nlme has and lme4 lacks."""
        if term := self.residual.correlation or next(iter(self.variances), None):
            return str(term.structure)
        if shared := next((t for t in self.design.random if t.pattern.shares_variance), None):
            return f"{shared.pattern.name} for {shared.group!r}"
        curved = self.design.random and not self.design.mean.is_linear
        return "a nonlinear mean with random effects" if curved else None

    def suits_nls(self, tried: str) -> bool:
        return tried == "nlme" and not self.design.mean.is_linear and not self.beyond_lme4

    def check_package(self, package: str) -> None:
        if package == "nlme":
            self._check_nesting()
        elif self.beyond_lme4:
            raise EllipmixError(f"lme4 cannot fit {self.beyond_lme4}. Use against='nlme'.")

    def restriction(self, hypothesis: str | Sequence[str]) -> tuple[Array, Array]:
        """The hypothesis as matrix @ coefficients = values."""
        parsed, count = parse_hypothesis(hypothesis, self.m._solution.design), len(self.design.kept)
        if parsed.matrix[:, count:].any():
            raise EllipmixError(
                f"R can test only coefficients, and {parsed.text!r} involves the scatter. "
                "Choose a term, or an equation in coefficients."
            )
        return parsed.matrix[:, :count], parsed.values

    def data(self, coefficients: Coefficients) -> dict[str, Any]:
        """What problem.R reads."""
        design, rows = self.design, self.design.rows
        known = [term.x for term in self.residual.variances if not term.parameters]
        random = [rows.random[j] for j in design.order]  # Not linearised, as `design.random` are.
        written = zip(design.residual.variances, self.residual.variances, strict=False)
        data = {
            "y": design.y - rows.offset,
            "x": rows.matrix,
            "curve": None,
            "known_variance": np.prod([np.ones(len(design.y)), *known], axis=0),
            "random": [self._random(term) for term in random],
            "offset": rows.offset if self.in_turns and rows.offset.any() else None,
            "correlation": self._correlation(),
            "variances": [variance_data(*pair) for pair in written if pair[1].parameters],
        }
        if not isinstance(design.mean, Nonlinear):
            x = rows.matrix[:, design.kept]
            return data | {"y": data["y"] - x @ coefficients.shift, "x": x @ coefficients.basis}
        mean, trees = (
            design.mean,
            dict(zip(design.kept.tolist(), coefficients.trees(), strict=True)),
        )
        owners = self._linearised.owners if self._linearised else {}
        effects = [
            (owners.get(name), f"z{j}_{k}")
            for j, term in enumerate(random, 1)
            for k, name in enumerate(term.names, 1)
        ]
        start = mean.function(rows.matrix, design.y, rows.offset).start[coefficients.free]
        return data | {"curve": curve_tree(mean, rows.matrix, trees, effects), "curve_start": start}

    def start(self, coefficients: Coefficients, params: Array) -> dict[str, Any]:
        """Our parameters as starting values for R, which takes Delta relative to sigma^2."""
        deltas, noise = [], np.mean(self.m.residuals() ** 2)
        places = self.design.places(len(self.design.kept))
        for term, place in zip(self.design.random, places, strict=True):
            # R factorises Delta, so a singular one is moved just inside the boundary.
            squares = term.matrix.T @ term.matrix / len(term.matrix)
            if term.pattern.shares_variance:
                squares = np.trace(squares) * np.eye(len(squares))
            inside = 1e-11 * noise * np.linalg.inv(squares)
            delta = term.delta(params[place]) + (inside + inside.T) / 2
            deltas.append((delta + 1e-14 * np.diag(np.diag(delta))) / params[self.residual.sigma2])
        correlation = self.residual.correlation
        return {
            "coefficients": params[coefficients.free],
            "deltas": deltas,
            "effects": list(self._linearised.point.effects) if self._linearised else None,
            "correlation": params[correlation.place] if correlation else None,
            "variances": [params[term.place] for term in self.variances],
        }

    def _random(self, term: RandomTerm) -> dict[str, Any]:
        return {
            "z": term.matrix,
            "group": term.factor.codes,
            "level": self._level(term.factor),
            "pattern": term.pattern.name,
            "position": term.position + 1,
        }

    def _level(self, factor: Factor) -> int:
        """The first random term with the same groups."""
        return [term.factor.has_groups_of(factor) for term in self.design.random].index(True)

    def _clusters(self) -> Factor:
        assert self.residual.correlation
        return Factor.of(self.residual.correlation.groups)

    def _correlation(self) -> dict[str, Any] | None:
        term, random = self.residual.correlation, self.design.random
        if term is None:
            return None
        clusters = self._clusters()
        return {
            **correlation_data(self.design),
            "group": clusters.codes,
            "own_level": not (random and random[-1].factor.has_groups_of(clusters)),
        }

    def _check_structures(self) -> None:
        spec = self.design.residual
        for structure in filter(None, (spec.correlation, *spec.variances)):
            if not structure._own("_name"):
                raise EllipmixError(
                    f"R has no counterpart of {structure}. Compare a built-in structure."
                )
        following = (t.structure for t in self.residual.variances if t.structure._follows_mean)
        if variance := next(following, None):
            raise EllipmixError(
                f"R has no maximum likelihood fit of {variance}: nlme reweights by the fitted "
                "values in turns, which is another estimator. Compare that one, with own=True."
            )

    def _check_nesting(self) -> None:
        random = self.design.random
        remedy = "Use against='lme4'."
        if self.beyond_lme4:
            remedy = f"Nor can lme4 fit {self.beyond_lme4}: compare a model without that."
        for outer, inner in itertools.pairwise(random):
            if not inner.factor.is_nested_in(outer.factor):
                raise EllipmixError(
                    f"nlme needs each grouping within the one before, and {inner.group!r} crosses "
                    f"{outer.group!r}. {remedy}"
                )
        term = self.residual.correlation
        if term and random and not self._clusters().is_nested_in(random[-1].factor):
            raise EllipmixError(
                f"nlme cannot fit {term.structure}, which reaches across the groups of "
                f"{random[-1].group!r}. Compare a correlation within those groups."
            )
