"""The ``tdmarkov`` command, with a file for each verb."""

from .command import main

__all__ = ["main"]
