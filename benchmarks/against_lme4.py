"""Does ellipmix reach the maximum that lme4 reaches? Needs R, lme4 and rpy2.

    python benchmarks/against_lme4.py [--designs 300] [--seed 1] [--crossed]

The designs are random and unbalanced, with 1 to 4 random effects, 5 to 40 groups, and true
variances that are often zero. With --crossed they have two or three crossed factors of 4 to 20
levels, often with slopes, and up to 60% of the cells empty. The status is 1 if any fit is refused,
does not converge, or ends more than 1e-6 below lmer's ML fit with the better of two optimisers.
"""

import argparse
import sys
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import ellipmix as em

TOLERANCE = 1e-6
_LMER = """
function(formula, columns) {
  fit_with <- function(optimizer) {
    control <- lme4::lmerControl(optimizer, calc.derivs = FALSE, check.nobs.vs.nRE = "ignore")
    fit <- lme4::lmer(as.formula(formula), as.data.frame(columns), REML = FALSE, control = control)
    as.numeric(logLik(fit))
  }
  suppressWarnings(suppressMessages(max(fit_with("nloptwrap"), fit_with("bobyqa"))))
}
"""


def random_design(seed: int, number: int) -> tuple[str, pd.DataFrame]:
    """A formula that both packages read alike, and normal data for it."""
    rng = np.random.default_rng([seed, number])
    effects, groups = int(rng.integers(1, 5)), int(rng.integers(5, 41))
    group = np.repeat(np.arange(groups), rng.integers(effects, effects + 8, groups))
    x = rng.normal(rng.normal(size=3), np.exp(rng.normal(0, 0.5, 3)), (len(group), 3))
    z = np.column_stack([np.ones(len(group)), x])[:, :effects]
    sd = np.exp(rng.normal(-0.5, 1, effects)) * (rng.random(effects) > 0.4)
    mixing = rng.normal(size=(effects, effects))
    b = rng.normal(size=(groups, effects)) @ (mixing / np.linalg.norm(mixing, axis=0)) * sd
    y = 1 + x @ rng.normal(size=3) + (z * b[group]).sum(axis=1) + rng.normal(size=len(group))
    names = ["x1", "x2", "x3"]
    bar = "||" if effects > 1 and rng.random() < 0.2 else "|"
    formula = f"y ~ x1 + x2 + x3 + ({' + '.join(['1', *names[: effects - 1]])} {bar} g)"
    return formula, pd.DataFrame(x, columns=names).assign(y=y, g=group)


def crossed_design(seed: int, number: int) -> tuple[str, pd.DataFrame]:
    rng = np.random.default_rng([seed, number, 2])
    subject, item = np.indices((rng.integers(6, 21), rng.integers(4, 16))).reshape(2, -1)
    factors = {"subject": subject, "item": item}
    if rng.random() < 0.2:
        factors["rater"] = rng.integers(rng.integers(4, 8), size=len(item))
    x = rng.normal(rng.normal(), 1, len(item)) if rng.random() < 0.5 else (subject + item) % 2
    y, terms = 1 + rng.normal() * x + rng.normal(size=len(x)), []
    for name, codes in factors.items():
        sd = np.exp(rng.normal(-0.5, 1, 2)) * (rng.random(2) > 0.3)
        level, slope = (rng.normal(size=(2, 2)) @ rng.normal(size=(2, codes.max() + 1)))[:, codes]
        effects = rng.choice(["1 |", "x |", "x ||"], p=[0.35, 0.5, 0.15])
        y = y + sd[0] * level + ("x" in effects) * sd[1] * slope * x
        terms.append(f"({effects} {name})")
    data = pd.DataFrame({**factors, "x": x, "y": y})
    kept = max(24, round(len(data) * rng.uniform(0.4, 1)))
    return f"y ~ x + {' + '.join(terms)}", data.sample(kept, random_state=rng)


def lme4_loglik(formula: str, data: pd.DataFrame) -> float:
    from rpy2 import robjects

    columns = {name: robjects.FloatVector(data[name]) for name in data.columns}
    return float(_lmer()(formula, robjects.ListVector(columns))[0])


@cache
def _lmer() -> Any:
    from rpy2 import robjects

    return robjects.r(_LMER)


def compare(seed: int, number: int, crossed: bool = False) -> dict[str, Any]:
    """`lead` is our log-likelihood less lme4's; `failure` is empty if all is well."""
    formula, data = (crossed_design if crossed else random_design)(seed, number)
    try:
        m = em.fit(formula, data)
    except em.EllipmixError as error:
        return {"lead": np.nan, "singular": False, "failure": f"refused: {error}"}
    lead, failure = m.loglik - lme4_loglik(formula, data), ""
    if not m.converged:
        failure = "did not converge"
    elif not lead >= -TOLERANCE:
        failure = f"{-lead:.2g} below lme4 in {formula}"
    return {"lead": lead, "singular": m.singular, "failure": failure}


def main() -> int:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("--designs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--crossed", action="store_true")
    options = parser.parse_args()
    found = pd.DataFrame(
        [compare(options.seed, j, options.crossed) for j in range(options.designs)]
    )
    lead, failures = found["lead"], found.loc[found["failure"] != "", "failure"]
    print(f"{len(found)} designs, of which {found['singular'].sum()} have a singular fit")
    print(f"Log-likelihoods within {TOLERANCE:g}: {(lead.abs() <= TOLERANCE).sum()}")
    print(f"ellipmix higher: {(lead > TOLERANCE).sum()} (its largest lead is {lead.max():.2g})")
    print(f"lme4 higher: {(lead < -TOLERANCE).sum()} (its largest lead is {-lead.min():.2g})")
    for number, failure in failures.items():
        print(f"FAILED design {number}: {failure}")
    return 1 if len(failures) else 0


if __name__ == "__main__":
    sys.exit(main())
