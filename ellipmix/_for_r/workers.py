"""What worker processes need when Python runs inside R."""

import os
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager

_VARIABLE = "LD_LIBRARY_PATH"


@contextmanager
def own_libraries() -> Iterator[None]:
    """Under R's search path, a worker of pyenv's Python would load the system's libpython."""
    inherited = os.environ.get(_VARIABLE)
    if inherited:
        os.environ[_VARIABLE] = f"{sysconfig.get_config_var('LIBDIR')}:{inherited}"
    try:
        yield
    finally:
        if inherited:
            os.environ[_VARIABLE] = inherited
