import numpy as np
import pytest

from qiskit_tdmarkov.algebra.basis import from_transfer
from qiskit_tdmarkov.inference.causes.catalogue import KINDS
from qiskit_tdmarkov.inference.causes.dynamics import Caused
from qiskit_tdmarkov.inference.causes.kind import Placed
from qiskit_tdmarkov.inference.fitting.coordinates import flatten, to_coordinates
from qiskit_tdmarkov.inference.fitting.observations import observe
from tests import hidden as h
from tests import systems as s

TIMES, UNIT = s.TIMES[:4], 10 * s.US
VALUES = {
    "fluctuator": [0.3, 0.2, 0.03, 0.08],
    "quasi_static": [0.05],
    "defect": [0.09, 0.15, 0.125],
}


def model_and_row(generator, causes, **form):
    data = observe(s.measure(s.semigroup(generator, TIMES), TIMES))
    model = Caused(data, [Placed(KINDS[kind], qubit) for kind, qubit in causes], **form)
    values = [value for kind, _ in causes for value in VALUES[kind]]
    return model, np.append(to_coordinates(generator) * UNIT, values)[None]


@pytest.mark.parametrize("driven", [False, True])
@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("fluctuator", h.neighbour(TIMES, 30e3, 3e3, 8e3, excited=0.2)),
        ("quasi_static", h.dephased(TIMES, h.spread(TIMES, 5e3))),
        ("defect", h.lossy_defect(TIMES)),
    ],
)
def test_closed_forms_and_joint_systems_match_the_physics(kind, expected, driven):
    model, row = model_and_row(s.idle_generator(), [(kind, 0)], driven=driven)
    np.testing.assert_allclose(from_transfer(model.snapshots(row)), expected, atol=2e-5)


@pytest.mark.parametrize(
    ("generator", "causes"),
    [
        (s.idle_generator(), [("fluctuator", 0), ("quasi_static", 0)]),
        (s.idle_generator(), [("defect", 0), ("fluctuator", 0), ("quasi_static", 0)]),
        (s.pair_generator(), [("fluctuator", 0), ("defect", 1)]),
    ],
)
def test_slopes_match_differences(generator, causes):
    model, row = model_and_row(generator, causes)
    move = np.random.default_rng(0).normal(size=row.shape)
    change = (model.snapshots(row + 1e-5 * move) - model.snapshots(row - 1e-5 * move)) / 2e-5
    slopes = model.slopes(row, model.snapshots(row))
    np.testing.assert_allclose(slopes @ move[0], flatten(change), atol=5e-3)
