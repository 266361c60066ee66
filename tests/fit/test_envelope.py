"""The Markovian process nearest to a physical model."""

import numpy as np

from qiskit_tdmarkov.algebra.coordinates import to_coordinates
from qiskit_tdmarkov.data.likelihoods import observe
from qiskit_tdmarkov.fit.physical.envelope import envelope
from qiskit_tdmarkov.fit.physical.guesses import as_values
from qiskit_tdmarkov.fit.physical.least_squares import PhysicalFit
from qiskit_tdmarkov.processes.additions import CauseOn
from qiskit_tdmarkov.processes.causes.catalogue import KINDS
from qiskit_tdmarkov.processes.nested_models import Piecewise
from qiskit_tdmarkov.processes.physical_model import PhysicalModel
from qiskit_tdmarkov.processes.space import space_of
from tests import systems as s


def with_cause(generator, kind, *own):
    """The snapshots of the envelope, which must be Markovian, and those of the model itself."""
    data, cause = observe(s.measure(s.semigroup(generator))), CauseOn(KINDS[kind], 0)
    model = PhysicalModel(space_of(data)).with_(cause)
    values = as_values(model, to_coordinates(generator) * data.unit)
    vector = model.vector(values | dict(zip(cause.names, own, strict=False)))
    fit = PhysicalFit(model, vector, 0.0, np.zeros(0))
    chain, exponents = Piecewise(data), envelope(fit)
    assert chain.cone.lowest(exponents).min() > -1e-9
    return chain.snapshots(exponents), fit.snapshots


def test_a_pair_whose_coherence_only_falls_is_its_own_envelope():
    found, expected = with_cause(s.pair_generator(), "quasi_static", 0.02**2)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_revival_is_levelled_out_and_the_phase_is_kept():
    found, expected = with_cause(s.idle_generator(), "fluctuator", 0.2, 0.3)
    ours, theirs = (each[:, 1, 1] + 1j * each[:, 2, 1] for each in (found, expected))
    assert np.diff(abs(theirs)).max() > 0.1
    assert np.diff(abs(ours)).max() < 0
    np.testing.assert_allclose(ours / abs(ours), theirs / abs(theirs), atol=1e-9)
    np.testing.assert_allclose(found[:, 3], expected[:, 3], atol=1e-9)
