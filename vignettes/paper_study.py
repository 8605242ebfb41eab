"""The simulation study of Melo, Ferrari and Patriota, by both of ellipmix's methods.

It rewrites the tables of paper-study.md and its figures. paper_tables.csv holds the paper's rates.

    python vignettes/paper_study.py [--nsim 10000] [--jobs 2] [--cache FOLDER]
"""

import argparse
import re
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ellipmix as em

HERE = Path(__file__).parent
METHODS = ("published", "normalized")
CELL = ["table", "family", "n", "statistic", "level"]
#: For each table: its hypothesis and its alternative.
TESTS = {1: ("b3", "less"), 2: (["b2", "b3"], "two-sided"), 3: ("group", "two-sided")}


def model_1(n: int, family: str) -> tuple[em.Fit, dict[str, float]]:
    """A fit of the nonlinear design, and the true parameters."""
    rng = np.random.default_rng(n)
    data = pd.DataFrame(rng.random((n, 2)), columns=["x1", "x2"])
    data["y"] = 1 / (1.5 + 0.2 * data["x1"]) + rng.normal(0, 0.005**0.5, n)
    beta = {"b0": 0.5, "b1": 0.2, "b2": 0.0, "b3": 0.0}
    formula = "y ~ 1/(1 + b0 + b1*x1 + b2*x2 + b3*x2^2)"
    return em.fit_nonlinear(formula, data, beta, family=family), beta | {"sigma2": 0.005}


def model_2(n: int, family: str) -> tuple[em.Fit, dict[str, float]]:
    """A fit of the mixed design, and the true parameters."""
    rng = np.random.default_rng(n)
    rows = [
        (subject, f"g{1 + subject % 4}", time)
        for subject, size in enumerate(rng.integers(1, 6, n))
        for time in (5, 10, 15, 30, 60)[:size]
    ]
    data = pd.DataFrame(rows, columns=["id", "group", "time"])
    effects = rng.normal(size=(2, n))[:, data["id"]]
    data["y"] = 22 * effects[0] + 14 * effects[1] * data["time"] + rng.normal(0, 2, len(data))
    m = em.fit("y ~ time + group + (time|id)", data, family=family)
    return m, dict(zip(m.params.index, [0.7, 0.5, 0, 0, 0, 500, 2, 200, 5], strict=True))


def simulate(
    table: int, family: str, n: int, method: str, nsim: int, jobs: int
) -> em.CalibrationResult:
    """Both methods get one seed, and so the same samples."""
    m, truth = (model_2 if table == 3 else model_1)(n, family)
    hypothesis, alternative = TESTS[table]
    options = {"alternative": alternative, "method": method, "params": truth}
    return m.calibrate(hypothesis, nsim, seed=1000 * table + n, n_jobs=jobs, **options)


def markdown(rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]]).replace("*", r"\*")


def rates_table(cells: pd.DataFrame) -> str:
    """The paper's rate, then ours: one for an unadjusted statistic, else one for each method."""
    levels = cells["level"].unique()
    rows = [["Errors", "n", "Statistic", *(f"{level:.0%}" for level in levels)]]
    for (family, n, statistic), own in cells.groupby(CELL[1:4], sort=False):
        shown = ["percent", *METHODS] if "*" in statistic else ["percent", "normalized"]
        rates = [" / ".join(f"{rate:.1f}" for rate in cell) for cell in own[shown].to_numpy()]
        first = "*" not in statistic
        rows.append([family * first, str(n) * first, statistic, *rates])
    return markdown(rows)


def outliers_table(cells: pd.DataFrame, results: dict) -> str:
    """The adjusted cells more than 1.5 points from the paper's, with what may explain them."""
    rows = [
        [
            "Table",
            "Errors",
            "n",
            "Statistic",
            "Level",
            "Method",
            "Paper",
            "Ours",
            "Spurious",
            "Unadjusted: paper / ours",
        ]
    ]
    by_cell = cells.set_index(CELL)
    for (table, family, n, statistic, level), cell in by_cell.iterrows():
        plain = statistic.rstrip("*")
        for method in METHODS:
            if plain == statistic or round(abs(cell[method] - cell["percent"]), 2) <= 1.5:
                continue
            p = results[table, family, n, method].pvalues
            spurious = 100 * ((p[statistic] <= level) & (p[plain] > 2 * level)).mean()
            unadjusted = by_cell.loc[table, family, n, plain, level]
            rates = [f"{rate:.1f}" for rate in (cell["percent"], cell[method], spurious)]
            place = [str(table), family, str(n), statistic, f"{level:.0%}", method]
            rows.append([*place, *rates, f"{unadjusted['percent']:.1f} / {unadjusted[method]:.1f}"])
    return markdown(rows)


