"""What R may ask. Most requests are methods of `Fit`; the rest add what R's methods need."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from ellipmix._analysis import prediction
from ellipmix._analysis.summary import summarize
from ellipmix._api import compare
from ellipmix._errors import warn
from ellipmix._fit import Fit
from ellipmix._for_r.design import RDesign, r_name, read_rows
from ellipmix._for_r.estimates import estimate
from ellipmix._for_r.wire import Record
from ellipmix._inputs.calls import as_correlation, as_variances
from ellipmix._inputs.residuals import grouping_columns
from ellipmix._model.correlation import CORRELATIONS
from ellipmix._model.variance import VARIANCES, follows_mean
from ellipmix._reports.frame import row_notes


def _correlation(text: str) -> Record:
    """What the text means, so that R can put the columns that it names into the model frame."""
    found = as_correlation(text)
    assert found is not None
    kind = _kind(found, CORRELATIONS)
    return {"kind": kind, "column": found.column, "groups": grouping_columns(found.group)}


def _variance(text: str) -> Record:
    (found,) = as_variances(text)
    return {
        "kind": _kind(found, VARIANCES),
        "column": None if follows_mean(found) else found.column,
    }


def _kind(structure: object, table: Mapping[str, object]) -> str:
    return next(name for name, kind in table.items() if kind is type(structure))


def _summary(fit: Fit, method: str | None = None) -> Record:
    summary = summarize(fit._fitted, method)
    notes = [*row_notes(summary.coefficients), *summary.notes]
    return vars(summary) | {"scatter": _varcorr(fit), "notes": notes}


def _varcorr(fit: Fit) -> Record:
    """The table, and Delta for each grouping."""
    design, table = fit._fitted.design, fit.varcorr()
    assert isinstance(design, RDesign)
    table[["effect", "with"]] = table[["effect", "with"]].map(r_name)
    effects = pd.Index([r_name(name) for term in design.random for name in term.names])
    owners = pd.Index([term.group for term in design.random for _ in term.names])
    whole = pd.DataFrame(fit.delta.to_numpy(), effects, effects)
    deltas = {group: whole.loc[owners == group, owners == group] for group in owners.unique()}
    return {"table": table, "deltas": deltas, "sigma2": fit.sigma2}


def _ranef(fit: Fit) -> Record:
    tables = prediction.ranef(fit._fitted)
    return {group: table.rename(columns=r_name) for group, table in tables.items()}


def _anova(fit: Fit, **options: Any) -> Record:
    table = fit.anova(**options)
    return {"table": table, "notes": [*row_notes(table), *fit._fitted.remarks]}


def _predict(fit: Fit, rows: Record | None = None, **options: Any) -> pd.DataFrame:
    return pd.DataFrame(fit.predict(rows and read_rows(rows), **options))


def _profile(fit: Fit, which: str, level: float, method: str, values: Any = None) -> Record:
    curves = fit.profile(which, values, method=method)
    return {"curves": curves, "interval": fit.confint(which, level, method=method)}


def _calibrate(fit: Fit, **options: Any) -> Record:
    result = fit.calibrate(**options)
    return vars(result) | {"table": result.table, "discrepancy": result.discrepancy()}


def _vcov(fit: Fit, information: str) -> pd.DataFrame:
    """emmeans and others make p-values of it, and print none of our notes."""
    for caution in () if fit.converged else fit._fitted.cautions:
        warn(caution)
    return fit.vcov(information)


REQUESTS: dict[str, Callable[..., Any]] = {
    "correlation": _correlation,
    "variance": _variance,
    "estimate": estimate,
    "summary": _summary,
    "varcorr": _varcorr,
    "vcov": _vcov,
    "icc": lambda fit: fit.icc,
    "test": Fit.test,
    "compare": compare,
    "anova": _anova,
    "confint": Fit.confint,
    "profile": _profile,
    "pairwise": Fit.pairwise,
    "ranef": _ranef,
    "predict": _predict,
    "residuals": Fit.residuals,
    "simulate": Fit.simulate,
    "bootstrap": Fit.bootstrap,
    "calibrate": _calibrate,
    "diagnostics": Fit.diagnostics,
    "envelope": Fit.envelope,
    "influence": Fit.influence,
    "compare_families": Fit.compare_families,
}
