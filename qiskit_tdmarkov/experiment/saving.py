"""An experiment's options as plain JSON, and back."""

import json
from collections.abc import Mapping
from typing import Any

from qiskit_experiments.framework import BaseExperiment

from ..support.encoding import encode_float
from .analysis import MarkovianityAnalysis
from .whole_device.analysis import DeviceAnalysis

FORMAT_VERSION = 2


def stored_options(experiment: BaseExperiment) -> dict[str, Any]:
    """Every option that was set on an experiment or its analysis, but for live objects."""
    config = experiment.config()
    analysis = {}
    if isinstance(experiment.analysis, MarkovianityAnalysis | DeviceAnalysis):
        analysis = dict(experiment.analysis.config().options)
    for live in ("plotter", "executor"):
        analysis.pop(live, None)
    if "beta" in analysis:
        analysis["beta"] = encode_float(analysis["beta"])  # It may be infinite.
    options = {
        "experiment_options": config.experiment_options,
        "transpile_options": config.transpile_options,
        "run_options": config.run_options,
        "analysis_options": analysis,
    }
    return json.loads(json.dumps(options, default=_plain, sort_keys=True))


def restore_options(experiment: BaseExperiment, stored: Mapping[str, Any]) -> None:
    """Set the options that `stored_options` gave."""
    experiment.set_experiment_options(**stored["experiment_options"])
    experiment.set_transpile_options(**stored["transpile_options"])
    experiment.set_run_options(**stored["run_options"])
    analysis = dict(stored["analysis_options"])
    if "beta" in analysis:
        analysis["beta"] = float(analysis["beta"])
    experiment.analysis.set_options(**analysis)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise ValueError(f"options must be plain data to be saved, got {type(value).__name__}")
