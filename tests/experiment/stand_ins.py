"""Stand-ins for IBM's service and for another vendor. Neither opens a connection.

Qubit q of both relaxes with T1 = (q + 1) × 40 µs, and has no other noise, so that results which
went to the wrong qubit or circuit show.
"""

import base64
import json
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit import Delay, Measure, Parameter
from qiskit.circuit.library import CZGate, RXGate, RZGate
from qiskit.providers import BackendV2, JobStatus, Options
from qiskit.result import Result
from qiskit.transpiler import Target
from qiskit_ibm_runtime import IBMBackend, RuntimeJobV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.utils.backend_decoder import configuration_from_server_data

DELAYS = [0, 15e-6, 40e-6, 80e-6]


def t1_of(qubit):
    return (qubit + 1) * 40e-6


def decays_rightly(series):
    """Whether |1⟩ survives as exp(-t/T1), to five standard errors in each circuit."""
    (qubit,) = series.physical_qubits
    rows = (np.array(series.preparations) == "Z-") & (np.array(series.measurements) == "Z")
    counts = series.counts[rows]
    shots, expected = counts.sum(axis=1), np.exp(-series.delays[rows] / t1_of(qubit))
    return rows.any() and (abs(counts[:, 1] / shots - expected) < 2.5 / np.sqrt(shots)).all()


def play(circuit, shots, dt, rng):
    """Shots by classical bit. Each qubit is followed alone, with Kraus operators for a delay."""
    bits = np.zeros((shots, circuit.num_clbits), dtype=bool)
    for qubit, wire in enumerate(circuit.qubits):
        rho = np.array([[1, 0], [0, 0]], dtype=complex)
        for item in circuit.data:
            if item.name == "barrier" or wire not in item.qubits:
                continue
            if item.name == "measure":
                bits[:, circuit.clbits.index(item.clbits[0])] = rng.random(shots) < rho[1, 1].real
                continue
            operators = [item.matrix]
            if item.name == "delay":
                kept = np.exp(-item.params[0] * (dt or 1) / t1_of(qubit))
                operators = np.sqrt([[[1, 0], [0, kept]], [[0, 1 - kept], [0, 0]]])
            rho = sum(each @ rho @ each.conj().T for each in operators)
    return bits


@cache
def _manila(file_name):
    return (Path(FakeManilaV2.dirname) / file_name).read_text()


