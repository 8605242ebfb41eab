"""Plots, drawn from plain tables. matplotlib is imported only when one is drawn."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy

from ellipmix._errors import EllipmixError
from ellipmix._inference.adjustment import FORMS
from ellipmix._methods.auto import METHODS
from ellipmix._reports.report import range_texts

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: Okabe and Ito's colours, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
#: Population fits differ in their dashes too: one may lie on another, or be printed in grey.
_DASHES = ("-", (0, (5, 1)), (0, (2, 1)), (0, (4, 1, 1, 1)), (0, (1, 1)), (0, (8, 1)), (0, (3, 2)))
_BLUE, _RED, _GREEN = COLOURS[:3]
GREY, _BAND = "0.35", "0.9"
_STATISTICS: dict[str, dict[str, Any]] = {
    "r": {"color": GREY, "linestyle": "--"},
    "LR": {"color": GREY, "linestyle": ":"},
    "r*": {"color": _BLUE, "linewidth": 2},
    "LR*": {"color": _GREEN, "linestyle": "-."},
    "LR**": {"color": _RED},
}
#: matplotlib would read a user's dollar signs as the ends of a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
MOST_PANELS = 16
_OUTLYING = 0.05  # A group is named if a larger distance has less than this probability,
_MOST_NAMED = 5  # and it is among this many most distant ones.


@dataclass(frozen=True)
class Points:
    """`table` has the columns x, y and a categorical `colour`. A factor's x counts its `ticks`."""

    table: pd.DataFrame
    x_label: str
    y_label: str
    colour_label: str
    ticks: Sequence[str] | None
    #: What the categorical column `panel` stands for, if it divides the plot.
    panel_label: str = ""


@dataclass(frozen=True)
class Trajectories:
    """The curves are tables like that of `points`, whose rows with one `line` are joined."""

    points: Points
    population: pd.DataFrame
    population_label: str
    groups: pd.DataFrame | None = None
    points_label: str = "Observed"
    groups_label: str = ""
    #: Whether the points of a line are joined too.
    joined: bool = False


def trajectories(data: Trajectories, ax: "Axes | None") -> "Axes":
    """The axes; of several panels, the first."""
    points = data.points
    names = points.table["panel"].cat.categories
    if points.panel_label:
        panels = new_panels([f"{points.panel_label} = {name}" for name in names])
    else:
        panels = [new_axes(ax)]
    size = 7 if data.joined and len(points.table) > 60 else None
    for name, panel in zip(names, panels, strict=True):
        observed = points.table[points.table["panel"] == name]
        if data.joined:
            _lines(panel, observed, linewidth=0.7, alpha=0.6, linestyle=":")
        _points(panel, replace(points, table=observed), size)
        if data.groups is not None:
            _lines(panel, data.groups[data.groups["panel"] == name], linewidth=0.8, alpha=0.45)
        population = data.population[data.population["panel"] == name]
        for code, curve in population.groupby(population["colour"].cat.codes):
            _lines(panel, curve, linewidth=2.6, zorder=3, linestyle=_DASHES[int(code)])

    shade, dots = GREY if points.colour_label else _BLUE, ":" * data.joined
    keys = {data.points_label: legend_key(shade, marker="o", markersize=3, linestyle=dots)}
    if data.groups is not None:
        keys[data.groups_label] = legend_key(shade, linewidth=0.8)
    keys[data.population_label] = legend_key(shade, linewidth=2.6)
    return finish_panels(panels, keys, _colour_keys(points, lines=True))


def residuals(points: Points, ax: "Axes | None") -> "Axes":
    ax = new_axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.8)
    _points(ax, points)
    reach = 1.08 * points.table["y"].abs().max()
    ax.set_ylim(-reach, reach)
    add_legend(ax, _colour_keys(points, lines=False))
    return ax


def qq(envelope: pd.DataFrame, level: float, ax: "Axes | None") -> "Axes":
    """`envelope` has a row for each group, by rising distance: expected, observed, lower, upper."""
    ax, x, y = new_axes(ax), envelope["expected"], envelope["observed"]
    band = ax.fill_between(x, envelope["lower"], envelope["upper"], color=_BAND, linewidth=0)
    ax.plot(x.iloc[[0, -1]], x.iloc[[0, -1]], color=GREY, linewidth=0.8)
    outside = ((y < envelope["lower"]) | (y > envelope["upper"])).to_numpy()
    keys: dict[str, Artist] = {f"{100 * level:g}% pointwise envelope": band}
    _scatter(ax, x[~outside], y[~outside], _BLUE, len(x))
    if outside.any():
        keys["Outside the envelope"] = _scatter(ax, x[outside], y[outside], _RED, len(x), "D")
    label_axes(ax, "Expected normal score", "Mahalanobis distance, as a normal score")
    _name_outlying(ax, x, y, scipy.special.ndtr(-y), side=-1)
    add_legend(ax, keys)
    return ax


