"""How often the tests reject a true hypothesis in small designs, at a nominal 5%.

In A to C, each sample has its own group sizes and covariates, and goes through `fit` and `test` as
a user's data would. The designs of hard_designs.py are fixed, so their samples go through the
engine of `calibrate` together. All are drawn with numpy alone. The status is nonzero if a row
misses a requirement.

    python benchmarks/size.py [--samples 4000] [--jobs 2] [--only usual|hard]
"""

import argparse
import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from hard_designs import FEW_DF, WRONG, Design
from joblib import Parallel, delayed
from scipy import stats

import ellipmix as em
from ellipmix._inference.adjustment import NORMALIZED
from ellipmix._inference.simulation import Experiment
from ellipmix._inference.statistics import wald_covariance
from ellipmix._methods.auto import METHODS
from ellipmix._methods.replicates import run_trials
from ellipmix._tests.nulls import parse_null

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
        "Default": rejected,
        "Other test": not test.adjusted,
        "Unavailable": np.isnan(test.lr_star),
        "Not converged": not test.converged,
        "Spurious": rejected and test.lr < stats.chi2.isf(LEVEL, test.df) / 2,
    }


def meets_requirements(percent: pd.Series) -> bool:
    return bool(
        3.3 <= percent["Default"] <= 6.5
        and percent["Not converged"] < 0.1
        and percent["Unavailable"] < 1.5
        and percent["Spurious"] < 0.2
    )


def usual_designs(samples: int, jobs: int) -> list[str]:
    digits = {"Singular": 0, "LR": 1, "Default": 1, "Other test": 1}
    digits |= dict.fromkeys(("Unavailable", "Not converged", "Spurious"), 2)
    print("| Design | Errors | df | " + " | ".join(digits) + " |\n" + "|---" * 10 + "|")
    failed = []
    for number, row in enumerate(ROWS):
        found = Parallel(jobs)(delayed(one_sample)(number, sample) for sample in range(samples))
        table = pd.DataFrame(found)
        percent = 100 * table.mean()
        cells = " | ".join(f"{percent[name]:.{places}f}" for name, places in digits.items())
        print(f"| {row.label} | {row.family} | {table['df'].max()} | {cells} |", flush=True)
        if not meets_requirements(percent):
            failed.append(f"{row.label} ({row.family})")
    return failed


HEADINGS = {
    "normalized": "r\\* or LR\\*\\*",
    "auto": "Default",
    "kenward-roger": "Kenward-Roger",
    "sign-flip": "Sign flips",
}


def wald_pvalues(experiment: Experiment, rows: np.ndarray) -> np.ndarray:
    """The ML estimates against their expected information, by the chi-square."""
    full, restriction = experiment.maximum(rows)[1], experiment.restriction
    excess = restriction.excess(full.theta)[..., None]
    covariance = wald_covariance(full.expected, restriction.matrix)
    return stats.chi2.sf(excess.mT @ np.linalg.solve(covariance, excess), restriction.df).ravel()


def rates(design: Design, number: int, samples: int) -> tuple[bool, pd.DataFrame]:
    """Whether an exact test exists, and the rejections (%) of a true and of a false null.

    The false one is three standard deviations of the least-squares estimate away.
    """
    noise = design.noise(design.data, np.random.default_rng([100, number]), samples)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EllipmixWarning)
        fit = em.fit(design.formula, design.data.assign(y=noise[0]), **design.options)
        test = fit.test(design.hypothesis)
    solution, restriction = fit._solution, parse_null(fit._solution, design.hypothesis).restriction
    model = solution.model
    methods = [METHODS[name] for name in HEADINGS if not METHODS[name].obstacle(model, restriction)]
    columns = model.structure.mean(np.eye(len(model.space)))[model.space.mean].T
    estimator = restriction.matrix[0][:, model.space.mean] @ np.linalg.pinv(columns)
    effect = design.data[design.effect].to_numpy(float)
    moved, spread = estimator @ effect, np.atleast_2d(np.cov(estimator @ noise.T))
    effect = 3 * effect / np.sqrt(moved @ np.linalg.solve(spread, moved))
    experiment, found = Experiment(model, solution.estimate.theta, restriction), {}
    for kind, shift in {"size": 0.0, "power": effect}.items():
        shift, batches = shift - model.structure.origin, np.array_split(noise, -(-samples // 500))
        parts = [
            run_trials(experiment, NORMALIZED, methods, "two-sided", shift, rows)
            for rows in batches
        ]
        pvalues = pd.DataFrame(np.concatenate([part.by_method for part in parts]))
        pvalues.columns = [method.name for method in methods]
        pvalues["LR"] = np.concatenate([part.pvalues(test.df)["LR"] for part in parts])
        pvalues["Wald"] = np.concatenate([wald_pvalues(experiment, y + shift) for y in batches])
        found[kind] = 100 * (pvalues <= LEVEL).sum() / pvalues.count()
        found[kind]["missing"] = 100 * pvalues["auto"].isna().mean()
    table = pd.DataFrame(found).reindex(["Wald", "LR", *HEADINGS, "missing"])
    if "sign-flip" not in test.checks.index:
        table.loc["sign-flip"] = np.nan
    return "exact" in test.checks.index, table


def holds_its_level(design: Design, exact: bool, size: pd.Series) -> bool:
    if design.label.startswith("F"):
        return 4.2 <= size["auto"] <= 5.8 if exact else size["auto"] <= 6.5
    return design.label == "W8" or 3.5 <= size["sign-flip"] <= 6


def print_row(label: str, exact: bool, table: pd.DataFrame) -> None:
    pairs = table.drop("missing").to_numpy()
    cells = ["" if np.isnan(size) else f"{size:.1f} ({power:.0f})" for size, power in pairs]
    cells = [label, "yes" if exact else "no", *cells, f"{table['size']['missing']:.2f}"]
    print(f"| {' | '.join(cells)} |", flush=True)


def hard_designs(samples: int, jobs: int) -> list[str]:
    designs, failed = FEW_DF + WRONG, []
    print(f"| Design | Exact F | Wald | LR | {' | '.join(HEADINGS.values())} | No p-value |")
    print("|---" * 9 + "|")
    tasks = (delayed(rates)(design, number, samples) for number, design in enumerate(designs))
    results = Parallel(jobs, return_as="generator")(tasks)
    for design, (exact, table) in zip(designs, results, strict=True):
        print_row(design.label, exact, table)
        if not holds_its_level(design, exact, table["size"]):
            # Among 19 rows, even exact tests miss a band of 2.3 standard errors now and then.
            table = rates(design, len(designs), 10 * samples)[1]
            print_row(f"{design.label}, {10 * samples:,} new samples", exact, table)
        failed += [design.label] * (not holds_its_level(design, exact, table["size"]))
    return failed


def main() -> int:
    parts = {"usual": usual_designs, "hard": hard_designs}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=4000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--only", choices=parts)
    options, failed = parser.parse_args(), []
    for name in [options.only] if options.only else parts:
        failed += parts[name](options.samples, options.jobs)
        print()
    print(f"Rows that miss a requirement: {', '.join(failed) or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
