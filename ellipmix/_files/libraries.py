"""Other people's readers, whose failures become our messages."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ellipmix._errors import EllipmixError


def optional(module: str, purpose: str) -> Any:
    """A module of the extra "formats"."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise EllipmixError(
            f"Reading {purpose} needs {package}. Run: pip install {package}"
        ) from None


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """A damaged file can fail in any layer of a library, with any exception."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles that saving would lose.
            yield
    except EllipmixError:
        raise
    except Exception as error:
        raise EllipmixError(
            f"The file is a damaged {kind}, or has a password ({error}). Save the table again, as "
            "CSV or xlsx."
        ) from None
