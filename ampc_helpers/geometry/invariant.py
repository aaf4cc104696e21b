"""Invariant sets of ``x⁺ = A x + d`` and ``x⁺ = A x + B u + d``, for every ``d`` in a set."""

from collections.abc import Iterator
from math import comb
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import (
    Array,
    as_count,
    as_fraction,
    as_instance,
    as_matrix,
    as_square,
    spectral_radius,
)
from .._settings import (
    FINEST_SCALE,
    MAX_FACETS,
    MAX_INVARIANT_FACETS,
    MAX_ITERATIONS,
    MAX_REGION_DIMENSION,
    ROUNDING,
    SOLVER,
    require_size,
)
from ..errors import ConvergenceError
from .hull import Hull
from .polytope import Polytope, as_polytope


class Disturbance(Protocol):
    """A bounded set known by its support function, as a `Polytope` is."""

    @property
    def dim(self) -> int:
        """The dimension of the space."""

    def support(self, direction: ArrayLike) -> Any:
        """The support value for each row of ``direction``."""


def invariant_set_iterates(
    A: ArrayLike,
    constraints: Polytope,
    disturbance: Disturbance,
    max_iterations: int = MAX_ITERATIONS,
) -> Iterator[Polytope]:
    """Yield ``O_0 = constraints, O_1, ...``, where ``O_{k+1} = O_k ∩ {x: A x + D ⊆ O_k}``.

    ``O_k`` holds the states that keep the constraints for k steps. The last set yielded is
    the fixed point, which may be empty, and has no redundant rows. The arguments and errors
    are those of `maximal_invariant_set`.
    """
    matrix = _dynamics(A, disturbance)
    current = as_polytope("constraints", constraints, len(matrix))
    newest = Polytope(current.A[current.b < np.inf], current.b[current.b < np.inf])
    for _ in range(as_count("max_iterations", max_iterations)):
        if current.is_empty:
            yield current.minimal()
            return
        # A row that was redundant stays so when stepped back, so only the newest are stepped.
        rows, bounds = newest.preimage(matrix).A, newest.b - disturbance.support(newest.A)
        cuts = current.support(rows) > bounds + SOLVER * np.abs(newest.b)
        if not cuts.any():
            yield current.minimal()
            return
        yield current
        newest = Polytope(rows[cuts], bounds[cuts])
        current = current & newest
        if np.abs(newest.A).max() * ROUNDING > np.abs(constraints.A).max():
            raise ConvergenceError(
                "The invariant set keeps shrinking towards a set with no interior, because A "
                f"is unstable (spectral radius {spectral_radius(matrix):.4g})."
            )
        require_size(
            "The number of facets of the invariant set",
            len(current.b),
            MAX_INVARIANT_FACETS,
            "A faster closed loop or a longer sampling time needs fewer.",
        )
    raise ConvergenceError(
        f"The invariant set was still shrinking after {max_iterations} iterations. The loop "
        f"may be too slow (spectral radius {spectral_radius(matrix):.4g}), or the constraints "
        "open on one side."
    )


def maximal_invariant_set(
    A: ArrayLike,
    constraints: Polytope,
    disturbance: Disturbance,
    max_iterations: int = MAX_ITERATIONS,
) -> Polytope:
    """The largest set ``O ⊆ constraints`` with ``A O + D ⊆ O``. It may be empty.

    Parameters
    ----------
    A : array_like, shape (n, n)
    constraints : Polytope
    disturbance : Polytope
        The bounded set D. Any object with ``dim`` and ``support`` will do.
    max_iterations : int

    Raises
    ------
    ConvergenceError
        If the iteration has not stopped by ``max_iterations``.

    Examples
    --------
    >>> limits, D = Polytope.box([-1], [3]), Polytope.box([-0.1], [0.1])
    >>> maximal_invariant_set([[-0.5]], limits, D).vertices.ravel()
    array([-1. ,  1.8])
    """
    for iterate in invariant_set_iterates(A, constraints, disturbance, max_iterations):
        last = iterate
    return last


