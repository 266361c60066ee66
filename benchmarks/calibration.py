"""False alarms, power and coverage on processes known in closed form.

    python -m benchmarks.calibration [STUDY ...] [--trials N]

Each trial draws its own SPAM and shot noise. Two-qubit rows get a tenth of the trials.
"""

import argparse
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from loky import ProcessPoolExecutor

import qiskit_tdmarkov as tdm
from tests import laboratory as lab
from tests import systems as s

TRUTH = {"T1": s.T1, "T2": s.T2, "detuning": s.DETUNING}
UNITARY = s.idle(t1=np.inf, t2=np.inf)
UNITARY_SWEEP = s.idle(t1=np.inf, t2=np.inf, detuning=10e3 + 2e8 * s.TIMES)
PAIR = s.semigroup(s.pair_generator())
FAINT_SPREAD = s.idle() @ s.covariant(1.0, np.exp(-((s.TIMES / (170 * s.US)) ** 2)))
STEP = s.idle() @ s.covariant(1.0, np.exp(-(s.TIMES - 50 * s.US).clip(0) / (150 * s.US)))
PERFECT, POOR = {"tilt": 0, "loss": 0}, {"tilt": 0.05, "loss": 0.15}

CONSTANT = [
    ("idle qubit", s.idle(), 50, {}),
    ("idle qubit", s.idle(), 2000, {}),
    ("T2 = 2 T1, poor SPAM", s.idle(t2=2 * s.T1), 10**6, POOR),
    ("no decay, perfect SPAM", UNITARY, 50, PERFECT),
    ("no decay", UNITARY, 2000, {}),
    ("decayed after 3 delays", s.idle(t1=15 * s.US, t2=10 * s.US), 2000, {}),
    ("idle pair", PAIR, 1000, {}),
]
VARYING = [
    ("frequency sweep, no decay, perfect SPAM", UNITARY_SWEEP, 50, PERFECT),
    ("frequency sweep, no decay", UNITARY_SWEEP, 2000, {}),
    ("frequency sweep, no decay, poor SPAM", UNITARY_SWEEP, 10**6, POOR),
    ("decay that stops halfway", s.idle(s.TIMES.clip(max=50 * s.US)), 4000, {}),
    ("pair, frequency sweep, no decay", s.side_by_side(UNITARY_SWEEP, UNITARY), 1000, {}),
]


def burst(rng, count):
    """Two circuits in a row relax five times as fast."""
    return 4.0 * np.isin(np.arange(count) - rng.integers(count - 1), (0, 1))


def jump(size):
    """A fault that sets in, with either sign, at a random point of the run."""
    return lambda rng, count: rng.choice([-size, size]) * (np.arange(count) > rng.integers(count))


def steady_drift(rng, count):
    return np.linspace(-500, 500, count)


# The faults of a qubit with no memory, and the order of its circuits. A delay has 12 circuits.
WANDERING = [
    ("readout by 0.01, afresh in each circuit", "by delay", {"misread": lab.wandering(0.01, 0.1)}),
    ("readout by 0.02, over a delay", "by delay", {"misread": lab.wandering(0.02, 12)}),
    (
        "excited population by 0.01, over 3 circuits",
        "by delay",
        {"excited": lab.wandering(0.01, 3)},
    ),
    ("1/T1 by 15%, over a delay", "by delay", {"rate": lab.wandering(0.15, 12)}),
    ("1/T1 by 15%, over 2.5 delays", "by delay", {"rate": lab.wandering(0.15, 30)}),
    ("1/T1 by 6%, over 2.5 delays", "by delay", {"rate": lab.wandering(0.06, 30)}),
    ("1/T2 by 8%, over 2.5 delays", "by delay", {"dephasing": lab.wandering(0.08, 30)}),
    ("1/T1 jumps once by 50%", "by delay", {"rate": jump(0.5)}),
    ("1/T2 jumps once by 20%", "by delay", {"dephasing": jump(0.2)}),
    ("frequency by 100 Hz, over 2.5 delays", "by delay", {"shift": lab.wandering(100, 30)}),
    ("frequency by 500 Hz, over a delay", "by delay", {"shift": lab.wandering(500, 12)}),
    ("frequency by 500 Hz, over 2.5 delays", "by delay", {"shift": lab.wandering(500, 30)}),
    ("frequency by 300 Hz, over 12 circuits", "unknown", {"shift": lab.wandering(300, 12)}),
    ("a burst in two circuits", "unknown", {"rate": burst}),
    ("1/T1 by 8%, afresh in each circuit", "shuffled", {"rate": lab.wandering(0.08, 0.1)}),
    ("frequency by 150 Hz, afresh in each circuit", "shuffled", {"shift": lab.wandering(150, 0.1)}),
    ("1/T1 by 30%, over 30 circuits", "shuffled", {"rate": lab.wandering(0.3, 30)}),
    ("1/T2 jumps once by 20%", "shuffled", {"dephasing": jump(0.2)}),
    ("frequency jumps once by 500 Hz", "shuffled", {"shift": jump(500)}),
    ("frequency, steadily by 1 kHz", "shuffled", {"shift": steady_drift}),
    ("a pair, one frequency by 300 Hz", "shuffled", {"shift": lab.wandering(300, 100), "width": 2}),
]
# Whether the series is known to be shuffled, and whether scatter is allowed for.
ANALYSES = {
    "shot noise alone": (False, False),
    "shuffled": (True, True),
    "order unknown": (False, True),
}