def overview_table(cells: pd.DataFrame, results: dict) -> str:
    """For each table, the mean distance of the adjusted cells from their nominal level."""
    rows = [["Table", "Paper", "Published", "Normalized", "Not converged", "No adjustment"]]
    for table, own in cells[cells["statistic"].str.endswith("*")].groupby("table"):
        errors = own[["percent", *METHODS]].sub(100 * own["level"], axis=0).abs().mean()
        runs = [run for key, run in results.items() if (key[0], key[3]) == (table, "normalized")]
        total = sum(run.nsim for run in runs)
        counts = [sum(run.failed for run in runs), sum(run.unavailable for run in runs)]
        rows.append(
            [str(table), *(f"{e:.2f}" for e in errors), *(f"{c} of {total:,}" for c in counts)]
        )
    return markdown(rows)


def draw_figure(table: int, cells: pd.DataFrame, results: dict) -> None:
    """The discrepancy curves at the smallest n, with the paper's rates as points."""
    cells = cells[
        (cells["table"] == table) & (cells["n"] == cells.loc[cells["table"] == table, "n"].min())
    ]
    n, families = cells["n"].iloc[0], cells["family"].unique()
    figure, axes = plt.subplots(
        2, 3, figsize=(10, 5.6), sharex=True, sharey=True, layout="constrained"
    )
    for row, method in zip(axes, METHODS, strict=True):
        for ax, family in zip(row, families, strict=True):
            curves = results[table, family, n, method].discrepancy()
            for statistic, paper in cells[cells["family"] == family].groupby("statistic"):
                (line,) = ax.plot(curves[statistic], label=statistic)
                points = paper["percent"] / 100 / paper["level"] - 1
                ax.plot(paper["level"], points, "o", color=line.get_color(), fillstyle="none")
            ax.axhline(0, color="0.5", linewidth=0.8)
            ax.set_title(f"{family}, {method}", fontsize=10)
    axes[0, 0].legend(title="circles: the paper", frameon=False)
    figure.supxlabel("Asymptotic p-value")
    figure.supylabel("Relative p-value discrepancy")
    figure.savefig(HERE / "figures" / f"paper-study-{table}.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nsim", type=int, default=10_000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--cache", help="a folder of finished cells, to resume from")
    options = parser.parse_args()
    run = joblib.Memory(options.cache, verbose=0).cache(simulate, ignore=["jobs"])

    cells, results = pd.read_csv(HERE / "paper_tables.csv"), {}
    for setting in cells[CELL[:3]].drop_duplicates().itertuples(index=False, name=None):
        print(*setting, flush=True)
        for method in METHODS:
            results[*setting, method] = run(*setting, method, options.nsim, options.jobs)
    for method in METHODS:
        sizes = {key[:3]: found.size for key, found in results.items() if key[3] == method}
        keys = cells[CELL].itertuples(index=False, name=None)
        cells[method] = [100 * sizes[key[:3]].loc[key[3], key[4]] for key in keys]

    tables = {f"table {table}": rates_table(own) for table, own in cells.groupby("table")}
    tables |= {
        "overview": overview_table(cells, results),
        "outliers": outliers_table(cells, results),
    }
    page = HERE / "paper-study.md"
    text = page.read_text()
    for name, table in tables.items():
        before, _, after = re.split(rf"<!-- (?:begin|end) {name} -->", text)
        text = f"{before}<!-- begin {name} -->\n{table}\n<!-- end {name} -->{after}"
    page.write_text(text)
    (HERE / "figures").mkdir(exist_ok=True)
    for table in TESTS:
        draw_figure(table, cells, results)


if __name__ == "__main__":
    main()
