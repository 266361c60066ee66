"""The convex step of Algorithm 1, solved natively: the nearest Lindbladian to a matrix."""

import numpy as np

from ..algebra.basis import (
    dagger,
    dimension,
    hermitian_part,
    norm,
    reshuffle,
    sandwich,
    trace_form,
    traceless_basis,
)

_TOLERANCE = 1e-9


def ascend(
    targets: np.ndarray, multipliers: np.ndarray, max_iterations: int = 1000
) -> tuple[np.ndarray, np.ndarray]:
    """Project a batch of targets by accelerated ascent on the multipliers of Tr₁ X = 0.

    At fixed multipliers the problem is eigenvalue clipping. The dual has curvature between 1/d
    and d, which sets the step and the momentum. However early this stops, it returns exact
    Lindbladians, and the multipliers to go on from.
    """
    d = dimension(targets)
    basis, eye = traceless_basis(d), np.eye(d)
    # Row (a, b) is the Choi matrix 1 ⊗ |a⟩⟨b|, restricted to the range of ω⊥.
    split = basis.reshape(d, d, -1)
    coupling = np.einsum("kai,kbj->abij", split, split).reshape(d * d, -1)
    targets = hermitian_part(targets)
    blocks = basis.T @ reshuffle(targets) @ basis
    defects = trace_form(targets).conj().reshape(-1, d * d)
    limits = _TOLERANCE * (1 + norm(targets))

    multipliers, behind = multipliers.copy(), multipliers.copy()
    changes = np.zeros_like(blocks)
    live = np.arange(len(targets))
    for _ in range(max_iterations):
        ahead = multipliers[live] + (d - 1) / (d + 1) * (multipliers[live] - behind[live])
        shifted = blocks[live] - (ahead @ coupling).reshape(-1, *blocks.shape[1:])
        values, vectors = np.linalg.eigh(shifted)
        lift = (vectors * -values.clip(max=0)[:, None]) @ dagger(vectors)
        slope = defects[live] - d * ahead + lift.reshape(len(live), -1) @ coupling.T
        changes[live] = shifted + lift - blocks[live]
        behind[live], multipliers[live] = multipliers[live], ahead + slope / d
        live = live[np.linalg.norm(slope, axis=1) > limits[live]]
        if not len(live):
            break

    # Outside the block the multipliers only add an anticommutator, which the trace fixes.
    generators = targets + reshuffle(basis @ changes @ basis.T)
    loss = trace_form(generators) / 2
    return generators - sandwich(loss, eye) - sandwich(eye, loss), multipliers


def no_multipliers(targets: np.ndarray) -> np.ndarray:
    """Where `ascend` starts."""
    return np.zeros(targets.shape[:2], dtype=complex)


def project(
    targets: np.ndarray, centres: np.ndarray | None = None, radius: float = np.inf
) -> np.ndarray:
    """The nearest Lindbladian to each target, within ``radius`` of a Lindbladian centre.

    Where the bound is active, the answer is the projection of a point on the segment from the
    centre to the target, found by regula falsi (Illinois).
    """
    if centres is not None and radius == 0:
        return centres.copy()
    generators, multipliers = ascend(targets, no_multipliers(targets))
    if centres is None:
        return generators
    excess = norm(generators - centres) - radius
    live = np.flatnonzero(excess > 0)
    old, old_excess = np.zeros(len(live)), np.full(len(live), -radius)
    new, new_excess = np.ones(len(live)), excess[live]
    for _ in range(100):
        if not len(live):
            break
        share = (old * new_excess - new * old_excess) / (new_excess - old_excess)
        points = centres[live] + share[:, None, None] * (targets[live] - centres[live])
        generators[live], multipliers[live] = ascend(points, multipliers[live])
        excess = norm(generators[live] - centres[live]) - radius
        crossed = excess * new_excess < 0
        old, old_excess = np.where(crossed, [new, new_excess], [old, old_excess / 2])
        going = np.abs(excess) > 10 * _TOLERANCE * (1 + norm(points))
        live, old, old_excess = live[going], old[going], old_excess[going]
        new, new_excess = share[going], excess[going]
    return pull_within(generators, centres, radius)


def pull_within(generators: np.ndarray, centres: np.ndarray, radius: float) -> np.ndarray:
    """Remove what a solver's tolerance left past the bound. The cone is convex, so it holds."""
    reach = norm(generators - centres)
    share = np.divide(radius, reach, out=np.ones_like(reach), where=reach > radius)
    return centres + share[:, None, None] * (generators - centres)
