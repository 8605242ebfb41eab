"""The power of a test by the number of groups, simulated, and the number that a target needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import scipy

from ellipmix._arrays import Array
from ellipmix._design.hypothesis import parse_hypothesis
from ellipmix._design.regression import RegressionDesign, regression_of
from ellipmix._design.replication import arms, with_groups
from ellipmix._errors import EllipmixError, as_count, check_probability
from ellipmix._estimates.solution import Solution, prepare
from ellipmix._inference.simulation import Experiment, Plan, Truth
from ellipmix._methods.auto import as_method
from ellipmix._methods.method import Method
from ellipmix._methods.replicates import run_trials
from ellipmix._reports.frame import with_notes
from ellipmix._reports.power import PowerTable
from ellipmix._tests.calibration import check_methods, interior_null
from ellipmix._tests.nulls import Null
from ellipmix._tests.resampling import ParameterValues, statements, truth_at

_MOST_GROUPS = 5_000
_OBSERVED = (
    "This is the power at the estimates. An effect that was chosen for being significant is "
    "usually overestimated: give the least one that matters in `at`."
)
_UNGROUPED = (
    "The model has no groups, so these are numbers of rows, and the factors keep their levels. "
    "To plan for more subjects or blocks, make them random, as in (1|subject)."
)
_FROM_ML = (
    "A scatter from maximum likelihood is too small in a small study, which overstates the power. "
    "Try larger values in `at`."
)


@dataclass(frozen=True)
class Study:
    """The next study: this fit's design with another number of groups."""

    null: Null
    hypothesis: str | Sequence[str]
    #: The user's parameters, from which samples are drawn.
    params: Array
    method: Method
    alternative: str
    alpha: float
    plan: Plan

    @property
    def design(self) -> RegressionDesign:
        refusal = (
            "power() needs a model from fit() or fit_nonlinear(). Use calibrate(power_at=...)."
        )
        return regression_of(self.null.solution.design, refusal)

    def rejections(self, count: int) -> tuple[float, float, str]:
        """The power with this many groups, its Monte Carlo error, and any problem."""
        try:
            design = with_groups(self.design, count)
            if design.names != self.design.names:
                raise EllipmixError("They do not identify all of the model's parameters.")
            model = prepare(design, self.null.solution.model.family)[0]
        except EllipmixError as error:
            return np.nan, np.nan, f"Unavailable with so few groups. {error}"
        stated, theta = (
            parse_hypothesis(self.hypothesis, design),
            model.space.from_user(self.params)[None],
        )
        experiment = Experiment(model, theta, model.space.restriction(stated.matrix, stated.values))
        analyse = partial(
            run_trials, experiment, self.method.form, [self.method], self.alternative, 0.0
        )
        pvalues = replace(self.plan, stream=count).run(Truth(model, theta), analyse).by_method[:, 0]
        if (missing := int(np.isnan(pvalues).sum())) == len(pvalues):
            return np.nan, np.nan, "Unavailable: no replicate gave a p-value."
        share = float(np.mean(pvalues <= self.alpha))
        problem = f"{missing} replicates gave no p-value, and count as not significant."
        se = math.sqrt(share * (1 - share) / len(pvalues))
        return share, se, problem if missing > 0.01 * len(pvalues) else ""


def power(
    solution: Solution,
    hypothesis: str | Sequence[str],
    groups: int | Sequence[int] | None,
    at: ParameterValues | None,
    target: float | None,
    alpha: float,
    alternative: str,
    name: str,
    plan: Plan,
) -> PowerTable:
    null, method = interior_null(solution, hypothesis, alternative), as_method(name)
    check_methods(null, [method])
    check_probability("alpha", alpha)
    solution, theta = null.solution, null.solution.reported.theta.copy()
    if solution.linear:  # ML's variances are too small, and would overstate the power.
        scatter = slice(solution.space.mean.stop, None)
        theta[scatter] = solution.linear.reml.theta[0, scatter]
    params = solution.space.to_user(truth_at(solution, theta, at).theta[0])
    study = Study(null, hypothesis, params, method, alternative, alpha, plan)
    sizes = np.bincount(arms(study.design).codes)
    step, now = int(sizes.sum() // np.gcd.reduce(sizes)), int(sizes.sum())
    if step > 2 * len(sizes):  # No small number keeps the shares exactly.
        step = len(sizes)
    if groups is None:
        groups = [now] if target else [now, step * round(1.5 * now / step), 2 * now]
    counts = [as_count("groups", count, 2) for count in np.ravel(groups).tolist()]
    if not counts:
        raise EllipmixError("`groups` must hold one or more numbers of groups, such as [12, 18].")
    if target is not None:
        check_probability("target", target)
    found = {count: study.rejections(count) for count in dict.fromkeys(counts)}
    needed = None if target is None else _needed(study, found, target, step)
    found = {n: own for n, own in found.items() if n in counts or not math.isnan(own[0])}
    unit = "groups" if study.design.group_name else "rows"
    if study.design.is_crossed:
        unit = f"levels of {study.design.subjects[0]}"
    table = pd.DataFrame.from_dict(found, "index", columns=["power", "se", "note"]).sort_index()
    problems = table.pop("note").tolist()
    table = PowerTable(with_notes(table.rename_axis("groups"), problems))
    where = "; ".join(statements(at)) if at else "the estimates"
    lines = [
        f"Power of {method.title} of {null.text} at the {100 * alpha:g}% level, at {where}. "
        + "The scatter is REML's, unless stated. " * bool(solution.linear)
        + f"{plan.nsim:,} samples each, seed {plan.seed}."
    ]
    if target is not None:
        lines.append(
            f"A power of {100 * target:g}% needs {needed} {unit} in all, in steps of {step}."
            if needed
            else f"No number of {unit} up to {max(found):,} has a power of {100 * target:g}%."
        )
    notes = [*null.cautions, *[_OBSERVED] * (not at), *[_UNGROUPED] * (unit == "rows")]
    notes += [*[_FROM_ML] * (not solution.linear), *solution.remarks]
    if study.design.is_crossed:
        notes.append(f"These are numbers of {unit}. The factors crossed with it keep their levels.")
    lines += [f"Note: {note}" for note in notes]
    table.attrs = {"needed": needed, "target": target, "sources": lines}
    return table


def _needed(
    study: Study, found: dict[int, tuple[float, float, str]], target: float, step: int
) -> int | None:
    """The least multiple of `step` with this power. It adds the numbers that it tries to `found`.

    The probit of the power is nearly a line in the root of the number of groups.
    """
    start, goal = float(scipy.special.ndtri(study.alpha / 2)), float(scipy.special.ndtri(target))
    while True:
        high = min((n for n, own in found.items() if own[0] >= target), default=None)
        low = max(
            (n for n, own in found.items() if not own[0] >= target and n < (high or math.inf)),
            default=1,
        )
        least, most = (
            low // step + 1,
            (math.ceil(high / step) - 1 if high else _MOST_GROUPS // step),
        )
        if least > most:
            return high
        last = list(found)[-1]
        z = float(scipy.special.ndtri(np.clip(np.nan_to_num(found[last][0]), 0.001, 0.999)))
        guess = last * min(((goal - start) / max(z - start, 0.1)) ** 2, 4)
        count = step * int(np.clip(round(guess / step), least, most))
        found[count] = study.rejections(count)
