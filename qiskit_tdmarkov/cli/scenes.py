"""Three simulated qubits, one for each verdict, put through the real experiment."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..algebra.basis import PAULIS
from ..experiment.tomography import MarkovianityTomography
from ..inference.report import Report
from ..inference.text.summary import parameter_text
from ..inference.verdict import Verdict
from ..lindblad import lindbladian
from ..simulator import ProcessSimulator
from ..support.units import quantity, span, unit_of

_T1, _T2, _DETUNING, _ZZ = 120e-6, 90e-6, 8e3, 20e3
_DELAYS, _SHOTS, _SEED = np.linspace(0, 100e-6, 11), 4000, 1
_READOUT = (0.01, 0.03)
_I, _Z, _LOWER = PAULIS["I"], PAULIS["Z"], np.array([[0, 1], [0, 0]])
_DEPHASING = 1 / _T2 - 0.5 / _T1

Row = tuple[str, str, str]


@dataclass(frozen=True)
class _Scene:
    title: str
    truth: Verdict
    simulator: ProcessSimulator
    compare: Callable[[Report], list[Row]]


def _idle(relaxation: float, spectator: np.ndarray) -> np.ndarray:
    z, lower = np.kron(spectator, _Z), np.kron(spectator, _LOWER)
    return lindbladian(-np.pi * _DETUNING * z, [(relaxation, lower), (_DEPHASING / 2, z)])


def _rising(time: float) -> float:
    return (1 + 3 * time / _DELAYS[-1]) / _T1


def _parameters(report: Report) -> list[Row]:
    truth = {"T1": _T1, "T2": _T2, "detuning": _DETUNING}
    return [
        (name, parameter_text(report, name), quantity(value, unit_of(name)))
        for name, value in truth.items()
    ]


def _rates(
    name: str, truth: Callable[[float, float], float], intervals: tuple[int, ...]
) -> Callable[[Report], list[Row]]:
    def rows(report: Report) -> list[Row]:
        values, errors = report.terms[name]
        return [
            (
                f"{name}, {span(*_DELAYS[k : k + 2])}",
                quantity(values[k], "1/s", errors[k]),
                quantity(truth(*_DELAYS[k : k + 2]), "1/s"),
            )
            for k in intervals
        ]

    return rows


def _beating(start: float, stop: float) -> float:
    """The dephasing rate beside a spectator in |+⟩, which scales coherence by cos(πζt)."""
    before, after = np.abs(np.cos(np.pi * _ZZ * np.array([start, stop])))
    return _DEPHASING + np.log(before / after) / (stop - start)


def _scenes() -> list[_Scene]:
    alone = np.eye(1)
    coupled = _idle(1 / _T1, _I) + lindbladian(np.pi * _ZZ / 2 * np.kron(_Z, _Z))
    return [
        _Scene(
            "A qubit with constant noise",
            Verdict.TIME_INDEPENDENT,
            ProcessSimulator.from_lindbladian(_idle(1 / _T1, alone), readout_error=_READOUT),
            _parameters,
        ),
        _Scene(
            "A qubit whose relaxation rate rises fourfold",
            Verdict.TIME_DEPENDENT,
            ProcessSimulator.from_lindbladian(
                lambda t: _idle(_rising(t), alone), readout_error=_READOUT
            ),
            _rates("rate[-]", lambda start, stop: _rising((start + stop) / 2), (0, 3, 6)),
        ),
        _Scene(
            "A qubit with a ZZ coupling to a hidden neighbour",
            Verdict.NON_MARKOVIAN,
            ProcessSimulator.from_spectator(coupled, "+", readout_error=_READOUT),
            _rates("rate[Z]", _beating, (1, 3, 4)),
        ),
    ]


def run_demo(folder: Path) -> bool:
    """Print each result beside the truth, and save its figure. Returns whether all were right."""
    folder.mkdir(parents=True, exist_ok=True)
    right = True
    for scene in _scenes():
        experiment = MarkovianityTomography([0], _DELAYS)
        data = experiment.run(
            scene.simulator, shots=_SHOTS, seed_simulator=_SEED
        ).block_for_results()
        report, path = data.artifacts("report").data, folder / f"{scene.truth}.png"
        data.figure(0).figure.savefig(path, dpi=150)
        rows = [
            ("", "found", "truth"),
            ("verdict", report.verdict, scene.truth),
            *scene.compare(report),
        ]
        table = "\n".join(f"  {name:24}{found:24}{truth}" for name, found, truth in rows)
        print(f"{scene.title}\n{table}\n  figure: {path}\n", flush=True)
        right &= report.verdict == scene.truth
    return right
