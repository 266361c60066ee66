"""Recognising the form in which matrices were written, by which reading makes channels of them."""

from collections.abc import Iterator

import numpy as np

from .basis import (
    dagger,
    dimension,
    from_transfer,
    hermitian_part,
    norm,
    reshuffle,
    swap_stacking,
    trace_form,
)

CHI = (
    "a chi matrix: wrap it in qiskit.quantum_info.Chi, which wants the trace d, "
    "so multiply by d first if the trace is 1"
)
CHOI = "a Choi matrix: wrap it in qiskit.quantum_info.Choi, which wants input ⊗ output and trace d"
TRANSFER = "a Pauli transfer matrix: wrap it in qiskit.quantum_info.PTM"
TRANSPOSED = "a transposed Pauli transfer matrix: wrap its transpose in qiskit.quantum_info.PTM"
# Noise may move the trace of a chi matrix, or its symmetry, by this much.
_CHI_NOISE = 0.3


def defect(natural: np.ndarray) -> np.ndarray:
    """How far natural-basis matrices are from preserving trace and Hermiticity."""
    lost_trace = norm(trace_form(natural) - np.eye(dimension(natural)))
    return lost_trace + norm(natural - hermitian_part(natural))


def other_readings(matrices: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Other forms that matrices could be in, each with the `defect` that they would then have."""
    d = dimension(matrices)
    if d.bit_count() == 1:
        # Λ(ρ) = Σ χ_mn P_m ρ P_n has the Choi matrix Σ χ_mn |P_m⟩⟩⟨⟨P_n|.
        as_chi = reshuffle(from_transfer(matrices))
        yield CHI, np.minimum(defect(as_chi), defect(d * as_chi))
    orderings = reshuffle(matrices), reshuffle(swap_stacking(matrices))
    yield CHOI, np.min([defect(scale * each) for each in orderings for scale in (1, d)], axis=0)
    for form, rows in ((TRANSFER, matrices[..., 0, :]), (TRANSPOSED, matrices[..., 0])):
        yield form, np.linalg.norm(rows - np.eye(d * d)[0], axis=-1) + norm(matrices.imag)


def are_like_states(matrices: np.ndarray) -> bool:
    """Whether all are Hermitian with trace 1, as chi matrices are.

    The chi matrix of an idle qubit is close to diag(1, 0, 0, 0), which is also the transfer matrix
    of a channel that erases everything. No series of transfer matrices is like that throughout.
    """
    traces = np.trace(matrices, axis1=-2, axis2=-1)
    asymmetry = norm(matrices - dagger(matrices)) / dimension(matrices)
    return bool((np.abs(traces - 1) < _CHI_NOISE).all() and (asymmetry < _CHI_NOISE).all())


def likely_form(matrices: np.ndarray, present_defect: float) -> str | None:
    """The form in which a stack of matrices has under half its present mean defect, if any."""
    defects = {form: each.mean() for form, each in other_readings(matrices)}
    if CHI in defects and are_like_states(matrices):
        return min((CHI, CHOI), key=defects.__getitem__)
    best = min(defects, key=defects.__getitem__)
    return best if defects[best] < present_defect / 2 else None
