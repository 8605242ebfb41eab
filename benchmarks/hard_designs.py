"""The designs in which a small-sample test is hardest pressed, for size.py and families.py.

In F1 to F9 the model is right and few degrees of freedom are left. In W1 to W8 it is wrong.
Unless stated, errors and random intercepts are standard normal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

Noise = Callable[[pd.DataFrame, np.random.Generator, int], np.ndarray]


@dataclass(frozen=True)
class Design:
    """`noise` gives (samples, rows) responses for which `hypothesis` is true."""

    label: str
    data: pd.DataFrame
    formula: str
    hypothesis: str
    noise: Noise
    options: dict = field(default_factory=dict)
    #: The column that an effect multiplies, for power.
    effect: str = "treated"


def layout(sizes: Sequence[int], arms: Sequence[int]) -> pd.DataFrame:
    """Groups of these sizes, of which the first arms[0] are in the arm a, and so on."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    arm = np.repeat(list("abcd"[: len(arms)]), arms)[group]
    time = np.concatenate([np.arange(size) for size in sizes])
    data = pd.DataFrame({"id": group, "arm": arm, "time": time, "treated": 1.0 * (arm == "b")})
    return data.assign(trend=data["treated"] * time)


def by_group(data, draws):
    return draws[:, data["id"]]


def shapes(data, samples):
    return (samples, data["id"].max() + 1), (samples, len(data))


def intercepts(variance: float = 1.0, slope_sd: float = 0.0) -> Noise:
    def noise(data, rng, samples):
        groups, rows = shapes(data, samples)
        slopes = by_group(data, rng.normal(0, slope_sd, groups)) * data["time"].to_numpy()
        return by_group(data, rng.normal(0, variance**0.5, groups)) + slopes + rng.normal(size=rows)

    return noise


def icc(share: float) -> Noise:
    return intercepts(share / (1 - share))


def autoregressive(rho: float, variance: float) -> Noise:
    def noise(data, rng, samples):
        group, time = data["id"].to_numpy(), data["time"].to_numpy()
        scatter = (variance + rho ** np.abs(time[:, None] - time)) * (group[:, None] == group)
        return rng.normal(size=(samples, len(data))) @ np.linalg.cholesky(scatter).T

    return noise


def unequal_rows(data, rng, samples):
    return rng.normal(size=(samples, len(data))) * np.where(data["arm"] == "a", 3, 1)


def unequal_groups(data, rng, samples):
    groups, rows = shapes(data, samples)
    scales = by_group(data, np.exp(rng.normal(0, 0.6, groups)))
    return by_group(data, rng.normal(size=groups)) + scales * rng.normal(size=rows)


def wild_rows(data, rng, samples):
    groups, rows = shapes(data, samples)
    scales = np.where(rng.random(rows) < 0.05, 6, 1)
    return by_group(data, rng.normal(size=groups)) + scales * rng.normal(size=rows)


def skewed(data, rng, samples):
    groups, rows = shapes(data, samples)
    return by_group(data, rng.exponential(size=groups)) + rng.exponential(size=rows)


def unequal_arms(data, rng, samples):
    groups, rows = shapes(data, samples)
    scales = np.where(data["arm"] == "a", 2.5, 1)
    return scales * by_group(data, rng.normal(size=groups)) + rng.normal(size=rows)


def student_t4(data, rng, samples):
    scales = by_group(data, np.sqrt(4 / rng.chisquare(4, shapes(data, samples)[0])))
    return scales * intercepts()(data, rng, samples)


def split_plot(lost: Sequence[int] = ()) -> pd.DataFrame:
    data = layout([5] * 6, [3, 3])
    return data.assign(block=data["id"] % 3).drop(index=list(lost))


def crossover() -> pd.DataFrame:
    data = layout([2] * 14, [7, 7])
    return data.assign(treated=1.0 * (data["treated"] == data["time"]))


ARM, TREND = "y ~ arm + (1|id)", "y ~ time + (1|id)"
BOTH = "y ~ time * arm + (1|id)"
PLOTS = "y ~ factor(block) + factor(time) + arm + (1|id)"
T4, SIX_BY_SIX = {"family": "student(4)"}, layout([8] * 12, [6, 6])
UNEVEN = layout([3, 12, 8, 5, 20, 7], [3, 3])
DROPOUTS = layout([4, 4, 4, 4, 4, 3, 2, 1] * 2, [8, 8])
BY_ARM = {"variance": "ident(arm)"}
UNSTRUCTURED = {"correlation": "unstructured(time|id)", "variance": "ident(time)"}

FEW_DF = [
    Design("F1", layout([10] * 4, [2, 2]), ARM, "arm", icc(0.5)),
    Design("F2", layout([10, 8, 12, 9], [2, 2]), ARM, "arm", icc(0.5)),
    Design("F3, ICC 0.5", layout([5] * 6, [3, 3]), ARM, "arm", icc(0.5)),
    Design("F3, ICC 0.01", layout([5] * 6, [3, 3]), ARM, "arm", icc(0.01)),
    Design("F4, ICC 0.3", UNEVEN, ARM, "arm", icc(0.3)),
    Design("F4, ICC 0.05", UNEVEN, ARM, "arm", icc(0.05)),
    Design("F5", split_plot(), PLOTS, "arm", intercepts(3)),
    Design("F6", split_plot(lost=[1, 23]), PLOTS, "arm", intercepts(3)),
    Design("F7", crossover(), "y ~ factor(id) + factor(time) + treated", "treated", intercepts()),
    Design("F8", layout([1] * 9, [3, 6]), "y ~ arm", "arm", unequal_rows, BY_ARM),
    Design(
        "F9", DROPOUTS, "y ~ factor(time) / arm", "factor(time)[3]:arm[T.b]",
        autoregressive(0.6, 0.0), UNSTRUCTURED,
    ),
]  # fmt: skip
WRONG = [
    Design("W1", SIX_BY_SIX, ARM, "arm", unequal_groups, T4),
    Design("W2", SIX_BY_SIX, ARM, "arm", wild_rows, T4),
    Design("W3", SIX_BY_SIX, ARM, "arm", skewed, T4),
    Design("W4", layout([6] * 10, [10]), TREND, "time", intercepts(), T4, "time"),
    Design("W5", layout([6] * 10, [10]), TREND, "time", intercepts(1, 0.3), {}, "time"),
    Design("W6", layout([6] * 12, [4, 4, 4]), BOTH, "time:arm", intercepts(1, 0.3), {}, "trend"),
    Design("W7", layout([8] * 8, [4, 4]), BOTH, "time:arm", autoregressive(0.7, 0.5), {}, "trend"),
    Design("W8", layout([5] * 12, [4, 8]), ARM, "arm", unequal_arms),
]
