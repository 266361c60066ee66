"""The ``tdmarkov`` command, with a file for each verb."""

from .main import main

__all__ = ["main"]
