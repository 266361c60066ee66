"""The local model of a chip: which circuits to run, its couplings, and each qubit without them.

H = 2π Σ δᵢ nᵢ + 2π Σ ζᵢⱼ nᵢ nⱼ is diagonal, so a neighbour multiplies a qubit's coherence by a
factor that depends only on how long it spends in 1. Start at ``procedure.py``.
"""
