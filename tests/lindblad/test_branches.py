from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm, expm_frechet

from qiskit_tdmarkov.algebra import exponential
from qiskit_tdmarkov.lindblad.branches import Logarithms
from qiskit_tdmarkov.lindblad.projection import project
from tests import systems as s


@pytest.mark.parametrize("seed", range(3))
def test_the_pruned_search_finds_the_best_of_all_two_qubit_branches(seed):
    rng = np.random.default_rng(seed)
    step = expm(s.random_generator(rng, 4, 4.0, 0.2)) + s.noise_map(rng, 4, 0.01)
    values, right = np.linalg.eig(step)
    upper = np.flatnonzero(values.imag > 1e-9)
    lower = [np.abs(values - values[k].conj()).argmin() for k in upper]
    every = []
    for turns in product((-1, 0, 1), repeat=len(upper)):
        shifts = np.zeros(16)
        shifts[upper], shifts[lower] = turns, np.negative(turns)
        every.append(right * (np.log(values) + 2j * np.pi * shifts) @ np.linalg.inv(right))
    kept = Logarithms(step).promising(1)

    def best(targets):
        return np.linalg.norm(expm(project(np.array(targets))) - step, axis=(1, 2)).min()

    assert len(kept) < len(every) / 10
    assert best(kept) == pytest.approx(best(every), abs=1e-6)


@pytest.mark.parametrize("scale", [0, 0.1, 3, 40])
def test_exponentials_and_their_derivatives_match_scipy(scale):
    rng = np.random.default_rng(0)
    matrix, direction = scale * s.random_generator(rng, 3), s.random_generator(rng, 3)
    left, right = exponential.derivative_factors(matrix)
    value, derivative = expm_frechet(matrix, direction)
    np.testing.assert_allclose(exponential.expm(matrix), value, atol=1e-12)
    np.testing.assert_allclose((left @ direction @ right).sum(axis=0), derivative, atol=1e-7)
