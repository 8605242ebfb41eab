"""The site that `make docs` builds with Sphinx. Its source folder is the repository's root."""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import ellipmix
from ellipmix._reports.report import Report

#: The sidebar. A page that is missing from it, or one that does not exist, fails the build.
NAVIGATION = {
    "Recipes": [
        "vignettes/getting-started",
        "vignettes/split-plot",
        "vignettes/crossover",
        "vignettes/dropouts",
        "vignettes/subjects-by-items",
        "vignettes/curves",
        "vignettes/outliers",
        "vignettes/planning",
        "vignettes/general-models",
        "vignettes/r-tour",
    ],
    "Reference": [
        "docs/reporting",
        "docs/data",
        "docs/formulas",
        "docs/scatter",
        "docs/curves",
        "docs/means",
        "docs/api",
        "docs/command-line",
        "docs/r",
        "docs/from-lme4-and-nlme",
        "docs/limits",
        "docs/upgrading",
    ],
    "Evidence": [
        "docs/method",
        "docs/measurements",
        "vignettes/validation-nlme",
        "vignettes/validation-lme4",
        "docs/rbridge",
        "vignettes/paper-applications",
        "vignettes/paper-study",
    ],
    "The project": ["docs/references", "docs/contributing"],
}

project, release = "ellipmix", ellipmix.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "vignettes/**.md", "docs/generated/*.rst"]
exclude_patterns = [".*", "build"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]

# Markdown as GitHub reads it.
myst_heading_anchors = 4
myst_fence_as_directive = ["math"]
smartquotes = False

templates_path = [str(Path(__file__).with_name("templates"))]
# A name in backticks links to its object if there is one, and a full name of ours must have one.
default_role = "py:obj"
nitpicky = True
nitpick_ignore_regex = [("py:.*", r"(?!ellipmix\.).*")]
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types in words.
autodoc_inherit_docstrings = False
autosummary_ignore_module_all = False
autosummary_filename_map = {"ellipmix.Fit": "ellipmix.Fit-class"}  # macOS takes Fit for fit.
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ellipmix {release}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False


def add_navigation(app, name, source):
    """The README stays plain Markdown, so its tables of contents are added here."""
    if name == root_doc:
        for caption, pages in NAVIGATION.items():
            source[0] += "\n".join(
                ["\n\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
            )


def link_pages(app, what, name, value, options, lines):
    """A docstring names a page by its path, which becomes a checked link."""
    lines[:] = [re.sub(r"\b(docs/[\w-]+)\.md", r":doc:`/\1`", line) for line in lines]


def public_signature(app, what, name, value, options, signature, returns):
    """Users never make fits or results themselves, nor give a private argument."""
    if what == "class" and issubclass(value, Report | ellipmix.PowerTable):
        return "", None
    return signature and re.sub(r", _\w+=(\(\)|\w+)", "", signature), returns


def write_mathml(writer, node):
    """Browsers draw MathML themselves, so a formula needs no script and no network."""
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="formula">{convert(node.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", link_pages)
    app.connect("autodoc-process-signature", public_signature, priority=100)
    app.connect("build-finished", add_index)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
