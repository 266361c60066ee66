"""Qubits beside hidden systems whose true causes are known, built as `systems` builds its own."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.integrate import trapezoid

from tests import gates as g
from tests import systems as s
from tests import transmons

UNEVEN = np.append(0, np.cumsum(np.resize([3.5, 7.0, 5.5], 21))) * s.US
LONG = np.arange(41) * 3.5 * s.US
OWN = {"T1": s.T1, "T2": s.T2, "detuning": s.DETUNING}


def beat(t, splitting, weight=0.5):
    """The factor on the coherence, where the higher frequency has this weight."""
    phase = np.exp(1j * np.pi * splitting * t)
    return weight * phase + (1 - weight) / phase


def spread(t, sigma):
    return np.exp(-2 * (np.pi * sigma * t) ** 2)


def dephased(t, coherence):
    return s.idle(t) @ s.covariant(1.0, coherence)


def traced_out(joint, excited):
    """The channels of the rest, when the leftmost qubit starts in a mixture."""
    d = round(joint.shape[-1] ** 0.5) // 2
    tensor = joint.reshape(-1, *(2, d) * 4)
    kept = np.einsum("tajakblbm,b->tjklm", tensor, [1 - excited, excited])
    return kept.reshape(-1, d * d, d * d)


def beside(operator):
    return np.kron(s.ONE, operator)


def neighbour(t, splitting, up=0.0, down=0.0, excited=0.5, rabi=0.0):
    """A ZZ neighbour that flips at these rates, beside a qubit that may be driven."""
    hamiltonian = np.pi * splitting / 2 * np.kron(s.Z, s.Z) + np.pi * rabi * beside(s.X)
    lower = np.kron(s.LOWER, s.ONE)
    joint = s.generator_of(hamiltonian, [(up, lower.T), (down, lower)])
    return traced_out(s.semigroup(joint + s.idle_generator(on=beside), t), excited)


def lossy_defect(t, coupling=9e3, detuning=15e3, lifetime=80 * s.US, shift=0.0, dephasing=0.0):
    """An exchange defect beside a qubit whose frequency is shifted."""
    exchange = np.kron(s.LOWER.T, s.LOWER) + np.kron(s.LOWER, s.LOWER.T)
    hamiltonian = 2 * np.pi * coupling * exchange - np.pi * detuning * np.kron(s.Z, s.ONE)
    jumps = [(1 / lifetime, np.kron(s.LOWER, s.ONE)), (dephasing / 2, np.kron(s.Z, s.ONE))]
    joint = s.generator_of(hamiltonian, jumps)
    joint += s.idle_generator(detuning=s.DETUNING + shift, on=beside)
    return traced_out(s.semigroup(joint, t), 0)


def wandering(t, sigma, correlation_time):
    """The phase's variance is twice the integral of (t - τ) times the correlation function."""
    lags = np.outer(t, np.linspace(0, 1, 2001))
    integrand = (t[:, None] - lags) * np.exp(-lags / correlation_time)
    return np.exp(-((2 * np.pi * sigma) ** 2) * trapezoid(integrand, lags))


def two_t1s(t, spread=5e3, weight=0.3):
    """The mean rate is 1/T1, and a share `weight` of the shots have the faster one."""
    extras = spread * np.sqrt((1 - weight) / weight), -spread * np.sqrt(weight / (1 - weight))
    fast, slow = (s.idle(t) @ s.covariant(np.exp(-e * t), np.exp(-e * t / 2)) for e in extras)
    return weight * fast + (1 - weight) * slow


def as_read(qutrit):
    """What tomography makes of three levels, if level 2 reads as 1 along every axis."""
    kept, level_2 = [0, 1, 3, 4], (s.ONE - s.X - s.Y - s.Z).ravel() / 2
    return (qutrit[:, kept] + level_2[:, None] * qutrit[:, 8:])[:, :, kept]


def heated(t, rate=3e3, seepage=15e3):
    return as_read(s.semigroup(transmons.idling(s.T1, s.T2, s.DETUNING, rate, seepage), t))


def angles(errors, chances=None):
    """Repetitions of SX, whose angle has one of these errors in each shot."""
    steps = (g.decay() @ g.channel(g.turn(g.X, np.pi / 2 + each)) for each in errors)
    return np.average(list(map(g.powers, steps)), axis=0, weights=chances)


def pair_with(t, coherence):
    """The idle pair, with a factor on the coherence of qubit 1."""
    extra = s.side_by_side(s.covariant(1.0, coherence), s.covariant(np.ones(len(t)), 1.0))
    return extra @ s.semigroup(s.pair_generator(), t)


