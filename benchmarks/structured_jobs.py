"""The fits of speed.py whose scatter has a structure, each with the same fit in R."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import signal

import ellipmix as em

MIXED, CROSSED = "y ~ x + arm + (1|id)", "y ~ within + (within|id) + (within|t)"


@dataclass(frozen=True)
class Job:
    label: str
    groups: int
    rows: int
    formula: str
    #: R code that fits the same model to the data frame `d`.
    peer: str
    options: dict = field(default_factory=dict)

    def data(self, times: int = 1) -> pd.DataFrame:
        """Random intercepts and slopes, and AR(1) errors that are larger at odd times."""
        rng, groups = np.random.default_rng(1), times * self.groups
        group, t = np.divmod(np.arange(groups * self.rows), self.rows)
        x, within = rng.normal(size=len(t)), (group + t) % 2 - 0.5
        errors = signal.lfilter([1], [1, -0.5], rng.normal(size=(groups, self.rows))).ravel()
        y = rng.normal(size=groups)[group] + x + errors * (1 + t % 2 / 2)
        if self.formula == CROSSED:
            item, slope = rng.normal(0, 0.5, (2, self.rows))[:, t]
            y += item + (slope + rng.normal(0, 0.5, groups)[group]) * within
        data = pd.DataFrame({"id": group, "t": t + 1, "x": x, "within": within, "y": y})
        return data.assign(arm=group % 2, odd=t % 2, w=rng.uniform(0.5, 2, len(t)))

    def fit(self, data: pd.DataFrame) -> em.Fit:
        return em.fit(self.formula, data, **self.options)

    @property
    def function(self) -> str:
        return self.peer.split("(")[0]


def weights(groups: int, rows: int) -> Job:
    peer = f"lmer({MIXED}, d, weights = w, REML = FALSE)"
    return Job("Weights", groups, rows, MIXED, peer, {"weights": "w"})


def ident(groups: int, rows: int) -> Job:
    peer = "lme(y ~ x + arm, d, ~1|id, weights = varIdent(form = ~1|odd), method = 'ML')"
    return Job("`ident`", groups, rows, MIXED, peer, {"variance": "ident(odd)"})


def ar1(groups: int, rows: int) -> Job:
    peer = "lme(y ~ x + arm, d, ~1|id, corAR1(form = ~t), method = 'ML')"
    return Job("AR(1)", groups, rows, MIXED, peer, {"correlation": "ar1(t)"})


def unstructured(groups: int, rows: int) -> Job:
    formula = "y ~ x + factor(t) * arm"
    peer = f"gls({formula}, d, corSymm(form = ~t|id), varIdent(form = ~1|t), method = 'ML')"
    options = {"correlation": "unstructured(t|id)", "variance": "ident(t)"}
    return Job("Unstructured", groups, rows, formula, peer, options)


GROUPED = [
    weights(12, 300), weights(12, 3000), ident(12, 300), ident(12, 3000),
    ar1(30, 30), ar1(30, 300), unstructured(200, 6), unstructured(200, 12),
]  # fmt: skip
SUBJECTS_BY_ITEMS = Job(
    "Crossed, with slopes on both", 60, 40, CROSSED, f"lmer({CROSSED}, d, REML = FALSE)"
)
