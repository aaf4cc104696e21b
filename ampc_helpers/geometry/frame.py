"""Coordinates in which a polytope sits at the origin and is about one unit wide.

Solvers and Qhull have absolute tolerances. Working in a set's own frame makes them relative,
so that tiny, far-off and oddly scaled sets get the same answers as the unit box.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Index, Mask
from .._settings import FINEST_SCALE, GEOMETRY, MEMBERSHIP, ROUNDING, SOLVER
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

    def spans(self, points: Array) -> Mask:
        """Which points lie in the bounding box, give or take a little.

        A tolerance on the rows alone would admit points far beyond the tip of a sharp corner.
        """
        slack = 100 * MEMBERSHIP * self.scale
        return np.asarray(((self.lower - slack <= points) & (points <= self.upper + slack)).all(-1))


def binding_rows(A: Array, b: Array) -> Index:
    """The indices of the rows that say something about x. A frame holds only these."""
    return np.flatnonzero(A.any(axis=1) & (b < np.inf))


def frame_of(A: Array, b: Array) -> Frame | None:
    """The frame of ``{x: A x ≤ b}``, or None if it is empty.

    It guesses a scale, measures the set on that scale, and repeats until the two agree.
    """
    if (b == -np.inf).any() or (b[~A.any(axis=1)] < 0).any():
        return None
    binding = binding_rows(A, b)
    A, b = A[binding], b[binding]
    scale = _typical_intercepts(A, b)
    if (np.count_nonzero(A, axis=1) == 1).all():
        return _fit_box(A, b, scale)
    centre = np.zeros(A.shape[1])
    scale = _balanced(A, b, scale, range(len(scale)))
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
        program = LinearProgram(G, np.clip(h, 0, 1e6))
        up, down = (
            np.array([program.maximise_feasible(sign * e)[0] for e in np.eye(len(scale))])
            for sign in (1, -1)
        )
        flat, is_open = up + down <= SOLVER, np.isinf(up + down)
        factor = np.where(flat, _zoom(h, flat, finest / scale), (up + down) / 2)
        nearer = np.minimum(up, down)[is_open]  # an open axis grows only to meet a far-off end
        factor[is_open] = np.where((nearer > 1e4) & (nearer < np.inf), nearer, 1.0)
        previous, scale = scale, np.maximum(scale * factor, finest)
        scale = _balanced(A, b, scale, np.flatnonzero(is_open))
        if np.abs(np.log10(scale / previous)).max() < 1.5:
            G, h = _rows_in(A, b, centre, scale)
            ends = centre + np.where(flat, 0, [-down, up]) * previous
            lower, upper = drop_rounding(ends, np.where(flat, SOLVER / ROUNDING, 1) * scale)
            return Frame(centre, scale, G, np.maximum(h, 0), lower, upper, False)
    raise SolverError(
        "The size of this polytope cannot be resolved in floating point. "
        "Look for rows many orders of magnitude apart, and write inf for a bound that is absent."
    )


def deepest_point(G: Array, h: Array) -> tuple[float, Array]:
    """Radius (at most 1) and centre of a ball inside ``G y ≤ h``; negative if there is none."""
    radius = np.eye(G.shape[1] + 1)[-1]
    rows = np.vstack([np.column_stack([G, np.ones(len(G))]), radius])
    depth, point = LinearProgram(rows, np.append(h, 1.0)).maximise_feasible(radius)
    if depth == np.inf:
        raise SolverError("HiGHS found no deepest point: this polytope is too nearly degenerate.")
    return depth, point[:-1]


def drop_rounding(values: Array, size: Array) -> Array:
    """Zero what is left of a cancellation: it would pass for a tiny, meaningful number."""
    return np.where(np.abs(values) <= ROUNDING * size, 0.0, values)


def _zoom(h: Array, flat: Mask, finest: Array) -> float:
    """What looks like a point may be a tiny set among far-off rows: how much closer to look."""
    detail = np.abs(h[np.abs(h) < GEOMETRY]).max(initial=0)
    return min(1.0, max(detail, finest.max())) if flat.all() and detail else 1.0


def _balanced(A: Array, b: Array, scale: Array, axes: Iterable[int]) -> Array:
    """Enlarge the scale of those ``axes`` that would otherwise vanish from the rows they share.

    In a slanted prism the axes can outgrow each other for ever. Then the scale stays as it is.
    """
    grown, shared, axes = scale.copy(), _significant(A), list(axes)
    shared[shared.sum(axis=1) == 1] = False
    for _ in range(len(axes) + 1):
        before = grown.copy()
        for axis in axes:
            terms = np.abs(A[shared[:, axis]]) * grown
            if len(terms) and (ratio := np.median(terms.max(axis=1) / terms[:, axis])) > 1e3:
                lower, upper = _axis_limits(A, b)
                width = abs(upper[axis] - lower[axis]) or np.inf
                grown[axis] = max(grown[axis], min(grown[axis] * ratio, width))
        if (grown == before).all():
            return grown
    return scale


def _significant(A: Array) -> Mask:
    """The entries that are too large, beside the rest of their row, to be left by rounding."""
    return np.asarray(np.abs(A) > 10 * GEOMETRY * np.abs(A).max(axis=1, keepdims=True))


def _axis_limits(A: Array, b: Array) -> tuple[Array, Array]:
    """The box of the rows that hold one variable each."""
    alone = np.count_nonzero(A, axis=1)[:, None] == 1
    intercepts = b[:, None] / np.where(A == 0, 1, A)
    return (
        np.max(intercepts, axis=0, where=alone & (A < 0), initial=-np.inf),
        np.min(intercepts, axis=0, where=alone & (A > 0), initial=np.inf),
    )


def _fit_box(A: Array, b: Array, fallback: Array) -> Frame | None:
    lower, upper = _axis_limits(A, b)
    crossed = lower > upper
    if (lower - upper > GEOMETRY * FINEST_SCALE * np.abs(upper))[crossed].any():
        return None
    lower = np.minimum(lower, upper)
    centre = np.clip(0.0, lower, upper)
    finite = np.isfinite(upper - lower)
    centre[finite] = (lower[finite] + upper[finite]) / 2
    scale = np.maximum((upper - lower) / 2, FINEST_SCALE * np.abs(centre))
    scale = np.where(finite & (scale > 0), scale, fallback)
    G, h = _rows_in(A, b, centre, scale)
    return Frame(centre, scale, G, np.maximum(h, 0), lower, upper, True)


def _typical_intercepts(A: Array, b: Array) -> Array:
    """A first guess at the scale: where the rows typically cross each axis."""
    scale = np.zeros(A.shape[1])
    significant = _significant(A)
    for axis, column in enumerate(A.T):
        crossings = np.abs(b / np.where(column == 0, np.inf, column))
        # A row that misses the origin only by rounding says nothing about the size.
        noise = 10 * ROUNDING * crossings[significant[:, axis]].max(initial=0)
        crossings = np.sort(crossings[crossings > noise])
        if len(crossings):  # a guess that is far too large would make the set look flat
            scale[axis] = min(crossings[(len(crossings) - 1) // 2], 1e4 * crossings[0])
    return np.where(scale > 0, scale, scale.max() or 1.0)


def _rows_in(A: Array, b: Array, centre: Array, scale: Array) -> tuple[Array, Array]:
    norms = np.linalg.norm(A * scale, axis=1)
    return A * scale / norms[:, None], (b - A @ centre) / norms
