"""An Aer simulator whose delays follow any process."""

from .backend import ProcessSimulator

__all__ = ["ProcessSimulator"]
