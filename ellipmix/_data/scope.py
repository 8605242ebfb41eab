"""The variables that the user's line of code can see."""

import inspect
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

_COMPREHENSIONS = ("<listcomp>", "<dictcomp>", "<setcomp>")


def callers_scope() -> Mapping[str, Any]:
    """The scope from which this function's caller was called. From R there is none."""
    frame = inspect.currentframe()
    for _ in range(2):
        frame = frame and frame.f_back
    if frame is None:
        return {}
    layers = [frame.f_locals]
    # Before Python 3.12, a comprehension has a frame that lacks its function's variables.
    while frame.f_code.co_name in _COMPREHENSIONS and frame.f_back:
        frame = frame.f_back
        layers.append(frame.f_locals)
    return ChainMap(*layers, frame.f_globals)
