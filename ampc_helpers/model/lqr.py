"""The linear-quadratic regulator, and the cost of running any stable gain for ever."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from .._arrays import Array, as_matrix, as_square, frozen, spectral_radius


def lqr(A: ArrayLike, B: ArrayLike, Q: ArrayLike, R: ArrayLike) -> Array:
    """The gain of ``u = K x`` that minimises ``Σ xᵀQx + uᵀRu`` for ``x⁺ = A x + B u``.

    Mind the sign: ``dlqr`` in MATLAB and python-control returns ``-K``.

    Returns
    -------
    K : ndarray, shape (m, n)

    Examples
    --------
    >>> lqr([[1.2, 1.5], [0, 1.3]], [0, 1], np.eye(2), 10).round(5)
    array([[-0.29907, -1.36205]])
    """
    a = as_square("A", A)
    b = as_input_matrix("B", B, len(a))
    q, r = as_weight("Q", Q, len(a)), as_weight("R", R, b.shape[1])
    # In units where both weights have a unit diagonal, the user's own units drop out.
    x, u = np.sqrt(np.diag(q)), np.sqrt(np.diag(r))
    a, b, q, r = x[:, None] * a / x, x[:, None] * b / u, q / np.outer(x, x), r / np.outer(u, u)
    try:
        P = solve_discrete_are(a, b, q, r)
        K = -np.linalg.solve(r + b.T @ P @ b, b.T @ P @ a)
        if spectral_radius(a + b @ K) < 1 - 1e-10:
            return frozen(K * x / u[:, None])
    except (np.linalg.LinAlgError, ValueError):
        pass
    raise ValueError(_why_unstable(a, b))


def cost_to_go(A: Array, B: Array, Q: Array, R: Array, K: Array) -> Array:
    """The solution of ``P = (A + BK)ᵀ P (A + BK) + Q + KᵀRK``."""
    weight = Q + K.T @ R @ K
    x = np.sqrt(np.diag(weight))
    P = solve_discrete_lyapunov((x[:, None] * (A + B @ K) / x).T, weight / np.outer(x, x))
    return frozen((P + P.T) / 2 * np.outer(x, x))


def as_input_matrix(name: str, values: ArrayLike, states: int) -> Array:
    """A matrix with a row for each state and at least one column."""
    matrix = as_matrix(name, values, rows=states)
    if not matrix.size:
        raise ValueError(f"{name} must have at least one column, found shape {matrix.shape}")
    return matrix


def as_weight(name: str, values: ArrayLike, size: int) -> Array:
    """A symmetric positive definite matrix. A number stands for that multiple of the identity."""
    if np.isscalar(values):
        values = as_square(name, values, 1) * np.eye(size)
    matrix = as_square(name, values, size)
    scale = np.sqrt(np.abs(np.diag(matrix)))
    if (np.abs(matrix - matrix.T) > 1e-9 * np.outer(scale, scale)).any():
        raise ValueError(f"{name} must be symmetric, found {matrix.tolist()}")
    if not scale.all() or np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0] <= 1e-12:
        raise ValueError(
            f"{name} must be positive definite, found a smallest eigenvalue of "
            f"{np.linalg.eigvalsh(matrix)[0]:.4g}. Give every direction a positive weight, "
            "however small."
        )
    return frozen((matrix + matrix.T) / 2)


def _why_unstable(A: Array, B: Array) -> str:
    """Name the mode that fails the Hautus test."""
    columns = B / np.maximum(np.linalg.norm(B, axis=0), 1e-300)
    for mode in np.linalg.eigvals(A):
        pencil = np.hstack([A - mode * np.eye(len(A)), columns])
        if abs(mode) > 1 - 1e-7 and np.linalg.svd(pencil, compute_uv=False)[-1] < 1e-6:
            return (
                f"(A, B) must be stabilisable, but no input reaches the mode with eigenvalue "
                f"{np.real_if_close(mode).item():.4g}. Check B, and that A is in discrete time."
            )
    return (
        "The Riccati equation has no accurate solution: (A, B) is barely stabilisable, "
        "or Q and R are too many orders of magnitude apart."
    )
