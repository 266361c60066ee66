"""An Aer simulator whose delays follow any process."""

from ..support.moved import keep_old_names
from .backend import ProcessSimulator

__all__ = ["ProcessSimulator"]

keep_old_names(__name__, "backend", "processes", "rewrite")
