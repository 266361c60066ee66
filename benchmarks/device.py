"""`DeviceTomography` beside stock ``ZZRamsey``, ``T1`` and ``T2Ramsey``, at equal QPU time.

python -m benchmarks.device [--trials N] | --growth | --echoes | --eagle FIGURE

``--growth`` times the fit of the couplings on lattices of three sizes. ``--eagle`` times a whole
run on 127 simulated qubits, and saves its map. ``--echoes`` times the analysis with echoes against
that without.
"""

import argparse
import resource
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import rustworkx as rx
from qiskit.quantum_info import DensityMatrix
from qiskit_experiments.framework import ExperimentData
from qiskit_experiments.library import T1, T2Ramsey, ZZRamsey
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2, FakeSherbrooke
from scipy.linalg import expm

import qiskit_tdmarkov as tdm
from benchmarks.timing import compare
from qiskit_tdmarkov.device.procedure import separate
from tests import chips

SECONDS, READOUT = 120, (0.01, 0.03)
# What a shot takes beside its delays, and what a job is charged.
OVERHEAD, JOB = 251e-6, 2
SUMMARY = "{:32}{:>20}{:>20}"


def couplers_of(backend):
    return sorted({tuple(sorted(edge)) for edge in backend.coupling_map})


def random_zz(couplers, rng):
    return {pair: rng.uniform(30e3, 100e3) for pair in couplers}


def random_parity(qubits, rng):
    return {q: [tdm.Cause("fluctuator", {"splitting": rng.uniform(8e3, 30e3)})] for q in qubits}


def layers(groups, couplers):
    """How many it takes, if no two groups in a layer overlap or are joined by a coupler."""
    reach = [set(group).union(*(c for c in couplers if {*c} & {*group})) for group in groups]
    graph = rx.PyGraph()
    graph.add_nodes_from(groups)
    clashes = [(j, k) for j, near in enumerate(reach) for k in range(j) if near & {*groups[k]}]
    graph.add_edges_from_no_data(clashes)
    return 1 + max(rx.graph_greedy_color(graph, strategy=rx.ColoringStrategy.Saturation).values())


def chance_of_one(circuit, generator):
    """That of qubit 0, with ideal gates. Its delays are those of all the circuit's qubits."""
    state = DensityMatrix.from_label("0" * circuit.num_qubits)
    for item in circuit.data:
        if item.name == "delay":
            evolved = expm(generator * item.operation.duration) @ state.data.ravel()
            state = DensityMatrix(evolved.reshape(state.data.shape))
        elif item.name not in ("barrier", "measure"):
            state = state.evolve(item.operation, [circuit.find_bit(item.qubits[0]).index])
    return READOUT[0] + (1 - sum(READOUT)) * state.probabilities([0])[1]


def stock(experiment, name, generators, layer_count, rng):
    """One qubit's or pair's part of a parallel run that gets a third of the time.

    Each shot has one of the generators, as it has one charge parity.
    """
    circuits, data = experiment.circuits(), ExperimentData(experiment=experiment)
    waits = sum(i.operation.duration for each in circuits for i in each.data if i.name == "delay")
    shots = int((SECONDS - JOB) / 3 / layer_count / (waits + OVERHEAD * len(circuits)))
    for circuit in circuits:
        ones = int(rng.binomial(shots, np.mean([chance_of_one(circuit, g) for g in generators])))
        counts = {"0": shots - ones, "1": ones}
        data.add_data({"counts": counts, "shots": shots, "metadata": circuit.metadata})
    experiment.analysis.set_options(plot=False)
    done = experiment.analysis.run(data).block_for_results()
    return abs(done.analysis_results(name, dataframe=True).value.iloc[0].n)


