"""The linear-quadratic regulator, and the cost of running any stable gain for ever."""

import warnings
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_discrete_are

from .._arrays import Array, as_matrix, as_square, frozen, spectral_radius
from .weights import as_weight, influence, is_definite, mode_text, require_detectable, root


def lqr(A: ArrayLike, B: ArrayLike, Q: ArrayLike, R: ArrayLike) -> Array:
    """The gain of ``u = K x`` that minimises ``Σ xᵀQx + uᵀRu`` for ``x⁺ = A x + B u``.

    R is positive definite. Q may be semidefinite, if it sees every mode that does not die out.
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
    require_input_weight(r)
    require_detectable(a, q)
    return riccati_gain(a, b, q, r)


def require_input_weight(R: Array) -> None:
    """Refuse an R under which some input is free."""
    if not is_definite(R):
        raise ValueError(
            f"R must be positive definite, found {R.tolist()}. Give every input a positive "
            "weight, or weigh its changes instead, by problem.with_moves(move_set, weight=S)."
        )


def riccati_gain(A: Array, B: Array, Q: Array, R: Array) -> Array:
    """`lqr` for checked arguments."""
    # In units where the weights are of order one, the user's own units drop out.
    x = influence(A, Q)
    hidden = x == 0  # these states never reach a weighted one, so their gain is exactly 0
    x[hidden] = 1.0
    a, b = x[:, None] * A / x, x[:, None] * B
    u = np.sqrt(np.diag(R) + (b**2).sum(axis=0))
    b, q, r = b / u, Q / np.outer(x, x), R / np.outer(u, u)
    for balanced in (True, False):
        with suppress(np.linalg.LinAlgError, ValueError), warnings.catch_warnings(action="ignore"):
            P = solve_discrete_are(a, b, q, r, balanced=balanced)
            for _ in range(3):  # Newton's steps restore the digits that uneven weights cost
                K = -np.linalg.solve(r + b.T @ P @ b, b.T @ P @ a)
                if spectral_radius(a + b @ K) >= 1 - 1e-10:
                    break
                P = cost_to_go(a, b, q, r, K)
            else:
                return frozen(np.where(hidden, 0.0, K * x / u[:, None]))
    raise ValueError(_why_unstable(a, b))


def cost_to_go(A: Array, B: Array, Q: Array, R: Array, K: Array) -> Array:
    """The solution of ``P = (A + BK)ᵀ P (A + BK) + Q + KᵀRK``."""
    return frozen(gramian((A + B @ K).T, np.vstack([root(Q), root(R) @ K]).T))


def gramian(A: Array, B: Array) -> Array:
    """``Σ Aⁱ B Bᵀ Aⁱᵀ`` for a stable A. Doubling its root keeps it semidefinite in any units."""
    for _ in range(50):
        more = A @ B
        if ((more**2).sum(axis=1) <= 1e-32 * (B**2).sum(axis=1)).all():
            break
        B, A = np.linalg.qr(np.hstack([B, more]).T)[1].T, A @ A
    return B @ B.T


def as_input_matrix(name: str, values: ArrayLike, states: int) -> Array:
    """A matrix with a row for each state and at least one column."""
    matrix = as_matrix(name, values, rows=states)
    if not matrix.size:
        raise ValueError(f"{name} must have at least one column, found shape {matrix.shape}")
    return matrix


def _why_unstable(A: Array, B: Array) -> str:
    """Name the mode that fails the Hautus test."""
    columns = B / np.maximum(np.linalg.norm(B, axis=0), 1e-300)
    for mode in np.linalg.eigvals(A):
        pencil = np.hstack([A - mode * np.eye(len(A)), columns])
        if abs(mode) > 1 - 1e-7 and np.linalg.svd(pencil, compute_uv=False)[-1] < 1e-6:
            return (
                f"(A, B) must be stabilisable, but no input reaches the mode with eigenvalue "
                f"{mode_text(mode)}. Check B, and that A is in discrete time."
            )
    return (
        "The Riccati equation has no accurate solution: (A, B) is barely stabilisable, "
        "or Q and R are too many orders of magnitude apart."
    )
