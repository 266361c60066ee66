"""The shortcuts that a pair's fits take, against the long way round."""

import numpy as np
import pytest

from qiskit_tdmarkov.inference.evidence.volume import volume_grows
from qiskit_tdmarkov.inference.fitting.coordinates import to_coordinates
from qiskit_tdmarkov.inference.fitting.dynamics import (
    Constant,
    Divisible,
    Free,
    Piecewise,
    Trending,
)
from qiskit_tdmarkov.inference.fitting.factors import Cholesky, in_enough_precision
from qiskit_tdmarkov.inference.fitting.fitter import Fitter
from qiskit_tdmarkov.inference.fitting.observations import Observations, observe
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
