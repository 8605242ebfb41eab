"""The adjusted likelihood-ratio test, and the parametric bootstrap of the unadjusted one."""

from dataclasses import replace

import numpy as np
import scipy

from ellipmix._arrays import Array
from ellipmix._inference.adjustment import Form, Status
from ellipmix._inference.simulation import Experiment, Replicates, Truth
from ellipmix._inference.statistics import reported_names
from ellipmix._methods.inversion import followed
from ellipmix._methods.method import NOT_CONVERGED, Method, Verdicts, normal_root
from ellipmix._methods.question import Question
from ellipmix._methods.search import Intervals, Search

_DIVERGED = (
    "The published adjustment diverges as LR nears 0, and here it is larger than the statistic "
    "that it adjusts. Do not report this p-value: use method='normalized'."
)
_LARGE = (
    "The adjustment changes LR more than twofold, so the data hold very little information and "
    "even the adjusted p-value may be too small. Check the test's size with calibrate()."
)
REASONS = {
    Status.NOT_SMOOTH: "a group is fitted exactly, where this family's density has no curvature",
    Status.TESTED_ON_BOUNDARY: "the tested scatter parameters are estimated on their boundary",
    Status.INFORMATION: "an information matrix is not positive definite",
    Status.LOGARITHM: "the argument of its logarithm is not positive",
    Status.DEGENERATE: "a fit has a parameter at infinity, without effect, or at a corner",
}
TURNED = (
    "On the way from the estimate to this null value, the profile of the likelihood ends, or "
    "turns back towards a mirror image of the curve or another solution. The test is that of the "
    "turn, for no value beyond it is more plausible on the estimate's own branch."
)
_NO_FIT = "No null fit was found, so the test is unavailable. Check the null value."


class Adjusted(Method):
    """r* or LR**; r or LR where the adjustment is unavailable."""

    title = "the adjusted likelihood-ratio test"
    allows_boundary = True

    def __init__(self, form: Form) -> None:
        self.name, self.form = form.name, form

    @property
    def cited(self) -> str:
        return (
            "likelihood ratios with the small-sample adjustment of Melo, Ferrari and Patriota "
            f"(r* or LR**, {self.name} form)"
        )

    def verdicts(self, question: Question) -> Verdicts:
        found, df = question.found, question.df
        (adjusted, plain), values = reported_names(df), found.values(df)
        pvalue = found.reported_pvalue(df, question.alternative)
        verdicts = Verdicts.of(
            len(question),
            method=self.name,
            statistic=np.where(found.available, adjusted, plain).tolist(),
            value=np.where(found.available, values[adjusted], values[plain]),
            pvalue=pvalue,
            root=found.reported_root,
            converged=found.converged,
        )
        diverged = np.abs(found.shift) > np.maximum(np.abs(found.root), 0.5)
        diverged &= not self.form.normalize
        verdicts.remark[found.changes_twofold & (pvalue > 1e-4) & (pvalue < 0.1) & ~diverged] = (
            _LARGE
        )
        verdicts.problem[diverged] = _DIVERGED
        for status, reason in REASONS.items():
            verdicts.problem[found.status == status] = (
                f"{adjusted} is unavailable: {reason}. The p-value is that of the unadjusted "
                f"{plain}, which is often too small in small samples; bootstrap() gives a better "
                "one."
            )
        return _with_failures(verdicts, question)

    def intervals(self, search: Search) -> Intervals:
        found, ends, question = followed(
            search, lambda asked, _: asked.found.reported_root, self.name
        )
        note_fits_at_ends(found, ends, question)
        return found


class Unadjusted(Method):
    """r or LR against its asymptotic law, for comparison."""

    name = "unadjusted"
    title = "the unadjusted likelihood-ratio test"

    def verdicts(self, question: Question) -> Verdicts:
        found, df = question.found, question.df
        name = reported_names(df)[1]
        verdicts = Verdicts.of(
            len(question),
            method=self.name,
            statistic=name,
            value=found.values(df)[name],
            pvalue=found.pvalues(df, question.alternative)[name],
            root=found.root,
            converged=found.converged,
        )
        return _with_failures(verdicts, question)

    def intervals(self, search: Search) -> Intervals:
        found, ends, question = followed(search, lambda asked, _: asked.found.root, self.name)
        note_fits_at_ends(found, ends, question, adjusted=False)
        return found


