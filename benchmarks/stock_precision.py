"""The error against stock ``T1``, ``T2Ramsey`` and ``ZZRamsey``, each given as many shots in all.

python -m benchmarks.stock_precision [--trials N] [--plan]

With ``--plan``, a plan meets ``T1`` and ``T2Ramsey``, which share its QPU time equally.
"""

import argparse

import numpy as np
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library import T1, T2Ramsey, ZZRamsey

import qiskit_tdmarkov as tdm
from tests import systems as s
from tests.experiment.sampling import sample, with_neighbour

SHOTS = 1000
SECONDS, OVERHEAD = 80, 251e-6
# The contrast that the preparation and readout errors of `sample` leave.
CONTRAST = 0.98 * 0.96


def results(experiment, backend, total_shots, seed):
    experiment.analysis.set_options(plot=False)
    shots = total_shots // len(experiment.circuits())
    data = experiment.run(backend, backend_run=True, shots=shots, seed_simulator=seed)
    return data.block_for_results().analysis_results(dataframe=True).set_index("name").value


def contest(generator, qubits, rivals, trials):
    backend = tdm.ProcessSimulator.from_lindbladian(generator, readout_error=(0.01, 0.03))
    ours = tdm.MarkovianityTomography(qubits, s.TIMES)
    total, seeds = SHOTS * len(ours.circuits()), range(0, trials * 10**7, 10**7)
    found = [results(ours, backend, total, seed) for seed in seeds]
    for name, truth, rival, theirs in rivals:
        mine = [each[name].n for each in found]
        stock = [abs(results(rival, backend, total, seed)[theirs].n) for seed in seeds]
        errors = [np.sqrt(np.mean((np.divide(each, truth) - 1) ** 2)) for each in (mine, stock)]
        print(
            f"{name:3} rms error {errors[0]:.2%}, "
            f"{type(rival).__name__} {errors[1]:.2%}: ratio {errors[0] / errors[1]:.2g}"
        )


def stock_fit(experiment, name, chance_of_one, rng):
    """A stock analysis of closed-form counts, in half the time and with no charge for its job."""
    listed = [circuit.metadata for circuit in experiment.circuits()]
    shots = int((SECONDS - 2) / 2 / sum(OVERHEAD + each["xval"] for each in listed))
    data = ExperimentData(experiment=experiment)
    for each in listed:
        ones = int(rng.binomial(shots, chance_of_one(each["xval"])))
        data.add_data({"counts": {"0": shots - ones, "1": ones}, "shots": shots, "metadata": each})
    experiment.analysis.set_options(plot=False)
    done = experiment.analysis.run(data).block_for_results()
    return done.analysis_results(name, dataframe=True).value.iloc[0]


def shared_time(t1, t2, trials):
    backend = tdm.ProcessSimulator.from_lindbladian(s.idle_generator(t1, t2))
    planned = tdm.plan(backend, [0], SECONDS, lifetimes=(t1, t2))
    # Each stock experiment gets the delays that suit it, and the Ramsey fringe five turns.
    relaxation, fringe = T1([0], np.linspace(0, 3 * t1, 22)), 5 / (3 * t2)
    ramsey = T2Ramsey([0], np.linspace(0, 3 * t2, 66), osc_freq=fringe)

    def excited(t):
        return 0.02 + 0.96 * 0.99 * np.exp(-t / t1)

    def oscillating(t):
        return (1 + CONTRAST * np.exp(-t / t2) * np.cos(2 * np.pi * fringe * t)) / 2

    rng, found = np.random.default_rng(0), []
    for _ in range(trials):
        generator = s.idle_generator(t1, t2, rng.uniform(-8e3, 8e3))
        ours = tdm.analyze(sample(planned, with_neighbour(generator), rng)).parameters
        stock_t1 = stock_fit(relaxation, "T1", excited, rng)
        stock_t2 = stock_fit(ramsey, "T2star", oscillating, rng)
        found.append([ours["T1"] / t1, stock_t1 / t1, ours["T2"] / t2, stock_t2 / t2])
    names = ["our T1", "stock T1", "our T2", "stock T2"]
    for name, values in zip(names, zip(*found, strict=True), strict=True):
        error = np.sqrt(np.mean([(each.n - 1) ** 2 for each in values]))
        quoted = np.median([each.s for each in values])
        print(f"T1 {t1:g}, T2 {t2:g}: {name:8} rms error {error:.2%}, error bar {quoted:.2%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--plan", action="store_true")
    args = parser.parse_args()
    trials = args.trials
    if args.plan:
        shared_time(s.T1, s.T2, trials)
        shared_time(300 * s.US, 60 * s.US, trials)
        return
    # Each stock experiment gets the delays that suit it.
    one = [
        ("T1", s.T1, T1([0], np.linspace(0, 3 * s.T1, 22)), "T1"),
        ("T2", s.T2, T2Ramsey([0], np.linspace(0, 3 * s.T2, 66), osc_freq=15e3), "T2star"),
    ]
    contest(s.idle_generator(), [0], one, trials)
    # Longer delays would let the decay of the other qubit bias this one.
    zz = ZZRamsey([0, 1], delays=np.linspace(0, 5 * s.US, 44).tolist(), num_rotations=5)
    contest(s.pair_generator(), [0, 1], [("ZZ", s.PAIR["ZZ"], zz, "zz")], max(trials // 2, 1))


if __name__ == "__main__":
    main()
