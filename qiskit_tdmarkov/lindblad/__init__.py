"""The paper: Algorithm 1 of Onorati, Kohler and Cubitt, and the tools around it."""

from ..algebra.basis import lindbladian
from .algorithm import fit_lindbladians, scan_beta
from .bounds import ErrorBounds, beta_from_eta, error_bounds, snapshots_needed
from .canonical import CanonicalForm, canonical_form
from .fit import LindbladFit
from .measures import backflow, divisibility_violation, isotropic_noise

__all__ = [
    "CanonicalForm",
    "ErrorBounds",
    "LindbladFit",
    "backflow",
    "beta_from_eta",
    "canonical_form",
    "divisibility_violation",
    "error_bounds",
    "fit_lindbladians",
    "isotropic_noise",
    "lindbladian",
    "scan_beta",
    "snapshots_needed",
]