def trial(couplers, rng):
    """Each error, as the name of its row, that of its method and its size."""
    count = np.max(couplers) + 1
    t1, t2 = np.array([[chips.T1], [chips.T2]]) * rng.uniform(0.75, 1.25, (2, count))
    detunings = rng.normal(0, 4e3, count)
    generators = list(map(chips.idle, t1, t2, detunings))
    zz, causes = random_zz(couplers, rng), random_parity(range(0, count, 2), rng)

    def alone(q):
        half = causes[q][0].parameters["splitting"] / 2 if q in causes else 0
        return [chips.idle(t1[q], t2[q], detunings[q] + shift) for shift in {-half, half}]

    def paired(a, b):
        """The echo undoes detuning and parity, so they are left out."""
        jumps = [
            (rate, np.kron(np.eye(2), jump) if q == a else np.kron(jump, np.eye(2)))
            for q in (a, b)
            for rate, jump in ((1 / t1[q], chips.LOWER), (2 / t2[q] - 1 / t1[q], chips.UP))
        ]
        return [tdm.lindblad.lindbladian(2 * np.pi * zz[a, b] * np.diag([0, 0, 0, 1]), jumps)]

    whole = chips.chip(count, zz, generators=generators, causes=causes, readout_error=READOUT)
    survey = tdm.analyze_device(chips.run(whole, seed=int(rng.integers(2**31))))
    # Each stock experiment gets the delays that suit it. T1 can run on all qubits at once.
    colours, matchings = layers([(q,) for q in range(count)], couplers), layers(couplers, couplers)
    for q in range(count):
        ours, row = (
            survey[q].explanation.parameters,
            "T2*, " + ("beating" if q in causes else "clean"),
        )
        relaxation = T1([0], np.linspace(0, 3 * chips.T1, 22))
        ramsey = T2Ramsey([0], np.linspace(0, 3 * chips.T2, 66), osc_freq=30e3)
        yield "T1 (%)", "ours", 100 * (ours["T1"].n / t1[q] - 1)
        yield "T1 (%)", "stock", 100 * (stock(relaxation, "T1", alone(q), 1, rng) / t1[q] - 1)
        yield f"{row} (%)", "ours", 100 * (ours["T2_star"].n / t2[q] - 1)
        found = stock(ramsey, "T2star", alone(q), colours, rng)
        yield f"{row} (%)", "stock", 100 * (found / t2[q] - 1)
    for pair, truth in zz.items():
        for row, longest in (("ZZ (Hz), stock delays", 10e-6), ("ZZ (Hz), longer delays", 40e-6)):
            echo = ZZRamsey((0, 1), max_delay=longest)
            yield row, "ours", survey.couplings[pair].n - truth
            yield row, "stock", stock(echo, "zz", paired(*pair), matchings, rng) - truth


def contest(trials):
    couplers, rng = couplers_of(FakeGuadalupeV2()), np.random.default_rng(0)
    errors = defaultdict(lambda: defaultdict(list))
    for _ in range(trials):
        for row, method, error in trial(couplers, rng):
            errors[row][method].append(abs(error))
    print(f"ZZRamsey takes {layers(couplers, couplers)} layers.")
    print(SUMMARY.format("median / rms error", "DeviceTomography", "stock"))
    for row, methods in errors.items():
        sizes = [(np.median(each), np.sqrt(np.mean(np.square(each)))) for each in methods.values()]
        print(SUMMARY.format(row, *(f"{median:.3g} / {rms:.3g}" for median, rms in sizes)))


def growth():
    for distance in (5, 7, 11):
        graph, rng = rx.generators.heavy_hex_graph(distance), np.random.default_rng(0)
        counts = chips.counts_of(chips.chip(len(graph), random_zz(graph.edge_list(), rng)))
        started = time.process_time()
        separate(counts)
        each = (time.process_time() - started) / len(graph)
        print(f"{len(graph)} qubits, {len(counts.delays)} circuits: {each:.3f} s of CPU a qubit")


def cpu_seconds_to_analyse(data):
    started = time.process_time()
    with ThreadPoolExecutor(1) as in_this_process:
        tdm.analyze_device(data, executor=in_this_process)
    return time.process_time() - started


def with_echoes():
    couplers, rng = couplers_of(FakeGuadalupeV2()), np.random.default_rng(0)
    backend = chips.chip(16, random_zz(couplers, rng), causes=random_parity(range(0, 16, 2), rng))
    laps = {}
    for echoes in (0, 1, (1, 4)):
        data = chips.run(backend, echoes=echoes)
        # The first run pays for imports and caches, which would flatter the ratio.
        laps[echoes] = np.median([cpu_seconds_to_analyse(data) for _ in range(3)])
        compare(f"16 qubits with echoes={echoes}, in s of CPU", laps[echoes], laps[0])


def eagle(figure):
    device, rng = FakeSherbrooke(), np.random.default_rng(0)
    couplings = random_zz(couplers_of(device), rng) | {(41, 43): 12e3, (62, 81): 6e3}
    causes = random_parity(rng.choice(device.num_qubits, 20, replace=False).tolist(), rng)
    backend = tdm.DeviceSimulator.like(device, couplings=couplings, causes=causes)
    experiment, started = tdm.DeviceTomography(None, backend), time.perf_counter()
    data = experiment.run(analysis=None, seed_simulator=0).block_for_results()
    simulated = time.perf_counter()
    survey = tdm.analyze_device(data)
    print(f"simulated in {simulated - started:.0f} s")
    print(f"analysed in {time.perf_counter() - simulated:.0f} s")
    print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB in the main process")
    tdm.plot(survey).savefig(figure, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1)
    parser.add_argument("--growth", action="store_true")
    parser.add_argument("--echoes", action="store_true")
    parser.add_argument("--eagle", metavar="FIGURE")
    args = parser.parse_args()
    if args.growth:
        growth()
    elif args.echoes:
        with_echoes()
    elif args.eagle:
        eagle(args.eagle)
    else:
        contest(args.trials)


if __name__ == "__main__":
    main()
