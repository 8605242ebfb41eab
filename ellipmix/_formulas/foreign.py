"""What other packages allow in a formula, and how it is written here."""

import re

from ellipmix._errors import EllipmixError, unknown
from ellipmix._formulas.tokens import enclosed, split
from ellipmix._formulas.transforms import FUNCTIONS, LATER_FUNCTIONS

#: mmrm's and glmmTMB's structures: our correlation, and whether each visit has its own variance.
_STRUCTURES = {
    "us": ("unstructured", True),
    "cs": ("cs", False),
    "homcs": ("cs", False),
    "csh": ("cs", True),
    "ar1": ("ar1", False),
    "ar1h": ("ar1", True),
    "hetar1": ("ar1", True),
    "toep": ("toeplitz", False),
    "homtoep": ("toeplitz", False),
    "toeph": ("toeplitz", True),
    "ad": ("antedependence", False),
    "adh": ("antedependence", True),
    "ou": ("car1", False),
    "sp_exp": ("exponential", False),
    "exp": ("exponential", False),
    "gau": ("gaussian", False),
    "sp_gau": ("gaussian", False),
}
_RANDOM_TERMS = {"us": "({}|{})", "diag": "({}||{})", "cs": "pdCompSymm({}|{})"}

_SMOOTH = "There are no penalised smooths. Use a spline with fixed df, such as ns(x, 3)."
_COMPUTE = "Compute it as a column of the data, within each group."
_ADVICE = {
    "cbind": (
        "A model has one continuous response, and no binomial family. For several responses, make "
        "the table long, or use fit_general. Predictors are joined with +."
    ),
    "Surv": "There are no models for censored data.",
    "ordered": "Write factor(x), or C(x, contr.poly) for polynomial contrasts.",
    "as.character": "Write factor(x).",
    "as.integer": "Write as.numeric(x) or floor(x).",
    "is.na": "Rows that miss a value are left out first. Compute it as a column of the data.",
    "ln": "Write log(x).",
    "pow": "Write I(x^2).",
    "rcs": "Write ns(x, df), with one df fewer than rcs has knots.",
    "pol": "Write poly(x, degree).",
    "strata": "Write factor(x) for a mean in each stratum, or variance='ident(x)' for a variance.",
    "cluster": "Write (1|id) for a random intercept of each cluster.",
    "weights": "Give the column as the argument `weights`.",
    **dict.fromkeys(["s", "te", "ti", "t2", "lo", "pspline"], _SMOOTH),
    **dict.fromkeys(["lag", "lead", "diff", "cumsum", "ave"], _COMPUTE),
}
_ADVICE["as.ordered"] = _ADVICE["ordered"]


def unknown_function(name: str) -> EllipmixError:
    if name in _ADVICE:
        return EllipmixError(f"A formula has no function {name}(). {_ADVICE[name]}")
    if nlme := re.match("(cor|var)[A-Z]", name):
        argument = {"cor": "correlation", "var": "variance"}[nlme[1]]
        return EllipmixError(f"{name}() is not a term. Give it as {argument}='{name}(...)'.")
    return unknown("function", name, FUNCTIONS | LATER_FUNCTIONS, strict=True)


def refuse_structure(text: str) -> None:
    """Refuse a term that stands for random effects or a covariance elsewhere, with our spelling."""
    name = text.partition("(")[0].strip()
    if name == "Error" and (strata := enclosed(text, name)):
        raise EllipmixError(f"{text} is aov's spelling. {_as_intercepts(strata)}")
    if name not in _STRUCTURES | _RANDOM_TERMS:
        return
    sides = [side for _, side in split(enclosed(text, name) or "", "|")]
    # exp(a | b) may be logic, but glmmTMB drops the intercept, as in exp(place + 0 | g).
    visits = [part for _, part in split(sides[0], "+", "-") if part not in ("", "0", "1")]
    if len(sides) != 2 or (name == "exp" and len(split(sides[0], "+", "-")) == 1):
        return
    ways = []
    if name in _STRUCTURES and visits:
        kind, has_variances = _STRUCTURES[name]
        *by, group = (part for _, part in split(sides[1], "/"))
        inside = group if kind == "cs" else f"{visits[0]}|{group}"
        variance = f", variance='ident({':'.join([*by, visits[0]])})'" * has_variances
        strata = f", by={':'.join(by)}" * bool(by)
        ways.append(
            "For that covariance of the residuals, as in mmrm, leave the term out and give "
            f"correlation='{kind}({inside}{strata})'{variance}."
        )
    if name in _RANDOM_TERMS:
        ways.append(f"For random effects, write {_RANDOM_TERMS[name].format(*sides)}.")
    raise EllipmixError(" ".join([f"{text} is not a term of a formula here.", *ways]))


def _as_intercepts(strata: str) -> str:
    (_, unit), *within = split(strata, "/")
    inner = "/".join(part for _, part in within)
    if not inner:
        return f"Write (1|{unit})."
    factors = [part for _, part in split(enclosed(inner) or inner, "*", "+")]
    terms = [f"(1|{unit}:{name})" for name in factors]
    if len(factors) > 1:
        return f"Write (1|{unit}) + {' + '.join(terms)}."
    return f"Write (1|{unit}) if each {unit} has one row for each {inner}, or else (1|{strata})."
