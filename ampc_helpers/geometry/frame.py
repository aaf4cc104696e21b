"""Coordinates in which a polytope sits at the origin and is about one unit wide.

Solvers and Qhull have absolute tolerances. Working in a set's own frame makes them relative,
so that tiny, far-off and oddly scaled sets get the same answers as the unit box.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._settings import FINEST_SCALE, GEOMETRY, ROUNDING, SOLVER
from ..errors import SolverError
from .lp import LinearProgram


@dataclass(frozen=True)
class Frame:
    """A non-empty set as ``x = centre + scale * y`` with ``G y ≤ h``, unit rows and ``h ≥ 0``."""

    centre: Array
    scale: Array
    G: Array
    h: Array
    lower: Array
    upper: Array
    is_box: bool


def fit_frame(A: Array, b: Array) -> Frame | None:
    """The frame of ``{x: A x ≤ b}``, or None if it is empty. Rows are finite and non-zero."""
    scale = _typical_intercepts(A, b)
    if (np.count_nonzero(A, axis=1) == 1).all():
        return _fit_box(A, b, scale)
    centre = np.zeros(A.shape[1])
    for _ in range(12):
        depth, point = deepest_point(*_rows_in(A, b, centre, scale))
        centre = centre + scale * point
        finest = FINEST_SCALE * np.abs(centre)
        if (finest > 2 * scale).any() or np.abs(point).max() > 1e3:
            scale = np.maximum(scale, finest)  # judged from this far away, rounding decides
            continue
        if depth < -GEOMETRY:
            return None
        G, h = _rows_in(A, b, centre, scale)
        # A row too far off for the solver is pulled in. If it matters, the scale grows to meet it.
        program = LinearProgram(G, np.clip(h, 0, 1 / GEOMETRY))
        upper, lower = (
            sign * scale * [program.maximise_feasible(sign * e)[0] for e in np.eye(len(scale))]
            for sign in (1, -1)
        )
        flat = upper - lower <= SOLVER * scale
        previous, scale = scale, _scale_of(np.where(flat, 0, upper - lower), centre, scale)
        if flat.all() and (detail := np.abs(h[np.abs(h) < GEOMETRY]).max(initial=0)):
            # What looks like a point may be a tiny set among far-off rows, so look closer.
            scale = np.maximum(previous * max(detail, min((finest / previous).max(), 1)), finest)
        if np.abs(np.log10(scale / previous)).max() < 1.5:
            G, h = _rows_in(A, b, centre, scale)
            lower, upper = drop_rounding(centre + np.where(flat, 0, [lower, upper]), scale)
            return Frame(centre, scale, G, np.maximum(h, 0), lower, upper, False)
    raise SolverError("The size of this polytope cannot be resolved in floating point.")


def deepest_point(G: Array, h: Array) -> tuple[float, Array]:
    """Radius (at most 1) and centre of a ball inside ``G y ≤ h``; negative if there is none."""
    radius = np.eye(G.shape[1] + 1)[-1]
    rows = np.vstack([np.column_stack([G, np.ones(len(G))]), radius])
    depth, point = LinearProgram(rows, np.append(h, 1.0)).maximise_feasible(radius)
    return depth, point[:-1]


def drop_rounding(values: Array, size: Array) -> Array:
    """Zero what is left of a cancellation: it would pass for a tiny, meaningful number."""
    return np.where(np.abs(values) <= ROUNDING * size, 0.0, values)


def _fit_box(A: Array, b: Array, fallback: Array) -> Frame | None:
    intercepts = b[:, None] / np.where(A == 0, 1, A)
    upper = np.min(intercepts, axis=0, where=A > 0, initial=np.inf)
    lower = np.max(intercepts, axis=0, where=A < 0, initial=-np.inf)
    crossed = lower > upper
    if (lower - upper > GEOMETRY * FINEST_SCALE * np.abs(upper))[crossed].any():
        return None
    lower = np.minimum(lower, upper)
    centre = np.clip(0.0, lower, upper)
    finite = np.isfinite(upper - lower)
    centre[finite] = (lower[finite] + upper[finite]) / 2
    scale = _scale_of(upper - lower, centre, fallback, noise=0.0)
    G, h = _rows_in(A, b, centre, scale)
    return Frame(centre, scale, G, np.maximum(h, 0), lower, upper, True)


def _typical_intercepts(A: Array, b: Array) -> Array:
    """A first guess at the scale: where the rows typically cross each axis."""
    scale = np.zeros(A.shape[1])
    significant = np.abs(A) > ROUNDING * np.abs(A).max(axis=1, keepdims=True)
    for axis, column in enumerate(A.T):
        crossings = np.abs(b / np.where(column == 0, np.inf, column))
        # A row that misses the origin only by rounding says nothing about the size.
        noise = 10 * ROUNDING * crossings[significant[:, axis]].max(initial=0)
        crossings = np.sort(crossings[crossings > noise])
        scale[axis] = crossings[(len(crossings) - 1) // 2] if len(crossings) else 0.0
    return np.where(scale > 0, scale, scale.max() or 1.0)


def _scale_of(width: Array, centre: Array, fallback: Array, noise: float = 1e-12) -> Array:
    """Half the width, except along an axis that has none to offer: unbounded, or flat at 0."""
    scale = np.maximum(width / 2, FINEST_SCALE * np.abs(centre))
    return np.where(np.isfinite(scale) & (scale > noise * fallback), scale, fallback)


def _rows_in(A: Array, b: Array, centre: Array, scale: Array) -> tuple[Array, Array]:
    norms = np.linalg.norm(A * scale, axis=1)
    return A * scale / norms[:, None], (b - A @ centre) / norms