def minimal_invariant_support(
    A: ArrayLike, disturbance: Disturbance, directions: ArrayLike
) -> Array:
    """The support function of the minimal invariant set ``D + A D + A² D + ...``.

    It is ``Σ_i h_D(gᵀ Aⁱ)`` for each row g of ``directions``, summed to rounding error. It
    needs no vertices, so it is quick in any dimension.

    Examples
    --------
    >>> minimal_invariant_support([[0.5]], Polytope.box([-1], [1]), [[1]]).round(9)
    array([2.])
    """
    matrix = _dynamics(A, disturbance, stable=True)
    block = [as_matrix("directions", directions, columns=len(matrix))]
    # No run of n terms vanishes unless all later ones do, so a whole block decides the stop.
    while len(block) < max(64, len(matrix)):
        block.append(block[-1] @ matrix)
    rows, stride = np.vstack(block), np.linalg.matrix_power(matrix, len(block))
    total, size = np.zeros((2, len(block[0])))
    for _ in range(10 * MAX_ITERATIONS):
        ahead, behind = (disturbance.support(s * rows).reshape(len(block), -1) for s in (1, -1))
        change = (np.abs(ahead) + np.abs(behind)).sum(axis=0)
        total, size, rows = total + ahead.sum(axis=0), size + change, rows @ stride
        if (change <= 1e-15 * size).all():
            return total
    raise ConvergenceError(
        f"The minimal invariant set is still growing: the spectral radius, "
        f"{spectral_radius(matrix):.8g}, is too close to 1."
    )