def trial(seed, channels, shots, spam, shuffled=False, scatter=True):
    series = replace(s.measure(channels, shots=shots, seed=seed, **spam), shuffled=shuffled)
    return tdm.analyze(series, scatter=scatter, progress=False)


def wandering_trial(seed, row):
    _, order, faults = WANDERING[row]
    return tdm.analyze(lab.run(seed, order=order, **faults), progress=False)


def show(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(title, *cells):
    print(f"\n{title}\n")
    show(*cells)
    show(*["---"] * len(cells))


def share(flags):
    return f"{100 * np.mean(flags):.1f}%"


def false_alarms(run):
    heading(
        "False alarms",
        "Process",
        "Shots",
        "Order",
        "Trials",
        "Wrong at 0.01",
        "Wrong at 0.1",
        "Inconclusive",
    )
    # Shuffled circuits are also tested for a beat, which only a constant generator can fail.
    for cases, model, shuffled in (
        (CONSTANT, "constant", False),
        (CONSTANT, "constant", True),
        (VARYING, "divisible", False),
    ):
        for name, channels, shots, spam in cases:
            reports = run(channels, shots, spam, shuffled=shuffled)
            p_values = np.array([each.p_values[model] for each in reports])
            undecided = [each.verdict == "inconclusive" for each in reports]
            show(
                name,
                shots,
                "shuffled" if shuffled else "unknown",
                len(reports),
                share(p_values < 0.01),
                share(p_values < 0.1),
                share(undecided),
            )


def wandering(run):
    heading("Wandering", "What wanders", "Order", "Trials", "Wrong", "Inconclusive", "Error/σ")
    for row, (name, order, faults) in enumerate(WANDERING):
        reports = run.many(partial(wandering_trial, row=row), fewer=20 if "width" in faults else 2)
        wrong = [each.verdict in ("time_dependent", "non_markovian") for each in reports]
        undecided = [each.verdict == "inconclusive" for each in reports]
        suffix = "_q0" if "width" in faults else ""
        pulls = [
            s.pull(each.parameters[key + suffix], TRUTH[key]) for each in reports for key in TRUTH
        ]
        spread = f"{np.sqrt(np.nanmean(np.square(pulls))):.2f}"
        show(name, order, len(reports), share(wrong), share(undecided), spread)


def power(run):
    """Each analysis that allows for scatter, at the same shots as without, and at 1.5 times."""
    columns = [("shot noise alone", 1), *product(("shuffled", "order unknown"), (1, 1.5))]
    heading("Power", "Process", "Shots", *(f"{name}, × {more}" for name, more in columns))
    for name, channels, shots, verdict in (
        ("neighbour excited in 8%", s.spectator(excited=0.08), 1500, "non_markovian"),
        ("neighbour excited in 2%", s.spectator(excited=0.02), 1500, "time_dependent"),
        ("1/T1 rises by 60%", s.ramp(rise=0.6), 1300, "time_dependent"),
        ("the same, nearly always seen", s.ramp(rise=0.6), 2000, "time_dependent"),
        ("a faint quasi-static spread", FAINT_SPREAD, 2000, "time_dependent"),
        ("1/T2 steps up halfway", STEP, 600, "time_dependent"),
        ("the same, nearly always seen", STEP, 1500, "time_dependent"),
    ):
        cells = []
        for analysis, more in columns:
            shuffled, scatter = ANALYSES[analysis]
            reports = run(channels, int(more * shots), {}, 2, shuffled=shuffled, scatter=scatter)
            cells.append(share([each.verdict == verdict for each in reports]))
        effect = trial(0, channels, 10**7, {}).effect_size
        show(f"{name} (effect size {effect:.4f})", shots, *cells)


def cramer_rao(shots):
    """The least errors of T1, T2 and the detuning of an idle qubit whose SPAM is unknown."""
    paulis = np.array([s.ONE, *s.AXES.values()]).reshape(4, 4) / 2
    bloch = [[int(p[1] + "1") * (p[0] == axis) for axis in s.AXES] for p in s.FOUR]
    truth = np.array(list(TRUTH.values()))

    def chances(change):
        states = np.column_stack([np.ones(4), 0.98 * np.array(bloch) + change[3:15].reshape(4, 3)])
        effects = np.column_stack([np.ones(3), 0.96 * np.eye(3)]) + change[15:].reshape(3, 4)
        channels = s.idle(s.TIMES, *truth * (1 + change[:3]))
        return (effects @ paulis.conj() @ channels @ (states @ paulis).T).real.ravel()

    here = chances(np.zeros(27))
    slopes = np.array([chances(h) - chances(-h) for h in 1e-5 * np.eye(27)]) / 2e-5
    covariance = np.linalg.pinv(shots * slopes / (here * (1 - here)) @ slopes.T, 1e-10)
    return dict(zip(TRUTH, truth * np.sqrt(np.diag(covariance)[:3]), strict=True))


def coverage(run):
    heading("Coverage", "Quantity", "Shots", "Within 1σ", "Within 2σ", "Error over the limit")

    def row(name, shots, errors, sigmas, limit=None):
        pulls = np.abs(np.divide(errors, sigmas))
        excess = f"{np.sqrt(np.mean(np.square(errors))) / limit:.2f}" if limit else ""
        show(name, shots, share(pulls < 1), share(pulls < 2), excess)

    for shots in (2000, 10**6):
        reports, limits = run(s.idle(), shots, {}), cramer_rao(shots)
        for name, truth in TRUTH.items():
            found = [each.parameters[name] for each in reports]
            row(
                name,
                shots,
                [each.n - truth for each in found],
                [each.s for each in found],
                limits[name],
            )
    pairs = run(PAIR, 1000, {})
    for label, names in (("ZZ", ["ZZ"]), ("pair's T1, T2, detunings", list(s.PAIR)[:6])):
        found = [(each.parameters[name], s.PAIR[name]) for each in pairs for name in names]
        row(
            label,
            1000,
            [value.n - truth for value, truth in found],
            [value.s for value, _ in found],
        )
    rising = (1 + 3 * (s.TIMES[1:] - 5 * s.US) / (100 * s.US)) / s.T1
    truths = {
        "H[X]": 0,
        "H[Z]": -s.DETUNING / 2,
        "rate[-]": rising,
        "rate[+]": 0,
        "rate[Z]": 1 / s.T2 - 0.5 / s.T1,
    }
    reports = run(s.ramp(), 4000, {})
    for name, truth in truths.items():
        values, errors = np.array([each.terms[name] for each in reports]).swapaxes(0, 1)
        row(f"{name} by interval", 4000, values - truth, errors)


class Runner:
    """Runs trials on every core, each with a seed of its own."""

    def __init__(self, pool, trials):
        self.pool, self.trials, self.used = pool, trials, 0

    def many(self, work, fewer):
        first, self.used = self.used, self.used + max(self.trials // fewer, 1)
        return list(self.pool.map(work, range(first, self.used)))

    def __call__(self, channels, shots, spam, fewer=1, **analysis):
        work = partial(trial, channels=channels, shots=shots, spam=spam, **analysis)
        return self.many(work, 10 if channels.shape[1] > 4 else fewer)


def main():
    studies = {each.__name__: each for each in (false_alarms, wandering, power, coverage)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    parser.add_argument("--trials", type=int, default=200)
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for name in args.studies or studies:
            studies[name](Runner(pool, args.trials))


if __name__ == "__main__":
    main()