class Bootstrap(Method):
    """LR, or r if it is one-sided, against its values in samples from the null fit."""

    name = "bootstrap"
    title = "the parametric bootstrap"
    allows_boundary = True

    def verdicts(self, question: Question) -> Verdicts:
        found = question.found
        verdicts = Verdicts.of(
            len(question), method=self.name, statistic=self.name, converged=found.converged
        )
        for j in np.flatnonzero(np.isfinite(found.root)):
            own = verdicts.replicates[j] = self._replicates(question[np.array([j])])
            verdicts.value[j], verdicts.pvalue[j] = own.observed, own.pvalue
            texts = verdicts.problem if has_many_failures(own) else verdicts.remark
            texts[j] = failures_note(own)
        verdicts.root = normal_root(verdicts.pvalue, found.root, question.alternative)
        return _with_failures(verdicts, question)

    def intervals(self, search: Search) -> Intervals:
        """Where r meets a critical value, simulated once, at an end of r's own interval."""
        coverage, every = search.coverage, np.arange(len(search))
        plain, (has_lower, has_upper) = Unadjusted().intervals(search), coverage.sides[:, 0]
        # An end of the range is no place to simulate: r has another law there.
        usable = np.isfinite(plain.values) & (plain.problem == "") & coverage.sides
        at_upper = ~usable[0] & has_upper if has_lower else np.ones(len(search), dtype=bool)
        near = coverage.z * np.where(at_upper, 1, -1)
        side = at_upper.astype(int), every
        values = np.where(usable[side], plain.values[side], search.axis.value(every, near))
        question = search.ask(every, values)
        tail = float(scipy.special.ndtr(-coverage.z)) * int(coverage.sides.sum())
        # Enough replicates for twenty beyond the critical value.
        plan = replace(question.plan, nsim=max(question.plan.nsim, min(round(20 / tail), 20_000)))
        question, critical = replace(question, plan=plan), np.full(len(search), np.nan)
        for j in np.flatnonzero(np.isfinite(question.found.root)):
            critical[j] = self._replicates(question[np.array([j])]).critical(tail)
        # A shift keeps the side of r for any critical value, even a negative one.
        factor = coverage.z / critical if coverage.sides.all() else np.ones(len(search))
        shift = (
            np.zeros(len(search))
            if coverage.sides.all()
            else np.sign(near) * (critical - coverage.z)
        )
        return followed(
            search, lambda asked, j: asked.found.root * factor[j] + shift[j], self.name
        )[0]

    def _replicates(self, one: Question) -> Replicates:
        restriction = one.restriction.through(one.fits.null, one.fits.turned)
        experiment = Experiment(one.model, one.fits.full, restriction)
        plan = replace(one.plan, stream=int(one.streams[0]))
        roots = plan.run(Truth(one.model, one.fits.null), experiment.roots)
        return Replicates.of(float(one.found.root[0]), roots, one.alternative)


def has_many_failures(replicates: Replicates) -> bool:
    return replicates.failed > 0.01 * len(replicates.values)


def failures_note(replicates: Replicates) -> str:
    failed, count = replicates.failed, len(replicates.values)
    if not failed:
        return ""
    least, most = ((1 + replicates.extreme + k) / (1 + count) for k in (0, failed))
    return (
        f"{failed} of {count} replicates did not converge and are left out. Had they "
        f"converged, the p-value would lie between {least:.4g} and {most:.4g}."
    )


def note_fits_at_ends(
    found: Intervals, ends: Array, question: Question | None, adjusted: bool = True
) -> None:
    if question is not None:
        texts = np.full(len(question), "", dtype=object)
        if adjusted:
            texts[~question.found.available] = "The {side} end is from r: r* is unavailable there."
        texts[~question.found.converged] = "The null fit at the {side} end did NOT converge."
        found.problem[ends] = texts


def _with_failures(verdicts: Verdicts, question: Question) -> Verdicts:
    found = question.found
    verdicts.remark[question.fits.turned] = TURNED
    verdicts.problem[~found.converged] = NOT_CONVERGED
    verdicts.problem[found.status == Status.NO_FIT] = _NO_FIT
    return verdicts
