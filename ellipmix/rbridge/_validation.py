"""Fit the same model in R, and compare."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError, check_choice
from ellipmix._fit import Fit
from ellipmix._tests.nulls import parse_null
from ellipmix._tests.outcomes import null_fits
from ellipmix.rbridge import _session
from ellipmix.rbridge._comparison import Validation
from ellipmix.rbridge._problem import Coefficients, Problem
from ellipmix.rbridge._structures import WRITTEN_OUT, is_in_nlme


@dataclass(frozen=True)
class _Tolerance:
    loglik: float
    estimate: float  # In standard errors, which suits any units, and a variance of zero too.


_AT_MAXIMUM = _Tolerance(1e-5, 1e-3)
#: nlme ends its turns early, and reports the log-likelihood of the last but one.
_IN_TURNS = _Tolerance(0.05, 0.05)
_LR = 4 * _AT_MAXIMUM.loglik  # Twice the difference of two log-likelihoods.

_FROZEN = (
    "This model is fitted in turns, so nlme's figures agree less closely, and neither side is a "
    "maximum. LR is R's for the linear model of our last turn, on which the tests rest."
)
_TRY_NLS = " With against='lme4', R uses nls, which is sturdier than gnls."
_NO_BOUNDS = "R was given no bounds. Where one of its fits goes beyond them, it cannot agree."

#: What the R functions fit_nlme and fit_lme4 return.
Found = dict[str, Any]


def validate(
    m: Fit, against: str = "nlme", *, hypothesis: str | Sequence[str] | None = None
) -> Validation:
    """Check a fit by fitting the same model in R.

    R searches from its own starting values. If it then disagrees without a higher likelihood, it
    searches again from our estimates, so that R's likelihood decides whether they are a maximum.

    Parameters
    ----------
    m : Fit
        A model with normal errors. One that reports REML is compared by maximum likelihood.
    against : {"nlme", "lme4"}
        R's package.
    hypothesis : str or list of str, optional
        What LR tests, as for `Fit.test`, on coefficients only. By default the last term; for a
        nonlinear mean, that the last parameter lies two standard errors higher.

    Returns
    -------
    Validation
        The estimates, standard errors, log-likelihood and LR of both sides. It is true if they
        agree.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> bool(em.rbridge.validate(m, "nlme", hypothesis="age"))
    True
    """
    check_choice("package", against, ("nlme", "lme4"))
    if isinstance(m, Fit) and m.reml:  # R is asked for maximum likelihood, on which the tests rest.
        m = Fit(replace(m._solution, reml=False), m._reader)
    problem = Problem(m)
    problem.check_package(against)
    if hypothesis is None:
        hypothesis = _default_hypothesis(problem)
    null = None if hypothesis is None else _null(problem, hypothesis)
    _session.package_version(against)

    peer, ours, loglik = _Peer(problem, against), _Estimates(problem), m.loglik
    if not is_in_nlme(problem.design):
        peer.notes.append(WRITTEN_OUT.format(problem.design.residual.correlation))
    peer.notes += [_FROZEN] * problem.in_turns + [_NO_BOUNDS] * bool(problem.design.mean.bounds)

    def settled(found: Found) -> bool:
        higher = found["loglik"][0] > loglik + _AT_MAXIMUM.loglik and not problem.in_turns
        return higher or all(ours.beside(found)["ok"])

    free = Coefficients.unrestricted(len(m.coef))
    found, own_loglik = peer.fit("the model", free, lambda: m.params.to_numpy(), settled)
    table, tested = ours.beside(found), None
    if hypothesis is None or null is None:
        peer.notes.append("LR is not compared: a null model would have no coefficient to fit.")
    else:
        test, full = m.test(hypothesis, method="normalized"), found
        if problem.in_turns:
            peer = replace(peer, problem=Problem(m, frozen=True))
            full = peer.reach("the linear model", free, lambda: m.params.to_numpy(), loglik)
        smaller = peer.reach(
            "the null model", null, lambda: _null_params(m, hypothesis), test.loglik_null
        )
        lr = 2 * (full["loglik"] - smaller["loglik"])
        table, tested = pd.concat([table, _rows(["LR"], test.lr, lr, _LR)]), test.hypothesis

    package = "stats" if found["engine"][0] in ("lm", "nls") else against
    return Validation(
        ok=bool(table["ok"].all()),
        higher=_higher(loglik, own_loglik, found["loglik"][0], ours.tolerance.loglik),
        engine=found["engine"][0],
        package=f"{package} {_session.package_version(package)}",
        hypothesis=tested,
        table=table.rename_axis("quantity"),
        notes=(*peer.notes, *m.notes),
    )


class _Estimates:
    """What a user reads from the fit, through the same attributes."""

    def __init__(self, problem: Problem) -> None:
        m, self.first = problem.m, len(problem.m.coef)
        self.coef, self.se, self.loglik = m.coef, m.se, m.loglik
        self.tolerance = _IN_TURNS if problem.in_turns else _AT_MAXIMUM
        deltas, corner, scatter = m.delta.to_numpy(), 0, list[float]()
        for term in problem.design.random:
            delta = deltas[corner:, corner:][: len(term.names), : len(term.names)]
            scatter += [delta[term.position == j][0] for j in range(len(term.parameters))]
            corner += len(term.names)
        others = m.params.iloc[self.first + len(scatter) + 1 :]
        self.scatter = pd.Series([*scatter, m.sigma2, *others], m.params.index[self.first :])
        self.scatter_se = np.sqrt(np.diag(m.vcov()))[self.first :]

    def beside(self, found: Found) -> pd.DataFrame:
        share = self.tolerance.estimate
        tolerance = share * found["se"]
        parts = [
            _rows(self.coef.index, self.coef, found["coefficients"], tolerance),
            _rows([f"se({name})" for name in self.se.index], self.se, found["se"], tolerance),
            _rows(self.scatter.index, self.scatter, found["scatter"], share * self.scatter_se),
            _rows(["logLik"], self.loglik, found["loglik"], self.tolerance.loglik),
        ]
        return pd.concat(parts)


@dataclass
class _Peer:
    """R's side of the comparison, with what happened in its searches."""

    problem: Problem
    package: str
    notes: list[str] = field(default_factory=list)

    def fit(
        self,
        what: str,
        coefficients: Coefficients,
        our_params: Callable[[], Array],
        settled: Callable[[Found], bool],
    ) -> tuple[Found, float]:
        """R's best fit, and the log-likelihood that R reached without our help."""
        function, data = f"fit_{self.package}", self.problem.data(coefficients)
        own = _attempt(function, data, None)
        best, own_loglik = own, own["loglik"][0]
        if "error" in own or not settled(own):
            again = _attempt(function, data, self.problem.start(coefficients, our_params()))
            if "error" in own and "error" in again:
                raise EllipmixError(
                    f"{self.package} could not fit {what}, from its starting values or from ours. "
                    f"R stopped with: {own['error']}. Centre and scale the predictors, or compare "
                    "a simpler model." + _TRY_NLS * self.problem.suits_nls(self.package)
                )
            if again["loglik"][0] > own_loglik - _AT_MAXIMUM.loglik or (
                self.problem.in_turns and "error" not in again and settled(again)
            ):
                best = again
                self.notes.append(_restart_note(what, own, again))
        self.notes += [f"R warned while fitting {what}: {text}" for text in best["warnings"]]
        return best, own_loglik

    def reach(
        self, what: str, coefficients: Coefficients, our_params: Callable[[], Array], loglik: float
    ) -> Found:
        """R's fit, with our help unless it reaches our log-likelihood by itself."""
        least = loglik - _AT_MAXIMUM.loglik
        return self.fit(what, coefficients, our_params, lambda own: own["loglik"][0] > least)[0]