def minimal_invariant_set(A: ArrayLike, disturbance: Polytope, accuracy: float = 1e-3) -> Polytope:
    """An invariant outer approximation of ``D + A D + A² D + ...``.

    If ``Aˢ D ⊆ ε D``, then ``(D + ... + Aˢ⁻¹ D) / (1 - ε)`` is invariant and holds the infinite
    sum. Here ε is at most ``accuracy``. A flat D is thickened first, by as little as keeps the
    result within about ``accuracy`` of its size. The facets multiply with the dimension, so
    beyond 2-D this often raises `SizeLimitError`: use `minimal_invariant_support` there.

    Examples
    --------
    >>> round(minimal_invariant_set([[0.5]], Polytope.box([-1], [1])).volume, 6)
    4.0
    """
    matrix = _dynamics(A, as_instance("disturbance", disturbance, Polytope), stable=True)
    accuracy = as_fraction("accuracy", accuracy)
    identity, middle = np.eye(len(matrix)), disturbance.vertices.mean(axis=0)
    shift, core = np.linalg.solve(identity - matrix, middle), disturbance - middle
    if len(disturbance.vertices) == 1:
        return Polytope.from_vertices([shift])
    if disturbance.volume == 0:
        reach = minimal_invariant_support(matrix, core, identity)
        reach[reach == 0] = accuracy * reach.max()
        cushion = Polytope.box(-reach, reach)
        gain = (minimal_invariant_support(matrix, cushion, identity) / reach).max()
        core = core + cushion * (accuracy / gain)
    core, powers = core.minimal(), [identity]
    while (left := (core.support(core.A @ matrix @ powers[-1]) / core.b).max()) > accuracy:
        powers.append(matrix @ powers[-1])
        if len(powers) > MAX_ITERATIONS:
            raise ConvergenceError(
                f"The minimal invariant set needs over {MAX_ITERATIONS} terms. "
                "Use minimal_invariant_support."
            )
    require_size(
        f"The likely number of facets of this sum of {len(powers)} terms",
        2 * comb(len(powers) * len(core.b) // 2, len(matrix) - 1),
        MAX_FACETS,
        "Use minimal_invariant_support, or a coarser accuracy.",
    )
    corners = core.vertices
    for power in powers[1:]:
        sums = corners[:, None] + core.vertices @ power.T
        corners = Hull(sums.reshape(-1, len(matrix))).vertices
    return Polytope.from_vertices(corners / (1 - left) + shift)


def maximal_control_invariant_set(
    A: ArrayLike,
    B: ArrayLike,
    constraints: Polytope,
    disturbance: Disturbance,
    accuracy: float = 1e-6,
    max_iterations: int = MAX_ITERATIONS,
) -> Polytope:
    """All states from which some controller keeps ``(x, u)`` in ``constraints`` for ever.

    It iterates ``C ← {x: some u has (x, u) in constraints and A x + B u + D ⊆ C}``. The limit
    may take infinitely many steps, so the iteration stops when the facets, at the pace at
    which they are slowing down, have less than ``accuracy`` times the set's width left to move.
    The result holds the exact set.

    Examples
    --------
    >>> limits, D = Polytope.box([-5, -1], [5, 1]), Polytope.box([-0.2], [0.2])
    >>> maximal_control_invariant_set([[2]], [[1]], limits, D).vertices.ravel().round(4)
    array([-0.8,  0.8])
    """
    matrix = _dynamics(A, disturbance)
    step = np.hstack([matrix, as_matrix("B", B, rows=len(matrix))])
    as_polytope("constraints, in (x, u),", constraints, step.shape[1])
    require_size("The number of states", len(matrix), MAX_REGION_DIMENSION, "Use a smaller model.")
    accuracy = as_fraction("accuracy", accuracy)
    states = range(len(matrix))
    current, last_move = constraints.project(states), 0.0
    for _ in range(as_count("max_iterations", max_iterations)):
        target = Polytope(current.A, current.b - disturbance.support(current.A))
        smaller = (constraints & target.preimage(step)).project(states)
        if smaller.is_empty:
            return smaller
        move = _largest_move(current, smaller)
        # A small move proves nothing by itself, since a steady creep ends in the empty set.
        # Moves that shrink by a factor q each step add up to move / (1 - q).
        if move <= SOLVER or (
            move < last_move < np.inf and move <= accuracy * (1 - move / last_move)
        ):
            return smaller
        current, last_move = smaller, move
        require_size(
            "The number of facets of the control invariant set",
            len(current.b),
            MAX_INVARIANT_FACETS,
            "Use a coarser accuracy.",
        )
    raise ConvergenceError(
        f"The control invariant set was still shrinking after {max_iterations} iterations. "
        "Use a coarser accuracy."
    )


def _largest_move(before: Polytope, after: Polytope) -> float:
    """How far any facet has come in, as a share of the set's width across that facet."""
    extent = np.nan_to_num(np.abs(after.bounds), posinf=0).max(axis=0)
    width = np.nan_to_num(after.b + after.support(-after.A), posinf=0)
    width = np.maximum(width, FINEST_SCALE * np.abs(after.A) @ extent)  # for a flat or open set
    moved = before.support(after.A) - after.b
    return float((moved / np.where(width > 0, width, 1)).max(initial=0))


def _dynamics(A: ArrayLike, disturbance: Disturbance, stable: bool = False) -> Array:
    matrix = as_square("A", A)
    if getattr(disturbance, "dim", None) != len(matrix):
        raise ValueError(
            f"disturbance must be a set of dimension {len(matrix)}, found {disturbance!r}"
        )
    axes = np.vstack([np.eye(len(matrix)), -np.eye(len(matrix))])
    if not np.isfinite(disturbance.support(axes)).all():
        raise ValueError(f"disturbance must be bounded and not empty, found {disturbance!r}")
    if stable and spectral_radius(matrix) >= 1:
        raise ValueError(
            f"A must be stable for a minimal invariant set to exist, "
            f"found spectral radius {spectral_radius(matrix):.4g}"
        )
    return matrix