def weights(distances: pd.DataFrame, family: str, ax: "Axes | None") -> "Axes":
    """`distances` has a row for each group: distance, pvalue and weight."""
    ax, x, y = new_axes(ax), distances["distance"], distances["weight"]
    ax.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
    _scatter(ax, x, y, _BLUE, len(x))
    ax.set_xlim(0, 1.15 * x.max())
    ax.set_ylim(0, 1.1 * max(y[np.isfinite(y)].max(), 1.3))
    label_axes(ax, "Squared Mahalanobis distance", f"Weight under {family} errors")
    _name_outlying(ax, x, y, distances["pvalue"], side=1)
    return ax


def profile(
    table: pd.DataFrame, intervals: list[pd.DataFrame], level: float, ax: "Axes | None"
) -> "Axes":
    """`table` has value, r and r_star. `intervals` are r*'s and the default's, a named row each."""
    interval, reported = intervals
    ax, critical = new_axes(ax), scipy.special.ndtri((1 + level) / 2)
    lower, upper = interval.iloc[0, :2]
    keys: dict[str, Artist] = {}
    for name, column in (("r*", "r_star"), ("r", "r")):
        keys[name] = ax.plot(table["value"], table[column], **_STATISTICS[name])[0]
    ax.axhline(0, color=GREY, linewidth=0.5)
    for height in (-critical, critical):
        ax.axhline(height, color=GREY, linewidth=0.8, linestyle=":")
    left, right = table["value"].iloc[[0, -1]]
    span = ax.axvspan(np.maximum(lower, left), np.minimum(upper, right), color=_BAND, zorder=0)
    keys[f"{100 * level:g}% interval from r*: {' to '.join(range_texts(lower, upper, 3))}"] = span
    (method,), ends = reported.attrs["method"].values(), reported.iloc[0, :2]
    if method and method not in FORMS:
        texts = range_texts(ends["lower"], ends["upper"], 3)
        label = f"To report, from {METHODS[method].title}: {' to '.join(texts)}"
        keys[label] = ax.vlines(ends.clip(left, right), -critical - 2, critical + 2, _RED)
    ax.set(xlim=(left, right), ylim=(-critical - 2, critical + 2))
    label_axes(ax, f"Null value of {interval.index[0]}", "Signed root of the likelihood ratio")
    add_legend(ax, keys)
    return ax


def discrepancy(table: pd.DataFrame, replicates: int, ax: "Axes | None") -> "Axes":
    """`table` has a row for each asymptotic p-value and a column for each statistic."""
    if not replicates:
        raise EllipmixError("No replicate converged, so there is nothing to plot.")
    ax, levels = new_axes(ax), table.index.to_numpy(dtype=float)
    keys: dict[str, Artist] = {}
    alike: dict[bytes, list[str]] = {}  # With one df, r and LR are the same two-sided test.
    for name, values in table.items():
        alike.setdefault(values.to_numpy().tobytes(), []).append(str(name))
    spare = itertools.cycle(COLOURS[:2:-1])  # For the methods.
    for names in alike.values():
        style = _STATISTICS.get(names[0]) or {"color": next(spare), "linewidth": 2}
        keys[", ".join(names)] = ax.plot(levels, table[names[0]], **style)[0]
    # An exact test rejects a binomial share of the replicates.
    lower, upper = np.array(scipy.stats.binom.interval(0.95, replicates, levels)) / replicates
    band = ax.fill_between(levels, lower / levels - 1, upper / levels - 1, color=_BAND, linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.5, zorder=1)
    ax.set_xlim(0, levels[-1])
    label_axes(ax, "Asymptotic p-value", "Relative p-value discrepancy")
    add_legend(ax, keys | {"95% Monte Carlo band": band})
    return ax


