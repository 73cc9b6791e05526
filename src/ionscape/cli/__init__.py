"""The command line: arguments in, engine calls, results out."""

from ._app import main

__all__ = ["main"]
