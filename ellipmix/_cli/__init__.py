"""The command line: options in, and the results of the public functions out."""

from ellipmix._cli.command import main

__all__ = ["main"]
