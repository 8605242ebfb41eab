"""How often the tests reject a true hypothesis in ten small designs, at a nominal 5%.

Each sample has its own group sizes and covariates, is drawn with numpy alone, and goes through
`fit` and `test` as a user's data would. The status is nonzero if a row misses a requirement.

    python benchmarks/size.py [--samples 4000] [--jobs 2]
"""

import argparse
import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import ellipmix as em

LEVEL = 0.05


@dataclass(frozen=True)
class Row:
    label: str
    design: str
    arms: int
    formula: str
    hypothesis: str
    df_of_t: int | None = None

    @property
    def family(self) -> str:
        return f"student({self.df_of_t})" if self.df_of_t else "normal"


SLOPES = "y ~ x + arm + (x|id)"
ROWS = [
    Row("A", "A", 4, SLOPES, "arm"),
    Row("A", "A", 4, SLOPES, "arm", 4),
    Row("A, one coefficient", "A", 4, SLOPES, "arm[T.g2]"),
    Row("A, one coefficient", "A", 4, SLOPES, "arm[T.g2]", 4),
    Row("B, 2 arms", "B", 2, SLOPES, "arm"),
    Row("B, 2 arms", "B", 2, SLOPES, "arm", 4),
    Row("B, 3 arms", "B", 3, SLOPES, "arm"),
    Row("B, 3 arms, arm by time", "B", 3, "y ~ x * arm + (x|id)", "x:arm"),
    Row("C, 2 arms", "C", 2, "y ~ x + arm + (1|id)", "arm"),
    Row("C, 3 arms", "C", 3, "y ~ x + arm + (1|id)", "arm"),
]


def draw(row: Row, rng: np.random.Generator) -> pd.DataFrame:
    """One sample in which the arms do not differ."""
    if row.design == "A":
        times = [np.array([5, 10, 15, 30, 60])[:q] for q in rng.integers(1, 6, 16)]
        delta, sigma2 = [[500, 2], [2, 200]], 5
    elif row.design == "B":
        times = [np.arange(q) for q in rng.integers(3, 6, 12)]
        delta, sigma2 = [[1, 0], [0, 0.05]], 1
    else:
        times = [rng.normal(size=q) for q in rng.integers(2, 9, 9)]
        delta, sigma2 = [[0.3, 0], [0, 0]], 1
    count, x = len(times), np.concatenate(times)
    group = np.repeat(np.arange(count), [len(own) for own in times])
    effects = rng.multivariate_normal([0, 0], delta, count)[group]
    noise = effects[:, 0] + effects[:, 1] * x + rng.normal(0, sigma2**0.5, len(x))
    if row.df_of_t:
        noise /= np.sqrt(rng.chisquare(row.df_of_t, count) / row.df_of_t)[group]
    arm = [f"g{1 + j % row.arms}" for j in group]
    return pd.DataFrame({"id": group, "arm": arm, "x": x, "y": 0.7 + 0.5 * x + noise})


def one_sample(number: int, sample: int) -> dict[str, float]:
    row = ROWS[number]
    data = draw(row, np.random.default_rng([number, sample]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EllipmixWarning)  # The fields below say the same.
        test = em.fit(row.formula, data, family=row.family).test(row.hypothesis)
    rejected = test.pvalue < LEVEL
    return {
        "df": test.df,
        "Singular": test.singular,
        "LR": test.pvalues["LR"] < LEVEL,
        "Adjusted": rejected,
        "Unavailable": not test.adjusted,
        "Not converged": not test.converged,
        "Spurious": rejected and test.lr < stats.chi2.isf(LEVEL, test.df) / 2,
    }


def meets_requirements(percent: pd.Series) -> bool:
    return bool(
        3.3 <= percent["Adjusted"] <= 6.5
        and percent["Not converged"] < 0.1
        and percent["Unavailable"] < 1.5
        and percent["Spurious"] < 0.2
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=4000)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()

    digits = {
        "Singular": 0,
        "LR": 1,
        "Adjusted": 1,
        "Unavailable": 2,
        "Not converged": 2,
        "Spurious": 2,
    }
    print("| Design | Errors | df | " + " | ".join(digits) + " |\n" + "|---" * 9 + "|")
    failed = []
    for number, row in enumerate(ROWS):
        jobs = (delayed(one_sample)(number, sample) for sample in range(options.samples))
        samples = pd.DataFrame(Parallel(options.jobs)(jobs))
        percent = 100 * samples.mean()
        cells = " | ".join(f"{percent[name]:.{places}f}" for name, places in digits.items())
        print(f"| {row.label} | {row.family} | {samples['df'].max()} | {cells} |", flush=True)
        if not meets_requirements(percent):
            failed.append(f"{row.label} ({row.family})")
    print(f"\nRows that miss a requirement: {', '.join(failed) or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
