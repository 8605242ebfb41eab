"""The command line: a file's bytes -> a grid of cells -> a sheet with a header -> columns -> a fit.

A reading that could be wrong is never guessed: the error names the row and the option that decides.
"""

from ellipmix._cli.command import main

__all__ = ["main"]
