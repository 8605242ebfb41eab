"""A fit's correlation and variance functions, as structures.R reads them."""

from typing import Any

import numpy as np

from ellipmix._design.regression import RegressionDesign
from ellipmix._model.residual_terms import VarianceTerm
from ellipmix._model.variance import Variance

WRITTEN_OUT = (
    "nlme has no class for {}, so R was given its matrices as a class of our own. The likelihood "
    "and the search are still nlme's."
)


def is_in_nlme(design: RegressionDesign) -> bool:
    """Whether nlme has a class for the correlation, which then must not repeat a place."""
    written, term = design.residual.correlation, design.structure.residual.correlation
    if written is None or term is None:
        return True
    return bool(written._own("_in_nlme")) and not written.by and not term.has_repeats


def correlation_data(design: RegressionDesign) -> dict[str, Any]:
    written, term = design.residual.correlation, design.structure.residual.correlation
    assert written
    assert term
    options = {name: getattr(written, name) for name in written._options}
    if is_in_nlme(design):
        x = written._nlme_positions(term.x, term.groups)
        return {"kind": written._own("_in_nlme"), "x": x.reshape(len(x), -1), "options": options}
    space, x = design.structure.space, term.x.reshape(len(term.x), -1)
    start = space.to_user(design.structure.ordinary(np.zeros((1, len(space))))[0])
    lower, upper = (ends[term.place] for ends in space.ranges)
    parts = term.structure._strata_of(len(term.parameters))
    return {
        "kind": "corWritten",
        "x": np.arange(len(x))[:, None] + 1,
        "options": options,
        "written": {
            "name": written._kind,
            "x": x[:, :-1] if written.by else x,
            "stratum": (x[:, -1] if written.by else np.zeros(len(x))) + 1,
            "parts": [np.arange(own.start, own.stop) + 1 for own in parts],
            "start": start[term.place],
            "lower": lower,
            "upper": upper,
        },
    }


def variance_data(written: Variance, term: VarianceTerm) -> dict[str, Any]:
    """Strata are numbered from 1, those of ident too."""
    strata = term.x if term.structure.categorical else term.strata
    return {
        "kind": term.structure._own("_in_nlme"),
        "x": term.x,
        "own_fit": written._follows_mean,
        "strata": None if strata is None else strata + 1,
        "typical": np.array([one.start for one in term.parameters]),
    }
