"""Plots of estimates with their intervals: means, contrasts and power."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ellipmix._arrays import Array
from ellipmix._reports.drawing import (
    COLOURS,
    GREY,
    LITERAL,
    MOST_PANELS,
    add_legend,
    finish_panels,
    label_axes,
    legend_key,
    new_axes,
    new_panels,
)
from ellipmix._reports.frame import row_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^vPX"
_DODGE = 0.5  # The share of the gap between positions over which the series are spread.


def means(
    table: pd.DataFrame, data: pd.DataFrame, labels: Mapping[str, str], ax: "Axes | None"
) -> "Axes":
    """Both tables have `x` and a categorical `series`; `data` has y, and `table` the estimates.

    A categorical x is drawn at 0, 1, 2, ... `labels` has those of x, y, series, data and interval.
    On a new figure, more series than there are colours get a panel each.
    """
    names = table["series"].cat.categories
    divided = ax is None and len(COLOURS) < len(names) <= MOST_PANELS
    titles = [f"{labels['series']} = {name}" for name in names]
    panels = new_panels(titles) if divided else [new_axes(ax)]
    together = len(names) // len(panels)
    ticks = table["x"].cat.categories if table["x"].dtype == "category" else None

    def places(rows: pd.DataFrame) -> Array:
        return np.asarray(rows["x"] if ticks is None else rows["x"].cat.codes, dtype=float)

    gap = np.diff(np.unique(places(table))).min(initial=np.inf)
    width = _DODGE * (gap if np.isfinite(gap) else 1) / together
    keys = {}
    for number, name in enumerate(names):
        ax, j = panels[number // together], number % together
        own, raw = (rows[rows["series"] == name] for rows in (table, data))
        colour, marker = COLOURS[j % len(COLOURS)], _MARKERS[j // len(COLOURS) % len(_MARKERS)]
        shift = (j - (together - 1) / 2) * width
        jitter = np.random.default_rng(j).uniform(-0.3, 0.3, len(raw)) * width
        ax.scatter(places(raw) + shift + jitter, raw["y"], 10, colour, alpha=0.3, linewidths=0)
        x, joined = places(own) + shift, "-" if len(names) > 1 or ticks is None else ""
        ax.vlines(x, own["lower"], own["upper"], colour, linewidth=2)
        ax.plot(x, own["estimate"], color=colour, marker=marker, linestyle=joined, linewidth=1)
        if together > 1:
            keys[titles[number]] = legend_key(colour, marker=marker)
    shade = GREY if keys else COLOURS[0]
    kinds = {labels["interval"]: legend_key(shade, marker="o", linewidth=2)}
    if len(data):
        kinds[labels["data"]] = legend_key(shade, marker="o", markersize=3, linestyle="", alpha=0.4)
    for panel in panels:
        if ticks is not None:
            crowded = len(ticks) * max(map(len, ticks)) > (18 if divided else 55)
            panel.set_xticks(range(len(ticks)), list(ticks), rotation=90 * crowded, **LITERAL)
            panel.set_xlim(-0.5, len(ticks) - 0.5)
        label_axes(panel, labels["x"], labels["y"])
    return finish_panels(panels, kinds, keys)


def contrasts(table: pd.DataFrame, label: str, ratios: bool, ax: "Axes | None") -> "Axes":
    """A row for each contrast, the first on top, beside a line at no effect."""
    height = float(np.clip(1 + 0.3 * len(table), 2.4, 30))
    ax, y, null = new_axes(ax, height), np.arange(len(table)), float(ratios)
    ax.axvline(null, color=GREY, linewidth=0.8, linestyle="--")
    ax.plot(table["estimate"], y, "o", color=COLOURS[0], zorder=3)
    ends = table[["lower", "upper"]].to_numpy()
    open_ends = ~np.isfinite(ends) | (ratios & (ends == 0))
    if ratios:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("{x:g}")
    ax.update_datalim([(end, 0) for end in ends[~open_ends]])
    ax.autoscale_view()
    ax.set_xlim(limits := ax.get_xlim())
    lower, upper = np.clip(ends, *limits).T
    ax.hlines(y, lower, upper, COLOURS[0], linewidth=2)
    missing = np.where(table["estimate"].isna(), " (not estimable)", "")
    ax.set_yticks(y, list(map(str.__add__, row_labels(table), missing.tolist())), **LITERAL)
    ax.set_ylim(len(table) - 0.5, -0.5)
    label_axes(ax, label, "")
    return ax


def power(table: pd.DataFrame, target: float | None, ax: "Axes | None") -> "Axes":
    ax, keys = new_axes(ax), {}
    keys["Power, with twice its Monte Carlo error"] = ax.errorbar(
        table.index, table["power"], 2 * table["se"], color=COLOURS[0], marker="o"
    )[0]
    if target:
        keys[f"Target, {100 * target:g}%"] = ax.axhline(target, color=GREY, linestyle="--")
    ax.set_ylim(0, 1)
    ax.locator_params("x", integer=True, min_n_ticks=1)
    label_axes(ax, "Groups in all", "Power")
    add_legend(ax, dict(keys))
    return ax
