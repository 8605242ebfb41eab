"""One self-contained HTML page. It has no script, and all of the user's text is escaped."""

import base64
import html
import io
import os
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ellipmix._design.reader import Reader
from ellipmix._errors import EllipmixError, EllipmixWarning, listing, warn
from ellipmix._estimates.solution import Solution
from ellipmix._page.analysis import Analysis, Wanted, analyse
from ellipmix._page.words import PAPER, data_table, methods_paragraph, model_sentences
from ellipmix._plots import curves
from ellipmix._plots.means import plot_contrasts, plot_means
from ellipmix._reports import drawing
from ellipmix._reports.frame import estimate_parts
from ellipmix._reports.report import Part, as_html

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 54rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem } h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
section { margin-bottom: 1.8rem; overflow-x: auto } p { margin: .4rem 0 }
table { border-collapse: collapse; margin: .7rem 0; font-variant-numeric: tabular-nums;
        overflow-wrap: normal }
th, td { padding: .15rem .7rem; text-align: right }
tbody th, .words td, .words th { text-align: left }
tbody th { font-weight: normal } thead { border-bottom: 1px solid #888 }
tbody tr:nth-child(even) { background: #f4f4f4 }
.warnings { border-left: 4px solid #D55E00; padding-left: 1rem }
figure { margin: 1rem 0 } img { width: 40rem; max-width: 100% } figcaption { color: #555 }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report(
    solution: Solution,
    reader: Reader,
    wanted: Wanted,
    path: Any,
    source: str | None = None,
    earlier: Sequence[str] = (),
) -> Analysis:
    """Write the page. `source` names the data's file, and `earlier` has its warnings."""
    if not isinstance(path, str | os.PathLike):
        raise EllipmixError(f"Give the path of the page, such as 'report.html', not {path!r}.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EllipmixWarning)
        analysis = analyse(solution, reader, wanted.completed(solution, reader))
        body = _body(solution, reader, analysis, source)
    cautions = [str(warning.message) for warning in caught if warning.category is EllipmixWarning]
    for caution in dict.fromkeys(cautions):
        warn(caution)
    every = dict.fromkeys([*earlier, *solution.all_cautions, *cautions])
    title = html.escape(solution.design.labels.call.get("Formula", solution.design.labels.response))
    page = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
        "<h2>Warnings</h2>",
        _section([*every] or ["None."], "warnings" * bool(every)),
        *body,
        "</body>\n</html>\n",
    ]
    try:
        Path(path).write_bytes("\n".join(page).encode(errors="xmlcharrefreplace"))
    except OSError as error:
        raise EllipmixError(
            f"Cannot write {str(path)!r}: {error.strerror}. Check the path."
        ) from None
    return analysis


def _body(solution: Solution, reader: Reader, analysis: Analysis, source: str | None) -> list[str]:
    summary, options, shown = analysis.summary, analysis.wanted.options, solution.reported
    left_out = f", and {summary.omitted} left out for missing values" * bool(summary.omitted)
    read = f"{summary.nobs} rows were used{f' from {source}' * bool(source)}{left_out}."
    body = [
        "<h2>The data</h2>",
        _section([read, data_table(reader.model_columns(solution.design))], "words"),
        "<h2>The model</h2>",
        _section([" ".join(model_sentences(solution))]),
        _figure(
            "The data, with the fit.",
            lambda ax: drawing.trajectories(curves.trajectories(shown, reader, None), ax),
        ),
        "<h2>Tests</h2>",
        *map(_section, analysis.test_sections()),
    ]
    for heading, found, plot in (
        ("Means", analysis.means, plot_means),
        ("Contrasts", analysis.contrasts, plot_contrasts),
    ):
        body += [f"<h2>{heading}</h2>"] * bool(found)
        for grid, table in found:
            parameter = f"{grid.predictor.parameter} by " if grid.predictor.parameter else ""
            caption = f"{heading} of {parameter}{listing(own.name for own in grid.factors)}."
            body += [
                _section(estimate_parts(table)),
                _figure(caption, partial(plot, table, grid, options)),
            ]
    return [
        *body,
        "<h2>Does the model fit?</h2>",
        _figure(
            "Residuals should lie evenly about zero, with no curve and no funnel.",
            lambda ax: drawing.residuals(curves.residual_points(shown, reader, None), ax),
        ),
        "<h2>All estimates</h2>",
        _section(summary._parts()),
        "<h2>Methods</h2>",
        _section([methods_paragraph(solution, analysis), PAPER]),
    ]


def _section(parts: Sequence[Part], kind: str = "") -> str:
    return "\n".join(
        [f'<section class="{kind}">', *filter(None, map(as_html, parts)), "</section>"]
    )


def _figure(caption: str, draw: Callable[[Any], object]) -> str:
    from matplotlib.figure import Figure

    figure, image = Figure(figsize=(6.4, 4.4), layout="constrained"), io.BytesIO()
    ax = figure.subplots()
    ax.spines[["top", "right"]].set_visible(False)
    try:
        draw(ax)
    except EllipmixError as error:
        return _section([f"This plot is unavailable. {error}"])
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    data, text = base64.b64encode(image.getvalue()).decode(), html.escape(caption)
    picture = f'<img alt="{text}" src="data:image/png;base64,{data}">'
    return f"<figure>{picture}<figcaption>{text}</figcaption></figure>"
