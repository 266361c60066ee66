"""Physical models against processes that share no code with them."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from qiskit_tdmarkov.algebra.basis import from_transfer
from qiskit_tdmarkov.algebra.coordinates import to_coordinates
from qiskit_tdmarkov.data.likelihoods import observe
from qiskit_tdmarkov.fit.physical.guesses import as_values
from qiskit_tdmarkov.fit.physical.least_squares import SharedStart, _bounded_step, expand
from qiskit_tdmarkov.fit.spectrum import Spectrum
from qiskit_tdmarkov.processes import additions as a
from qiskit_tdmarkov.processes.causes.catalogue import KINDS
from qiskit_tdmarkov.processes.physical_model import PhysicalModel
from qiskit_tdmarkov.processes.space import space_of
from tests import gates as g
from tests import hidden as h
from tests import systems as s

TIMES, UNIT = s.TIMES[:4], 10 * s.US
VALUES = {
    "fluctuator": [0.3, 0.2, 0.03, 0.08],
    "quasi_static": [0.05**2, 0],
    "defect": [0.09, 0.15, 0.125, 0],
    "leakage": [0.03, 0.15, 0],
}


def model_and_vector(generator, causes, *others):
    space = space_of(observe(s.measure(s.semigroup(generator, TIMES), TIMES)))
    placed = [a.CauseOn(KINDS[kind], qubit) for kind, qubit in causes]
    model = PhysicalModel(space).with_(*placed, *map(a.Detail, placed), *others)
    values = dict(as_values(model, to_coordinates(generator) * UNIT))
    for cause in placed:
        values |= zip(cause.names, VALUES[cause.kind.name], strict=True)
    return model, model.vector(values)


@pytest.mark.parametrize("others", [[], [a.Drive()]])
@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("fluctuator", h.neighbour(TIMES, 30e3, 3e3, 8e3, excited=0.2)),
        ("quasi_static", h.dephased(TIMES, h.spread(TIMES, 5e3))),
        ("defect", h.lossy_defect(TIMES)),
        ("leakage", h.heated(TIMES)),
    ],
)
def test_closed_forms_and_joint_systems_match_the_physics(kind, expected, others):
    model, vector = model_and_vector(s.idle_generator(), [(kind, 0)], *others)
    snapshots = model.snapshots(model.to_rows[0] @ vector)
    np.testing.assert_allclose(from_transfer(snapshots), expected, atol=2e-5)


def test_a_lone_idle_qubit_is_as_any_generator_has_it():
    model, _ = model_and_vector(s.idle_generator(), [])
    general, values = model.with_(a.Drive()), np.array([0.8, 0.05, 0.2, 0.03])
    values = dict(zip(model.names, values, strict=True))
    closed_form, by_modes = (each.expand(each.row(values), values) for each in (model, general))
    for found, expected in zip(closed_form, by_modes, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_trend_matches_a_rate_that_rises():
    trend = a.Trend("relaxation of qubit 0")
    mean_rate, rise = (1 + 3 * 0.15) / s.T1, 3 * 0.15 / s.T1
    generator = s.idle_generator(1 / mean_rate, 1 / (1 / s.T2 + rise / 2))
    model, vector = model_and_vector(generator, [], trend)
    vector[model.positions[trend.names[0]]] = rise * UNIT
    snapshots = model.snapshots(model.to_rows[0] @ vector)
    np.testing.assert_allclose(from_transfer(snapshots), s.ramp(TIMES), atol=1e-8)


@pytest.mark.parametrize("gate", [g.ONE, g.X, g.SX, g.turn(g.Z, 0.7), g.CZ])
def test_a_gate_follows_the_powers_of_its_step(gate):
    error = s.random_generator(np.random.default_rng(0), len(gate), 0.02, 0.002)
    step = s.expm(error) @ g.channel(gate)
    space = space_of(observe(g.repeated(gate, step)))
    model = PhysicalModel(space).with_(a.AnyGenerator())
    vector = model.vector(as_values(model, to_coordinates(error) * space.data.unit))
    snapshots = model.snapshots(model.to_rows[0] @ vector)
    np.testing.assert_allclose(from_transfer(snapshots), g.powers(step), atol=1e-7)


@pytest.mark.parametrize(
    ("generator", "causes", "others"),
    [
        (
            s.idle_generator(),
            [("fluctuator", 0), ("quasi_static", 0)],
            [a.Trend("frequency of qubit 0")],
        ),
        (s.idle_generator(), [("defect", 0), ("fluctuator", 0), ("quasi_static", 0)], []),
        (s.pair_generator(), [("fluctuator", 0), ("defect", 1)], [a.ReadoutCrosstalk()]),
        (s.pair_generator(), [("leakage", 1)], [a.PulseCoupling()]),
    ],
)
def test_slopes_match_differences(generator, causes, others):
    model, vector = model_and_vector(generator, causes, *others)
    move, to_row = np.random.default_rng(0).normal(size=vector.shape), model.to_rows[0]
    above, below = (model.predict(to_row @ (vector + size * move)) for size in (1e-6, -1e-6))
    _, slopes = model.jacobian(to_row @ vector, slice(None))
    found = np.tensordot((to_row @ move)[model.free], slopes, (0, 1))
    np.testing.assert_allclose(found, (above - below) / 2e-6, atol=5e-3)


@pytest.mark.parametrize("gate", [g.X, g.CZ])
def test_a_leaking_gates_slopes_match_differences(gate):
    space = space_of(observe(g.repeated(gate, g.channel(gate))))
    for kind in (each for each in space.kinds if each.name == "leakage"):
        model = PhysicalModel(space).with_(a.CauseOn(kind, 0))
        rng = np.random.default_rng(0)
        row = model.to_rows[0] @ rng.uniform(0.01, 0.1, len(model.parameters))
        move = rng.normal(size=row.shape)
        above, below = (model.snapshots(row + size * move) for size in (1e-6, -1e-6))
        found = np.tensordot(move[: len(model.names)], model.expand(row, model.names)[1], 1)
        np.testing.assert_allclose(found, (above - below) / 2e-6, atol=1e-3)


def test_a_shared_start_holds_the_expansion_of_each_narrower_model():
    model, vector = model_and_vector(s.pair_generator(), [("fluctuator", 0)])
    additions = a.Trend("ZZ"), a.SharedDephasing(), a.ReadoutCrosstalk()
    start = SharedStart(model.with_(*additions), model.values(vector))
    for narrower in map(model.with_, additions):
        alone = expand(narrower, narrower.vector(start.values))
        for found, expected in zip(start.expand(narrower), alone, strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(5))
def test_a_bounded_step_is_nearly_that_of_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(30, 6)), rng.normal(size=30)
    lowest, highest = -0.1 * rng.random(6), np.full(6, np.inf)
    step = _bounded_step(-matrix.T @ target, matrix.T @ matrix, lowest, highest)
    best = lsq_linear(matrix, target, (lowest, highest)).x
    assert (step >= lowest).all()
    assert np.sum((matrix @ step - target) ** 2) == pytest.approx(
        np.sum((matrix @ best - target) ** 2), rel=1e-3
    )


@pytest.mark.parametrize("first", [0.0, 0.08])
@pytest.mark.parametrize("count", [20, 200], ids=["summed", "by FFT"])
def test_fourier_sums_are_exact_on_a_grid_that_need_not_start_at_zero(first, count):
    times = first + np.arange(count)
    signal = np.random.default_rng(0).normal(size=(count, 2)) @ [1, 1j]
    spectrum, bins = Spectrum(times, np.arange(count)), np.array([-1700, -170, -3, 0, 41])
    frequencies = np.array(list(map(spectrum.frequency, bins)))
    expected = np.exp(2j * np.pi * np.outer(frequencies, times)) @ signal
    np.testing.assert_allclose(spectrum.transform(signal)(bins), expected.real, atol=1e-10)
