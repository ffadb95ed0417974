"""The command line: parsing and printing only."""

from mibench.cli._app import main

__all__ = ["main"]
