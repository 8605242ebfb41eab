"""The p-values of several methods in many simulated samples."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ellipmix._arrays import Array
from ellipmix._inference.adjustment import Form
from ellipmix._inference.f_tests import NormalLinear
from ellipmix._inference.simulation import Experiment, Plan
from ellipmix._inference.statistics import Maxima, Statistics, statistics
from ellipmix._methods.method import Method
from ellipmix._methods.question import Contrasts, Question

#: For a bootstrap within each replicate. With 199, the levels 1%, 5% and 10% are still exact.
_INNER_REPLICATES = 199


@dataclass
class Trials(Statistics):
    """The statistics of each replicate, and the p-value (B, methods) that each method gives."""

    by_method: Array


def run_trials(
    experiment: Experiment,
    form: Form,
    methods: Sequence[Method],
    alternative: str,
    shift: Array | float,
    rows: Array,
) -> Trials:
    """`rows` plus `shift` are the responses less the origin of the experiment's model."""
    return experiment.each(rows + shift, partial(_trials, form, methods, alternative))


def _trials(
    form: Form, methods: Sequence[Method], alternative: str, experiment: Experiment, rows: Array
) -> Trials:
    model, (sample, fits) = experiment.model, experiment.fits(rows)
    forms = {form, *(method.form for method in methods)}
    found = {own: statistics(model, sample, fits, own) for own in forms}
    linear = NormalLinear(model, sample, fits.full.theta) if model.is_normal_linear else None
    contrasts = Contrasts.of(linear, experiment.restriction)
    # Seeded by the responses, so that no two tasks share their Monte Carlo error; and by their
    # leading digits alone, for the last ones differ between processors.
    digits = " ".join(f"{value:.4e}" for value in rows[0, :4])
    plan = Plan(_INNER_REPLICATES, zlib.crc32(digits.encode()), progress=False)
    questions = {
        own: Question(
            model, sample, fits.restriction, Maxima.of(fits), found[own], contrasts, alternative,
            plan, streams=np.arange(len(rows)),
        )
        for own in forms
    }  # fmt: skip
    pvalues = np.empty((len(rows), len(methods)))
    for j, method in enumerate(methods):
        verdicts = method.verdicts(questions[method.form])
        pvalues[:, j] = np.where(verdicts.converged, verdicts.pvalue, np.nan)
    return Trials(*vars(found[form]).values(), pvalues)  # type: ignore[call-arg]
