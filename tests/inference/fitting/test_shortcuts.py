"""The shortcuts that a pair's fits take, against the long way round."""

import numpy as np
import pytest

from qiskit_tdmarkov.inference.evidence.volume import volume_grows
from qiskit_tdmarkov.inference.fitting.cones import Barrier
from qiskit_tdmarkov.inference.fitting.coordinates import to_coordinates, to_natural
from qiskit_tdmarkov.inference.fitting.dynamics import (
    Constant,
    Divisible,
    Free,
    Piecewise,
    Trending,
)
from qiskit_tdmarkov.inference.fitting.factors import Cholesky, in_enough_precision
from qiskit_tdmarkov.inference.fitting.fitter import Fitter
from qiskit_tdmarkov.inference.fitting.jacobians import through
from qiskit_tdmarkov.inference.fitting.observations import Observations, observe
from qiskit_tdmarkov.inference.fitting.search import Start
from qiskit_tdmarkov.inference.fitting.warm_starts import first_constant_start
from tests import systems as s

TIMES = np.array([0, 7, 20, 45]) * s.US


@pytest.fixture(scope="module")
def pair():
    generator = s.pair_generator()
    fitter = Fitter(observe(s.measure(s.semigroup(generator, TIMES), TIMES, shots=1000)))
    return fitter, to_coordinates(generator)[None] * fitter.data.unit


@pytest.mark.parametrize("kind", [Constant, Trending, Piecewise, Divisible, Free])
def test_the_adjoint_gradient_is_that_of_the_jacobians(pair, kind):
    fitter, rate = pair
    data, exponents = fitter.data, fitter.data.lengths[:, None] * rate
    parameters = {
        Constant: rate,
        Trending: Trending(data).nearest(exponents * [[1.0], [1.1], [1.2]]),
        Piecewise: exponents,
        Divisible: Divisible(data).from_exponents(exponents),
        Free: 0.99 * fitter.free.point.parameters,
    }[kind]
    problem = fitter.problem(kind(data), parameters)
    point = problem.evaluate(parameters, fitter.free.point.errors)
    system = problem.linearize(point, np.float64)
    by_snapshot, by_spam = data.gradients(point.snapshots, point.errors)
    gradient = problem.dynamics.gradient(parameters, point.snapshots, by_snapshot)
    np.testing.assert_allclose(gradient, system.gradient, rtol=1e-7, atol=1e-5)
    np.testing.assert_allclose(by_spam, system.spam_gradient, rtol=1e-7, atol=1e-5)


def test_slopes_along_a_few_directions_match_the_whole_jacobian(pair):
    fitter, rate = pair
    model, directions = Constant(fitter.data), fitter.terms.idle_directions
    snapshots = model.snapshots(rate)
    whole = model.slopes(rate, snapshots) @ directions.T
    np.testing.assert_allclose(model.slopes_along(rate, snapshots, directions), whole, atol=1e-10)


def test_sums_over_runs_of_delays_are_the_plain_products(pair):
    fitter, _ = pair
    point = fitter.free.point
    quadratic = fitter.data.quadratic(point.snapshots, point.errors, cautious=False)
    jacobians = np.random.default_rng(0).normal(size=(len(TIMES), 240, 170))
    transposed = jacobians.swapaxes(1, 2)
    plain = [
        (transposed @ quadratic.gradient[..., None]).sum(axis=0)[:, 0],
        (transposed @ quadratic.hessian @ jacobians).sum(axis=0),
        (transposed @ quadratic.cross).sum(axis=0),
    ]
    for given in (jacobians, iter(np.split(jacobians, [1, 3]))):
        for found, expected in zip(through(quadratic, given), plain, strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize("kind", [Constant, Piecewise])
def test_a_stiff_barrier_leaves_the_system_in_single_precision(pair, kind):
    fitter, rate = pair
    model = kind(fitter.data)
    start = rate if kind is Constant else fitter.data.lengths[:, None] * rate
    # Most rates are almost zero, where the barrier is far stiffer than the data.
    start = model.inside(start, 1e-6)
    problem = fitter.problem(model, start)
    point = problem.evaluate(start, fitter.free.point.errors)
    barrier = Barrier(model.cone, start, 0.01).curvature()
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(barrier.of(0, np.float32) + np.float32(1e4) * np.eye(240, dtype=np.float32))

    def solved(precision):
        system = problem.linearize(point, precision)
        system.factor(problem.precision, problem.spam_precision, barrier=barrier)
        move, _ = system.solve(system.gradient, system.spam_gradient)
        return np.vdot(move, system.gradient), system.effective_parameters()

    assert solved(np.float32) == pytest.approx(solved(np.float64), rel=0.01)


def test_an_idle_pair_starts_at_its_decays_and_a_driven_one_where_it_was(pair):
    fitter, rate = pair
    turning = Start(fitter.terms.rotation(rate) + 0.01 * fitter.terms.depolarising)
    start = first_constant_start(fitter, turning)
    assert np.abs(start.parameters - rate).max() < np.abs(turning.parameters - rate).max() / 4

    drive = 0.4 * fitter.terms.local("H", "X", 0)
    channels = s.semigroup(to_natural(rate[0] + drive) / fitter.data.unit, TIMES)
    driven = Start(turning.parameters + drive)
    assert first_constant_start(Fitter(observe(s.measure(channels, TIMES))), driven) is driven


def test_the_shortcuts_change_no_fit_and_no_error_bar(pair, monkeypatch):
    fitter, rate = pair
    readers = np.broadcast_to(fitter.terms.readers, (3, *fitter.terms.readers.shape))

    def fitted():
        fit = fitter.fit(Piecewise(fitter.data), fitter.data.lengths[:, None] * rate)
        system, _ = fit.problem.release(fit.point, cautious=False)
        return fit, system.dtype, np.sqrt(system.term_covariances(readers, np.arange(3))[0])

    quick, quick_type, quick_errors = fitted()
    monkeypatch.setattr(Observations, "is_large", False)
    exact, exact_type, exact_errors = fitted()
    assert (quick_type, exact_type) == (np.float32, np.float64)
    # The tests of this fit have a standard deviation of 30 in deviance.
    assert quick.deviance == pytest.approx(exact.deviance, abs=2)
    assert quick.freedom == pytest.approx(exact.freedom, abs=4)
    np.testing.assert_allclose(quick_errors, exact_errors, rtol=0.02)


@pytest.mark.parametrize(("smallest", "used"), [(1e-2, np.float32), (1e-7, np.float64)])
def test_double_precision_takes_over_where_single_loses_the_answer(smallest, used):
    matrix = np.array([[1, 1], [1, 1 + smallest]])
    inverse = in_enough_precision(np.float32, lambda kind: Cholesky(matrix.astype(kind)).inverse())
    assert inverse.dtype == used
    assert inverse[1, 1] == pytest.approx(1 / smallest, rel=1e-4)


@pytest.mark.parametrize("shots", [100, 4000, 10**6])
def test_only_memory_makes_the_volume_of_states_grow(shots):
    for markovian in (s.idle(), s.ramp(), s.gaussian(), s.idle(0 * s.TIMES), s.idle(20 * s.TIMES)):
        assert not volume_grows(Fitter(observe(s.measure(markovian, shots=shots))))
    if shots > 100:
        assert volume_grows(Fitter(observe(s.measure(s.spectator(), shots=shots))))
