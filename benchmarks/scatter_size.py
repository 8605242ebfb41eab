"""How often the tests reject a true hypothesis at a nominal 5%, with correlated residuals.

The model is right, and the studies are small. Responses are drawn with numpy alone, and go through
the engine of `calibrate` together. The status is nonzero if the default test of a row rejects
under 3.3% or over 6.5%.

    python benchmarks/scatter_size.py [--samples 2000] [--jobs 2] [--only WORD]
"""

import argparse
import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from hard_designs import layout
from joblib import Parallel, delayed

import ellipmix as em
from ellipmix._inference.adjustment import NORMALIZED
from ellipmix._inference.simulation import Experiment
from ellipmix._methods.auto import METHODS
from ellipmix._methods.replicates import run_trials
from ellipmix._tests.nulls import parse_null

HEADINGS = {"LR": "LR", "auto": "Default", "kenward-roger": "Kenward-Roger"}


@dataclass(frozen=True)
class Row:
    label: str
    data: pd.DataFrame
    covariance: np.ndarray
    formula: str
    hypothesis: str
    correlation: str
    variance: str | None = None


def series(data: pd.DataFrame, by_lag: dict[str, list[float]]) -> np.ndarray:
    """The covariance of independent subjects, given each arm's at the lags 0, 1, 2, ..."""
    time, subject = data["time"].to_numpy(), data["id"].to_numpy()
    table = np.array([by_lag[arm] for arm in data["arm"]])
    return np.take_along_axis(table, np.abs(time[:, None] - time), 1) * (
        subject[:, None] == subject
    )


def arma_rows() -> list[Row]:
    """6 against 6 subjects, with 5 to 8 visits; phi = 0.7 and theta = -0.3."""
    data, phi, theta = layout([8, 8, 7, 8, 5, 8, 8, 6, 8, 8, 7, 8], [6, 6]), 0.7, -0.3
    first = (1 + phi * theta) * (phi + theta) / (1 + 2 * phi * theta + theta**2)
    by_lag = [1, *first * phi ** np.arange(7)]
    covariance = series(data, {"a": by_lag, "b": by_lag})
    model = "arma(time|id, p=1, q=1)"
    return [
        Row("ARMA(1,1)", data, covariance, "y ~ time + arm", "arm", model),
        Row("ARMA(1,1)", data, covariance, "y ~ time * arm", "time:arm", model),
    ]


def toeplitz_rows() -> list[Row]:
    """8 against 8 subjects, with four visits and four dropouts. Arm b has twice the variance."""
    data = layout([4, 4, 4, 3, 4, 4, 2, 4] * 2, [8, 8])
    covariance = series(data, {"a": [1, 0.6, 0.5, 0.3], "b": [2, 0.8, 0.4, 0.4]})
    model = "toeplitz(time|id, by=arm)", "ident(arm)"
    return [
        Row("Toeplitz by arm", data, covariance, "y ~ time + arm", "arm", *model),
        Row("Toeplitz by arm", data, covariance, "y ~ C(time) * arm", "C(time):arm", *model),
    ]


def field_rows() -> list[Row]:
    """One field of 6 by 6 plots, with two treatments and four varieties laid out at random."""
    rng, (east, north) = np.random.default_rng(0), np.divmod(np.arange(36), 6)
    data = pd.DataFrame({"east": east, "north": north})
    data["treatment"] = rng.permutation(list("ab") * 18)
    data["variety"] = rng.permutation(list("abcd") * 9)
    distance, plots = np.hypot(east[:, None] - east, north[:, None] - north), np.eye(36)
    smooth, u = np.exp(-distance / 2), np.minimum(distance / 3.5, 1)
    rough, ending = 0.8 * smooth + 0.2 * plots, 0.8 * (1 - 1.5 * u + 0.5 * u**3) + 0.2 * plots
    formula = "y ~ treatment + variety"
    plain, nugget = "exponential(east + north)", "exponential(east + north, nugget=True)"
    spherical = "spherical(east + north, nugget=True)"
    return [
        Row("Field, exponential", data, smooth, formula, "treatment", plain),
        Row("Field, exponential, nugget", data, rough, formula, "treatment", nugget),
        Row("Field, exponential, nugget", data, rough, formula, "variety", nugget),
        Row("Field, spherical, nugget", data, ending, formula, "treatment", spherical),
    ]


def rates(row: Row, number: int, samples: int) -> dict[str, float]:
    """Rejections (%), and how often the default leaves the adjusted test or has no p-value."""
    draws = np.random.default_rng([200, number]).normal(size=(samples, len(row.data)))
    noise = draws @ np.linalg.cholesky(row.covariance).T
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EllipmixWarning)
        data = row.data.assign(y=noise[0])
        fit = em.fit(row.formula, data, correlation=row.correlation, variance=row.variance)
    solution, restriction = fit._solution, parse_null(fit._solution, row.hypothesis).restriction
    experiment = Experiment(solution.model, solution.estimate.theta, restriction)
    shift = -solution.model.structure.origin
    names = ["auto", "kenward-roger", "normalized"]
    parts = [
        run_trials(experiment, NORMALIZED, [METHODS[n] for n in names], "two-sided", shift, rows)
        for rows in np.array_split(noise, -(-samples // 500))
    ]
    pvalues = pd.DataFrame(np.concatenate([part.by_method for part in parts]), columns=names)
    pvalues["LR"] = np.concatenate([part.pvalues(restriction.df)["LR"] for part in parts])
    found = (100 * (pvalues <= 0.05).sum() / pvalues.count()).to_dict()
    other = 100 * (pvalues["auto"] != pvalues["normalized"]).mean()
    return found | {
        "df": restriction.df,
        "other": other,
        "none": 100 * pvalues["auto"].isna().mean(),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--only", default="", help="the rows whose label has this word")
    options, failed = parser.parse_args(), []
    rows = enumerate([*arma_rows(), *toeplitz_rows(), *field_rows()])
    chosen = {number: row for number, row in rows if options.only in row.label}
    print(f"| Design | Term | df | {' | '.join(HEADINGS.values())} | Other test | No p-value |")
    print("|---" * 8 + "|")
    tasks = (delayed(rates)(row, number, options.samples) for number, row in chosen.items())
    results = Parallel(options.jobs, return_as="generator")(tasks)
    for row, found in zip(chosen.values(), results, strict=True):
        cells = " | ".join(f"{found[name]:.1f}" for name in (*HEADINGS, "other", "none"))
        print(f"| {row.label} | {row.hypothesis} | {found['df']} | {cells} |", flush=True)
        failed += [f"{row.label} ({row.hypothesis})"] * (not 3.3 <= found["auto"] <= 6.5)
    print(f"\nRows that miss a requirement: {', '.join(failed) or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
