"""The modes that a constraint through the origin rules out.

``g Aᵏ x ≤ 0`` can hold for every k only if the slowest mode in it keeps its sign. So x has no part
in an oscillating mode that outlasts all of those that do. Stepping the constraint back would
only creep towards that flat set, and never arrive.
"""

import numpy as np
from scipy.linalg import schur, svdvals

from .._arrays import Array
from .._settings import MEMBERSHIP, SOLVER


def forbidden_modes(A: Array, g: Array) -> Array:
    """Orthonormal rows E with ``E x = 0`` wherever ``g Aᵏ x ≤ 0`` for all k. There may be none."""
    seen = g[None] / np.linalg.norm(g)  # grows to a basis of the span of g, g A, g A², ...
    while len(seen) < len(A):
        row = seen[-1] @ A
        for _ in range(2):
            row = row - seen @ row @ seen
        if np.linalg.norm(row) <= MEMBERSHIP * np.linalg.norm(A):
            break
        seen = np.vstack([seen, row / np.linalg.norm(row)])
    H = seen @ A @ seen.T

    # Rounding splits a repeated pole far too widely to compare eigenvalues.
    def is_pole(value: complex) -> bool:
        return bool(svdvals(H - value * np.eye(len(H)))[-1] <= SOLVER * np.linalg.norm(A))

    steady = max(filter(is_pole, np.abs(np.linalg.eigvals(H))), default=0.0)

    def allowed(real: float, imaginary: float) -> bool:
        pole = complex(real, imaginary)
        return abs(pole) <= steady or is_pole(pole * steady / abs(pole))

    _, basis, count = schur(H, sort=allowed)
    return basis[:, count:].T @ seen