def _attempt(function: str, data: dict[str, Any], start: dict[str, Any] | None) -> Found:
    try:
        found: Found = _session.call(function, data, start)
    except _session.RError as error:
        return {"error": str(error), "loglik": [-np.inf]}
    return found


def _restart_note(what: str, own: Found, again: Found) -> str:
    gain = again["loglik"][0] - own["loglik"][0]
    if "error" in own:
        ending = f"failed ({own['error']})"
    elif gain > _AT_MAXIMUM.loglik:
        ending = f"ended {gain:.2g} lower in log-likelihood"
    elif gain < -_AT_MAXIMUM.loglik:
        ending = f"ended its turns elsewhere, {-gain:.2g} higher in log-likelihood"
    else:
        ending = "ended at the same log-likelihood, with less precise estimates"
    return (
        f"R's figures for {what} come from a search that began at our estimates. Its own {ending}."
    )


def _rows(names: Any, ours: Any, theirs: Array, tolerance: Array | float) -> pd.DataFrame:
    difference = np.asarray(ours) - theirs
    columns = {
        "ellipmix": np.asarray(ours),
        "R": theirs,
        "difference": difference,
        "tolerance": tolerance,
        "ok": np.abs(difference) <= tolerance,
    }
    return pd.DataFrame(columns, list(names))


def _higher(ours: float, unaided: float, best: float, tolerance: float) -> str:
    """R gets the credit for beating us from any start, but none for merely staying at ours."""
    if best > ours + tolerance:
        return "R"
    return "ellipmix" if unaided < ours - tolerance else "neither"


def _default_hypothesis(problem: Problem) -> str | None:
    m, design = problem.m, problem.design
    if len(m.coef) < 2:
        return None
    for term in reversed(design.terms):
        is_highest = not any(other.contains(term) for other in design.terms)
        if is_highest and 0 < len(design.coefficients_of(term)) < len(m.coef):
            return term.name
    # Zero can leave a curve undefined. The value is rounded to a tenth of a standard error.
    se = m.se.iloc[-1]
    if not se > 0:
        raise EllipmixError("The fit has no standard errors to suggest a test. Give `hypothesis`.")
    value = round(m.coef.iloc[-1] + 2 * se, 1 - int(np.floor(np.log10(se))))
    return f"{m.coef.index[-1]} = {value:.12g}"


def _null(problem: Problem, hypothesis: str | Sequence[str]) -> Coefficients:
    coefficients = Coefficients.under(*problem.restriction(hypothesis))
    if not len(coefficients.free):
        raise EllipmixError(
            "The hypothesis leaves R no coefficient to fit. Choose one that leaves at least one."
        )
    return coefficients


def _null_params(m: Fit, hypothesis: str | Sequence[str]) -> Array:
    solution = m._solution
    fits = null_fits(solution, parse_null(solution, hypothesis).restriction)
    return solution.space.to_user(fits.null.theta[0])
