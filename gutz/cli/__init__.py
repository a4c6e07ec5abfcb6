"""The ``gutz`` command."""

from gutz.cli.app import main

__all__ = ["main"]