class Cloud:
    """The service behind the real IBMBackend, SamplerV2 and RuntimeJobV2.

    Attributes:
        requests: What each job was sent with.
        circuits: Those of each job.
        downloads: The JSON of each job's result.
        polls: By job ID, the answers to its first polls: states, or exceptions to raise.
        quota: How many jobs are accepted.
        batches: Into how many batches each job is divided. The last circuits run first.
        calibration: The device's properties, which may be edited until it is first used.
    """

    is_local = False

    def __init__(self):
        pytest.importorskip("qiskit_ibm_runtime.executor_sampler")
        self.requests, self.circuits, self.downloads, self.polls = [], [], {}, {}
        self.quota, self.batches = np.inf, 1
        self.calibration = json.loads(_manila(FakeManilaV2.props_filename))
        configuration = json.loads(_manila(FakeManilaV2.conf_filename))
        self.device = IBMBackend(configuration_from_server_data(configuration), self, self)
        self._rng = np.random.default_rng(7)

    def list_gate(self, name, qubits, **values):
        """Change what the calibration says of a gate, in either direction."""
        for gate in self.calibration["gates"]:
            if gate["gate"] == name and sorted(gate["qubits"]) == qubits:
                listed = {each["name"]: each for each in gate["parameters"]}
                for key, value in values.items():
                    listed[key] = listed["gate_error"] | {"name": key, "value": value}
                gate["parameters"] = list(listed.values())

    # What the client calls on the service.

    def backend(self, name):
        return self.device

    def job(self, job_id):
        return RuntimeJobV2(self.device, self, job_id, "executor", self)

    def _run(self, *, inputs, options, **_):
        from qiskit_ibm_runtime.quantum_program import params_converters

        if len(self.requests) >= self.quota:
            raise RuntimeError("the quota is used up")
        converter = params_converters.QUANTUM_PROGRAM_PARAMS_CONVERTERS[inputs["schema_version"]]
        program, _ = converter.decoder(converter.model.model_validate_json(json.dumps(inputs)))
        job_id = f"paid-{len(self.requests)}"
        circuits = [item.circuit for item in program.items]
        self.requests.append(
            options | inputs["options"] | {"shots": program.shots, "circuits": len(circuits)}
        )
        self.circuits.append(circuits)
        result = {
            "schema_version": inputs["schema_version"],
            "data": [self._item(circuit, program.shots) for circuit in circuits],
            "metadata": {"chunk_timing": self._chunks(len(circuits))},
        }
        for key in ("passthrough_data", "semantic_role"):
            result[key] = inputs["quantum_program"][key]
        self.downloads[job_id] = json.dumps(result)
        return self.job(job_id)

    def _item(self, circuit, shots):
        bits, tensors = play(circuit, shots, self.device.dt, self._rng), {}
        for register in reversed(circuit.cregs):  # The service promises no order.
            own = bits[:, [circuit.clbits.index(bit) for bit in register]]
            packed = zlib.compress(np.packbits(own, bitorder="little").tobytes())
            text = base64.b64encode(packed).decode()
            tensors[register.name] = {"data": text, "shape": own.shape, "dtype": "bool"}
        return {"results": tensors, "metadata": {}}

    def _chunks(self, count):
        chunks = []
        whole = {"size": 1, "permutation": [], "element_range": [0, 1, 1]}
        for k, circuits in enumerate(np.array_split(range(count), self.batches)):
            start = f"2026-01-01T00:{59 - k}:00"
            parts = [whole | {"idx_item": int(each)} for each in circuits]
            chunks.append({"start": start, "stop": start, "parts": parts})
        return chunks

    # What it calls on the service's API client.

    def backend_properties(self, name, **_):
        return json.loads(json.dumps(self.calibration))

    def job_get(self, job_id, **_):
        answer = self.polls[job_id].pop(0) if self.polls.get(job_id) else "COMPLETED"
        if isinstance(answer, BaseException):
            raise answer
        return {"state": {"status": answer}}

    def job_results(self, job_id):
        return self.downloads[job_id]


class VendorJob:
    def __init__(self, backend, result):
        self.backend = lambda: backend
        self.result = lambda: result
        self.job_id = lambda: result.job_id
        self.status = lambda: JobStatus.DONE


class Vendor(BackendV2):
    """Three qubits in a line, with no clock, that can be reached only through ``run``.

    Args:
        report: Turns the circuits and their counts, by outcome as a number, into result entries.
        waits: Whether it has a delay instruction.
        limit: Its ``max_circuits``.
    """

    max_circuits = target = None

    def __init__(self, report=None, *, waits=True, limit=None):
        super().__init__(name="elsewhere")
        self.report, self.max_circuits, self.requests = report or bare, limit, []
        self.target, self._rng = Target(num_qubits=3), np.random.default_rng(7)
        angle = Parameter("angle")
        for each in [RXGate(angle), RZGate(angle), Measure()] + [Delay(angle)] * waits:
            self.target.add_instruction(each, {(qubit,): None for qubit in range(3)})
        self.target.add_instruction(CZGate(), {(0, 1): None, (1, 2): None})

    @classmethod
    def _default_options(cls):
        return Options(shots=100, priority="normal")

    def run(self, circuits, **options):
        self.requests.append(options | {"circuits": len(circuits)})
        shots, tallies = options["shots"], []
        for circuit in circuits:
            outcomes = play(circuit, shots, None, self._rng) @ (1 << np.arange(circuit.num_clbits))
            tallies.append({k: int(n) for k, n in enumerate(np.bincount(outcomes)) if n})
        entries = [{"shots": shots, "success": True} | e for e in self.report(circuits, tallies)]
        stored = {"job_id": f"far-{len(self.requests)}", "success": True, "results": entries}
        return VendorJob(self, Result.from_dict(stored))


def bare(circuits, tallies):
    """No header at all, and outcomes in hexadecimal."""
    return [{"data": {"counts": {hex(k): n for k, n in each.items()}}} for each in tallies]
