"""Everything public is described in full, and its examples print what they show."""

import dataclasses
import doctest
import importlib.util
import inspect

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString
from support import require, require_r

import ellipmix as em

MODULES = (em, em.families, em.correlations, em.variances, em.datasets, em.rbridge)
EXPORTED = {getattr(module, name) for module in MODULES for name in module.__all__}


def members(kind):
    """Our methods and properties, each where it is described, unless a public base class has it."""
    bases = [base for base in kind.__mro__[1:] if base in EXPORTED]
    for name in dir(kind):
        if name.startswith("_") or any(hasattr(base, name) for base in bases):
            continue
        versions = [vars(base)[name] for base in kind.__mro__ if name in vars(base)]
        functions = [getattr(version, "fget", version) for version in versions]
        if inspect.isfunction(functions[0]) and functions[0].__module__.startswith("ellipmix"):
            yield next((function for function in functions if function.__doc__), functions[0])


def public():
    """Each function, class, method and property, once."""
    found = {value for value in EXPORTED if not inspect.ismodule(value)}
    found |= {member for value in found if inspect.isclass(value) for member in members(value)}
    return sorted(found, key=label)


def label(value):
    return getattr(value, "__qualname__", value.__name__)


def described(section):
    return [name.strip(" *") for entry in section if entry.desc for name in entry.name.split(",")]


def omissions(value):
    """What the docstring lacks, and what it describes that does not exist."""
    doc = NumpyDocString(inspect.cleandoc(value.__doc__ or ""))
    missing = [section for section in ("Summary", "Examples") if not any(doc[section])]
    named = described(doc["Parameters"])
    if inspect.isclass(value):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        names = [field.name for field in fields]
        named += [
            name
            for name in described(doc["Attributes"])
            if name in names or not hasattr(value, name)
        ]
    else:
        names = list(inspect.signature(value).parameters)
        missing += ["Returns"] * (not any(entry.desc for entry in doc["Returns"]))
    expected = {name for name in names if name != "self" and not name.startswith("_")}
    return missing + sorted(expected ^ set(named))


def test_everything_public_is_described():
    assert {label(value): lacks for value in public() if (lacks := omissions(value))} == {}


def test_omissions_are_found():
    def halve(number, rounding):
        """Halve a number.

        Parameters
        ----------
        number : int
            What to halve.
        digits : int
            It was renamed.
        rounding : bool
        """

    assert omissions(halve) == ["Examples", "Returns", "digits", "rounding"]


@pytest.mark.parametrize("value", [em, *public()], ids=label)
def test_examples(value, tmp_path, monkeypatch):
    text = value.__doc__ or ""
    if "em.rbridge" in text:
        require_r("nlme")
        require(importlib.util.find_spec("rpy2"), "rpy2 is not installed")
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(
        text, {"em": em, "np": np}, label(value), None, 0
    )
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(examples, out=report.append)
    plt.close("all")
    assert attempted and not failed, "".join(report)
