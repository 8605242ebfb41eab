"""What the plots of means and of contrasts show."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError
from ellipmix._estimates.scales import logarithm_of
from ellipmix._means.grid import Grid
from ellipmix._means.tables import Options
from ellipmix._reports import estimate_plots
from ellipmix._reports.report import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_means(table: pd.DataFrame, grid: Grid, options: Options, ax: "Axes | None") -> "Axes":
    """`table` is that of the means. The first of `by`, or else the first factor, is the axis."""
    if not grid.shown:
        raise EllipmixError("Name the factor whose means are to be drawn.")
    design, axis = grid.design, len(grid.factors) if grid.by else 0
    along, others = grid.shown[axis], [j for j in range(len(grid.shown)) if j != axis]
    is_number = not grid.known.is_factor(along.name) and len(along) > 2

    def placed(cells: Array) -> pd.DataFrame:
        names = [
            ":".join(level_text(grid.shown[j].levels[cell[j]]) for j in others) for cell in cells
        ]
        x: Any = np.array(along.levels)[cells[:, axis]]
        if not is_number:
            x = pd.Categorical.from_codes(cells[:, axis], pd.Index(map(level_text, along.levels)))
        return pd.DataFrame({"x": x, "series": names})

    estimates = placed(grid.cells).join(table[["estimate", "lower", "upper"]])
    logarithm = logarithm_of(design, options.scale, grid.predictor)
    data, what = _observed(grid)
    y = data.pop("y").to_numpy()
    points = placed(data.to_numpy()).assign(
        y=logarithm.base**y - logarithm.shift if logarithm else y
    )
    series = pd.CategoricalDtype(estimates["series"].unique())
    response = (grid.predictor.parameter or design.labels.response) + ", back-transformed" * bool(
        logarithm
    )
    labels = {
        "x": along.name,
        "y": f"Slope of {response} in {grid.slope}" if grid.slope else response,
        "series": ":".join(grid.shown[j].name for j in others),
        "data": what,
        "interval": _with_interval("Slope" if grid.slope else "Mean", options),
    }
    estimates, points = (own.astype({"series": series}) for own in (estimates, points))
    return estimate_plots.means(estimates, points, labels, ax)


def plot_contrasts(table: pd.DataFrame, grid: Grid, options: Options, ax: "Axes | None") -> "Axes":
    ratios = bool(logarithm_of(grid.design, options.scale, grid.predictor))
    response = grid.predictor.parameter or grid.design.labels.response
    of = f"the slope of {response} in {grid.slope}" if grid.slope else response
    label = _with_interval("Ratio" if ratios else f"Difference in {of}", options)
    return estimate_plots.contrasts(table, label, ratios, ax)


def _with_interval(what: str, options: Options) -> str:
    return f"{what}, with its {100 * options.level:g}% interval"


def _observed(grid: Grid) -> tuple[pd.DataFrame, str]:
    """The responses in the cells, with each cell's levels; and what those points are.

    A group's rows in one cell are averaged, for they are not independent evidence.
    """
    design, levels = grid.design, {}
    for j, dimension in enumerate(grid.dimensions):
        if dimension.codes is not None:
            levels[j] = dimension.codes
        elif j < len(grid.shown):
            column = grid.columns.table.columns[dimension.name]
            levels[j] = pd.Index(np.asarray(dimension.settings[dimension.name])).get_indexer(
                pd.Index(np.asarray(column))
            )
    inside = (np.array(list(levels.values())) >= 0).all(axis=0)
    inside &= not (grid.slope or grid.predictor.parameter)  # No row observes either.
    shown = list(range(len(grid.shown)))
    name, subjects = design.subjects
    rows = pd.DataFrame(levels)[shown].assign(group=subjects.codes, y=design.y)[inside]
    means = rows.groupby([*shown, "group"])["y"].mean().reset_index().drop(columns="group")
    return means, "Observed" if len(means) == len(rows) else f"Observed mean of each {name}"