def new_axes(ax: "Axes | None", height: float = 4.4) -> "Axes":
    from matplotlib import pyplot
    from matplotlib.axes import Axes

    if ax is None:
        ax = pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    if not isinstance(ax, Axes):
        raise EllipmixError(f"`ax` must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def new_panels(titles: Sequence[str]) -> list["Axes"]:
    """Axes on one scale, in rows of up to four."""
    from matplotlib import pyplot

    rows = -(-len(titles) // (3 if len(titles) == 9 else 4))
    columns = -(-len(titles) // rows)
    size = max(6.4, 0.8 + 2.1 * columns), max(4.0, 1.2 + 1.9 * rows)
    figure = pyplot.figure(figsize=size, layout="constrained")
    panels: list[Axes] = []
    for j, title in enumerate(titles):
        first = panels[0] if panels else None
        ax = figure.add_subplot(rows, columns, j + 1, sharex=first, sharey=first)
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelleft=j % columns == 0, labelbottom=j + columns >= len(titles))
        ax.set_title(title, fontsize="small", **LITERAL)
        panels.append(ax)
    return panels


def finish_panels(panels: Sequence["Axes"], *keys: dict[str, "Artist"]) -> "Axes":
    """Give the panels one legend and one label for each axis, and return the first."""
    first = panels[0]
    if len(panels) > 1:
        first.figure.supxlabel(first.get_xlabel(), fontsize="medium", **LITERAL)
        first.figure.supylabel(first.get_ylabel(), fontsize="medium", **LITERAL)
        for ax in panels:
            label_axes(ax, "", "")
    add_legend(first, *keys, of_figure=len(panels) > 1)
    return first


def label_axes(ax: "Axes", x: str, y: str) -> None:
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)


def _scatter(
    ax: "Axes", x: Any, y: Any, colour: Any, among: int, marker: str = "o", size: int | None = None
) -> "Artist":
    """Points get smaller and fainter the more they are `among`."""
    size = size or int(np.clip(250 / np.sqrt(among), 3, 24))
    alpha = 0.85 if among < 2000 else 0.4
    return ax.scatter(
        x, y, size, colour, marker=marker, alpha=alpha, linewidths=0, rasterized=among > 5000
    )


def _points(ax: "Axes", points: Points, size: int | None = None) -> None:
    table = points.table
    colours = np.array(COLOURS)[table["colour"].cat.codes]
    _scatter(ax, table["x"], table["y"], colours, len(table), size=size)
    label_axes(ax, points.x_label, points.y_label)
    if points.ticks:
        places = range(0, len(points.ticks), -(-len(points.ticks) // 30))
        labels = [points.ticks[place] for place in places]
        crowded = len(labels) * max(map(len, labels)) > (18 if points.panel_label else 55)
        ax.set_xticks(places, labels, rotation=90 * crowded, **LITERAL)
        ax.set_xlim(-0.5, len(points.ticks) - 0.5)


def _lines(ax: "Axes", table: pd.DataFrame, **style: Any) -> None:
    for _, line in table.sort_values("x", kind="stable").groupby("line"):
        lone = line["x"].nunique() == 1 and style.get("linestyle") != ":"
        marks = {"marker": "_", "markersize": 12, "markeredgewidth": style["linewidth"]}
        colour = COLOURS[line["colour"].cat.codes.iloc[0]]
        ax.plot(line["x"], line["y"], color=colour, **style, **(marks if lone else {}))


def legend_key(colour: str, **style: Any) -> "Artist":
    from matplotlib.lines import Line2D

    return Line2D([], [], color=colour, **style)


def _colour_keys(points: Points, lines: bool) -> dict[str, "Artist"]:
    if not points.colour_label:
        return {}
    levels = points.table["colour"].cat.categories
    return {
        f"{points.colour_label} = {level}": (
            legend_key(colour, linewidth=2.6, linestyle=dashes)
            if lines
            else legend_key(colour, marker="o", markersize=5, linestyle="")
        )
        for level, colour, dashes in zip(levels, COLOURS, _DASHES, strict=False)
    }


def add_legend(ax: "Axes", *groups: dict[str, "Artist"], of_figure: bool = False) -> None:
    """Above the axes, where it hides no data, in as many columns as their width allows."""
    owner: Any = ax.figure if of_figure else ax
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1)}
    place = {"loc": "outside upper center"} if of_figure else above
    room = owner.get_window_extent().width * (0.95 if of_figure else 1.1)
    for columns in range(min(max(map(len, groups)), 6), 0, -1):
        keys: list[tuple[str, Artist]] = []
        for group in filter(None, groups):  # Each group begins a row.
            keys += [("", legend_key("none"))] * (-len(keys) % columns) + list(group.items())
        # matplotlib fills columns first, and readers go along the rows.
        ordered = [key for column in range(columns) for key in keys[column::columns]]
        legend = owner.legend(
            [handle for _, handle in ordered], [""] * len(keys), ncols=columns, frameon=False,
            borderaxespad=0.2, columnspacing=1.2, handletextpad=0.5, fontsize="small", **place,
        )  # fmt: skip
        for text, (label, _) in zip(legend.get_texts(), ordered, strict=True):
            text.set(text=label, **LITERAL)
        if legend.get_window_extent().width <= room or columns == 1:
            break
        legend.remove()


def _name_outlying(
    ax: "Axes", x: "pd.Series[float]", y: "pd.Series[float]", tail: Any, side: int
) -> None:
    """Names stand to the left (side -1) or the right of their points, each above the last."""
    tail = np.asarray(tail)
    named = np.lexsort((-x.to_numpy(), tail))[:_MOST_NAMED]
    named = named[tail[named] < _OUTLYING]
    bottom, top = ax.get_ylim()
    height = ax.get_window_extent().height * 72 / ax.figure.dpi  # In points, as the offsets are.
    taken = -np.inf
    for j in named[np.argsort(-side * x.to_numpy()[named])]:
        own = (y.iloc[j] - bottom) / (top - bottom) * height
        taken = max(own + 6, taken + 11)
        ax.annotate(
            str(x.index[j]), (x.iloc[j], y.iloc[j]), (side * 12, taken - own),
            textcoords="offset points", ha="left" if side > 0 else "right", va="center",
            fontsize="small", **LITERAL,
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0},
        )  # fmt: skip