def in_order(causes):
    """By kind, and the largest first."""
    return sorted(causes, key=lambda cause: (cause.kind, -next(iter(cause.parameters.values())).n))


@dataclass(frozen=True)
class Case:
    """A process, with its causes as `in_order` sorts them, or None if they are not in the list."""

    channels: np.ndarray
    causes: list | None
    times: np.ndarray = field(default_factory=UNEVEN.copy)
    own: dict = field(default_factory=OWN.copy)
    shots: int = 4000
    gate: np.ndarray | None = None

    def measure(self, seed):
        series = s.measure(self.channels, self.times, shots=self.shots, seed=seed)
        return replace(series, gate=self.gate)


def of_gate(gate, channels, *causes):
    return Case(channels, list(causes), g.REPETITIONS, {}, gate=gate)


def fluctuator(splitting, **others):
    return "fluctuator", {"splitting": splitting, **others}


NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(30)
DEFECT = "defect", {"coupling": 9e3, "detuning": 15e3, "lifetime": 80 * s.US}
CASES = {
    "constant": Case(s.idle(UNEVEN), []),
    "parity": Case(dephased(UNEVEN, beat(UNEVEN, 17e3)), [fluctuator(17e3)]),
    "warm neighbour": Case(
        dephased(UNEVEN, beat(UNEVEN, 35e3, 0.08)), [fluctuator(35e3, weight=0.08)]
    ),
    "switching": Case(neighbour(UNEVEN, 30e3, 8e3, 8e3), [fluctuator(30e3, switching=8e3)]),
    "relaxing neighbour": Case(
        neighbour(UNEVEN, 30e3, down=1e4), [fluctuator(30e3, switching=5e3)]
    ),
    "spread": Case(dephased(UNEVEN, spread(UNEVEN, 4e3)), [("quasi_static", {"spread": 4e3})]),
    "parity and spread": Case(
        dephased(UNEVEN, beat(UNEVEN, 33e3) * spread(UNEVEN, 3e3)),
        [fluctuator(33e3), ("quasi_static", {"spread": 3e3})],
    ),
    "three neighbours": Case(
        dephased(LONG, beat(LONG, 71e3) * beat(LONG, 26e3) * beat(LONG, 11e3)),
        [fluctuator(71e3), fluctuator(26e3), fluctuator(11e3)],
        LONG,
    ),
    "defect": Case(lossy_defect(UNEVEN), [DEFECT]),
    "defect and parity": Case(
        (lossy_defect(UNEVEN, shift=-12e3) + lossy_defect(UNEVEN, shift=12e3)) / 2,
        [DEFECT, fluctuator(24e3)],
    ),
    "wandering frequency": Case(
        dephased(UNEVEN, wandering(UNEVEN, 6e3, 30 * s.US)),
        [("quasi_static", {"spread": 6e3, "correlation_time": 30 * s.US})],
        shots=20_000,
    ),
    "dephased defect": Case(
        lossy_defect(UNEVEN, detuning=s.DETUNING, dephasing=1e5),
        [("defect", {"coupling": 9e3, "dephasing_time": 10 * s.US})],
    ),
    "two T1s": Case(two_t1s(2 * UNEVEN), [("t1_spread", {"spread": 5e3})], 2 * UNEVEN),
    "warm transmon": Case(
        heated(2 * UNEVEN), [("leakage", {"rate": 3e3, "seepage": 15e3})], 2 * UNEVEN
    ),
    "SX, angle by shot": of_gate(
        g.SX, angles(0.015 * NODES, WEIGHTS), ("quasi_static", {"spread": 0.015})
    ),
    "SX, neighbour": of_gate(g.SX, angles([-0.04, 0.04]), fluctuator(0.08)),
    "X, leaking by jumps": of_gate(
        g.X, as_read(g.powers(transmons.leaky_x())), ("leakage", {"rate": 1e-3, "seepage": 0.01})
    ),
    "X, leaking in phase": of_gate(
        g.X, as_read(g.powers(transmons.ringing_x())), ("leakage", {"rate": 1e-3, "phase": 0.1})
    ),
    "driven, with parity": Case(neighbour(UNEVEN, 17e3, rabi=25e3), [fluctuator(17e3)], own={}),
    "pair with parity": Case(
        pair_with(s.TIMES, beat(s.TIMES, 19e3)), [fluctuator(19e3)], s.TIMES, s.PAIR, 1000
    ),
    "rising relaxation": Case(s.ramp(), None, s.TIMES),
    "frequency sweep": Case(s.chirp(), None, s.TIMES),
    "decay that stops": Case(s.idle(s.TIMES.clip(max=50 * s.US), detuning=0), None, s.TIMES),
    "always negative rate": Case(s.eternal(), None, s.TIMES, shots=20_000),
}
