import numpy as np

from qiskit_tdmarkov.data.likelihoods import observe
from qiskit_tdmarkov.fit.general.fitter import Fitter
from qiskit_tdmarkov.fit.general.systems import through
from tests import systems as s

TIMES = np.array([0, 7, 20, 45]) * s.US


def test_sums_over_runs_of_delays_are_the_plain_products():
    fitter = Fitter(observe(s.measure(s.semigroup(s.pair_generator(), TIMES), TIMES, shots=1000)))
    point = fitter.free.point
    quadratic = fitter.data.quadratic(point.snapshots, point.spam_errors, cautious=False)
    jacobians = np.random.default_rng(0).normal(size=(len(TIMES), 240, 170))
    transposed = jacobians.swapaxes(1, 2)
    plain = [
        (transposed @ quadratic.gradient[..., None]).sum(axis=0)[:, 0],
        (transposed @ quadratic.hessian @ jacobians).sum(axis=0),
        (transposed @ quadratic.cross).sum(axis=0),
    ]
    for given in ([jacobians], iter(np.split(jacobians, [1, 3]))):
        for found, expected in zip(through(quadratic, given), plain, strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-10 * np.abs(expected).max())
