"""The infidelity of a gate by repeated-gate tomography and by interleaved randomised benchmarking.

    python benchmarks/gates.py [--runs N]

Both get the same number of shots in all, on a fake device whose gates have their listed errors.
"""

import argparse

import numpy as np
from qiskit.circuit.library import CXGate, SXGate
from qiskit_aer import AerSimulator
from qiskit_experiments.library import InterleavedRB
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qiskit_tdmarkov as tdm

SHOTS = 384_000
# Each gate, its qubits, and the Cliffords after which about 1/e of the reference signal is left.
CASES = [(SXGate(), (2,), 600), (CXGate(), (0, 1), 50)]
LENGTHS, SAMPLES = 8, 6


def by_tomography(device, gate, qubits, longest, seed):
    experiment = tdm.RepeatedGateTomography(qubits, gate, backend=device)
    experiment.analysis.set_options(plot=False)
    shots = SHOTS // experiment.cost().circuits
    data = experiment.run(shots=shots, seed_simulator=seed).block_for_results()
    return data.artifacts("report").data.parameters["infidelity"]


def by_benchmarking(device, gate, qubits, longest, seed):
    lengths = np.linspace(1, longest, LENGTHS).astype(int)
    simulator = AerSimulator.from_backend(device, method="density_matrix")
    experiment = InterleavedRB(gate, qubits, lengths, simulator, num_samples=SAMPLES, seed=seed)
    experiment.analysis.set_options(plot=False)
    shots = SHOTS // (2 * LENGTHS * SAMPLES)
    data = experiment.run(backend_run=True, shots=shots, seed_simulator=seed).block_for_results()
    return data.analysis_results("EPC", dataframe=True).iloc[0].value


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=6)
    seeds = np.random.default_rng(0).integers(2**30, size=parser.parse_args().runs).tolist()
    device = FakeManilaV2()
    print("| Gate | Listed | Method | Mean | Stated error | rms gap to listed |")
    print("|---|---|---|---|---|---|")
    for gate, qubits, longest in CASES:
        listed = device.target[gate.name][qubits].error
        for name, method in (("ours", by_tomography), ("interleaved RB", by_benchmarking)):
            found = [method(device, gate, qubits, longest, seed) for seed in seeds]
            values, errors = np.array([(each.n, each.s) for each in found]).T
            gap = np.sqrt(np.mean((values - listed) ** 2))
            numbers = f"{values.mean():.2e} | {errors.mean():.1e} | {gap:.1e}"
            print(f"| {gate.name} | {listed:.2e} | {name} | {numbers} |", flush=True)


if __name__ == "__main__":
    main()
