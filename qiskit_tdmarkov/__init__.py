"""Is a qubit's noise a constant Lindbladian, a time-dependent one, or non-Markovian?

Names load on first use, so that the numerics never wait for Qiskit, Aer or Matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

if TYPE_CHECKING:
    from . import lindblad as lindblad
    from .experiment.analysis import MarkovianityAnalysis as MarkovianityAnalysis
    from .experiment.decoupling import decoupling_block as decoupling_block
    from .experiment.delays import suggest_delays as suggest_delays
    from .experiment.device import survey as survey
    from .experiment.planning.budget import plan as plan
    from .experiment.repeated import RepeatedGateTomography as RepeatedGateTomography
    from .experiment.tomography import MarkovianityTomography as MarkovianityTomography
    from .figures import plot as plot
    from .inference.analysis import analyze as analyze
    from .inference.causes.catalogue import Cause as Cause
    from .inference.explanation import Explanation as Explanation
    from .inference.report import Report as Report
    from .inference.series import Series as Series
    from .inference.survey import Survey as Survey
    from .inference.survey import analyze_all as analyze_all
    from .inference.verdict import Verdict as Verdict
    from .io.channels import from_channels as from_channels
    from .io.loading import load as load
    from .io.loading import load_all as load_all
    from .io.storage import restore as restore
    from .io.storage import save as save
    from .lindblad import fit_lindbladians as fit_lindbladians
    from .simulator import ProcessSimulator as ProcessSimulator

_MODULES = {
    "Cause": "inference.causes.catalogue",
    "Explanation": "inference.explanation",
    "MarkovianityAnalysis": "experiment.analysis",
    "MarkovianityTomography": "experiment.tomography",
    "ProcessSimulator": "simulator",
    "RepeatedGateTomography": "experiment.repeated",
    "Report": "inference.report",
    "Series": "inference.series",
    "Survey": "inference.survey",
    "Verdict": "inference.verdict",
    "analyze": "inference.analysis",
    "analyze_all": "inference.survey",
    "decoupling_block": "experiment.decoupling",
    "fit_lindbladians": "lindblad",
    "from_channels": "io.channels",
    "load": "io.loading",
    "load_all": "io.loading",
    "plan": "experiment.planning.budget",
    "plot": "figures",
    "restore": "io.storage",
    "save": "io.storage",
    "suggest_delays": "experiment.delays",
    "survey": "experiment.device",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "lindblad":
        return import_module(".lindblad", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "lindblad"]
