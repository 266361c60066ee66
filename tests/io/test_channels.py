import numpy as np
import pytest
from qiskit.quantum_info import PTM, Chi, Choi, Kraus, SuperOp

import qiskit_tdmarkov as tdm
from tests import systems as s

PAULIS = np.array([s.ONE, s.X, s.Y, s.Z]).reshape(4, 4) / np.sqrt(2)


def scattered(channels, stderr, seed=0):
    transfer = (PAULIS.conj() @ channels @ PAULIS.T).real
    transfer[:, 1:] += np.random.default_rng(seed).normal(0, stderr, transfer[:, 1:].shape)
    return [PTM(each) for each in transfer]


def inverted(series):
    """Linear inversion of one qubit's counts."""
    states = sorted(set(series.preparations))
    design = [
        [1, *(int(label[1] + "1") * (label[0] == axis) for axis in "XYZ")] for label in states
    ]
    means = (series.counts @ [1, -1] / series.counts.sum(axis=1)).reshape(-1, len(states), 3)
    return [PTM(np.vstack([[1, 0, 0, 0], np.linalg.lstsq(design, each)[0].T])) for each in means]


CASES = [
    (s.idle(), "time_independent"),
    (s.ramp(), "time_dependent"),
    (s.spectator(), "non_markovian"),
]


@pytest.mark.parametrize(("channels", "verdict"), CASES)
def test_verdicts_from_a_standard_error(channels, verdict):
    series = tdm.from_channels(s.TIMES[::-1], scattered(channels, 0.01)[::-1], stderr=0.01)
    assert tdm.analyze(series).verdict == verdict


@pytest.mark.parametrize(("channels", "verdict"), CASES)
@pytest.mark.parametrize("states", [s.FOUR, s.SIX])
def test_verdicts_from_shots(channels, verdict, states):
    estimates = inverted(s.measure(channels, preparations=states))
    report = tdm.analyze(tdm.from_channels(s.TIMES, estimates, shots=4000))
    assert report.verdict == verdict
    assert verdict != "time_independent" or s.pull(report.parameters["T1"], s.T1) < 3.5


def test_spam_that_was_divided_out_causes_no_alarm():
    estimates = inverted(s.measure(s.idle(t2=2 * s.T1), shots=10**8, tilt=0.03, loss=0.1))
    divided = [PTM(each.data @ np.linalg.inv(estimates[0].data)) for each in estimates]
    assert (
        tdm.analyze(tdm.from_channels(s.TIMES, divided, stderr=3e-4)).verdict == "time_independent"
    )


def test_a_sharp_violation_has_a_size_even_if_the_noise_was_overstated():
    channels = s.idle()
    channels[4] = channels[4] @ s.covariant([1], [0.7])[0]
    report = tdm.analyze(tdm.from_channels(s.TIMES, channels, stderr=0.015), scatter=False)
    assert report.verdict == "non_markovian"
    assert report.effect_size > 0.002


def test_exact_channels_with_a_tiny_error():
    series = tdm.from_channels(s.TIMES, s.chirp(), stderr=1e-14)
    assert tdm.analyze(series).verdict == "time_dependent"


def test_channels_that_lose_trace_are_pointed_out():
    leaky = s.idle() * np.exp(-s.TIMES / 1e-3)[:, None, None]
    assert "by up to 0.095" in tdm.from_channels(s.TIMES, leaky, stderr=0.01).notes[0]
    assert not tdm.from_channels(s.TIMES, s.idle(), stderr=0.01).notes


def test_without_a_noise_level_there_is_a_fit_but_no_significance():
    report = tdm.analyze(tdm.from_channels(s.TIMES, s.idle()))
    assert report.verdict == "inconclusive"
    assert "shots or stderr" in report.reason
    assert np.isnan([*report.p_values.values(), report.parameters["T1"].s]).all()
    assert report.parameters["T1"].n == pytest.approx(s.T1, rel=1e-4)
    np.testing.assert_allclose(report.generators, [s.idle_generator()] * 10, atol=150)
    assert "140 µs" in str(report)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"stderr": 0}, "stderr must be positive"),
        ({"stderr": [0.1, 0.1]}, "stderr must be one number"),
        ({"shots": -5}, "shots must be positive"),
        ({"shots": 5, "stderr": 0.1}, "got both"),
        ({"times": s.TIMES[:3]}, "each of 3 times"),
        ({"times": np.ones(11)}, "distinct"),
        ({"times": -s.TIMES}, "not negative"),
        ({"channels": [Kraus([np.eye(3)])] * 11}, "1 to 2 qubits"),
        ({"channels": [PTM(Kraus([s.X])).data] * 11}, "snapshot 0 .*transfer"),
    ],
)
def test_bad_arguments(changes, cause):
    with pytest.raises(ValueError, match=cause):
        tdm.from_channels(**{"times": s.TIMES, "channels": s.idle()} | changes)


@pytest.mark.parametrize("wrap", [np.array, PTM, SuperOp])
@pytest.mark.parametrize(("width", "trace"), [(1, 1), (1, 2), (2, 1), (2, 4)])
def test_chi_matrices_are_refused_by_name(wrap, width, trace):
    exact = [Chi(each) for each in scattered(s.idle(), 0.003)]
    chis = [each.tensor(each).data if width == 2 else each.data for each in exact]
    with pytest.raises(ValueError, match=r"quantum_info\.Chi"):
        tdm.from_channels(s.TIMES, [wrap(c * trace / 2**width) for c in chis], stderr=0.003)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda m: PTM(m.T), "transposed"),
        (lambda m: PTM(Choi(PTM(m)).data), "Choi"),
        (lambda m: PTM(np.diag([1, 1, -1, 1]) @ m), "completely positive"),
        (lambda m: PTM(1.2 * m), "creates probability"),
        (lambda m: PTM(m - np.eye(4)), "far from preserving"),
    ],
)
def test_maps_that_are_plainly_not_channels(spoil, cause):
    maps = [spoil(each.data.real) for each in scattered(s.idle(), 0.003)]
    with pytest.raises(ValueError, match=cause):
        tdm.from_channels(s.TIMES, maps, stderr=0.003)


def test_noise_and_poor_readout_are_no_reason_to_refuse():
    dim = [PTM(np.diag([1, 0.2, 0.2, 0.2]) @ each.data) for each in scattered(s.idle(), 0.01)]
    for channels, stderr in ((scattered(s.idle(), 0.2), 0.2), (dim, 0.002)):
        assert len(tdm.from_channels(s.TIMES, channels, stderr=stderr).times) == 11


def test_a_qobj_keeps_the_sign_of_the_detuning():
    import qutip

    angle = 0.4
    turn = (-0.5j * angle * qutip.sigmaz()).expm()
    forms = [turn, qutip.to_super(turn), qutip.to_choi(turn), qutip.to_chi(turn)]
    series = tdm.from_channels(s.TIMES[:4], forms)
    np.testing.assert_allclose(series.transfer_matrices[:, 2, 1], np.sin(angle))
    with pytest.raises(ValueError, match="superoperator or a unitary"):
        tdm.from_channels([0], [qutip.fock_dm(4, 0)])
