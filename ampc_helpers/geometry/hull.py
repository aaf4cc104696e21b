"""Convex hulls by Qhull, for point sets of any rank and scale."""

from collections.abc import Callable
from functools import cached_property
from math import comb

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError

from .._arrays import Array
from .._settings import (
    FINEST_SCALE,
    GEOMETRY,
    MAX_FACES,
    MAX_FACETS,
    MAX_VERTEX_DIMENSION,
    ROUNDING,
    require_size,
)
from ..errors import SolverError
from .frame import drop_rounding

_ADVICE = "Project the set onto fewer axes first, or use its support function."


def require_enumerable(what: str, count: int, dim: int) -> None:
    """Refuse an enumeration whose output could be huge, by McMullen's upper bound theorem."""
    require_size("The dimension for vertices", dim, MAX_VERTEX_DIMENSION, _ADVICE)
    low, high = dim // 2, (dim + 1) // 2
    faces = comb(count - high, low) + comb(count - low - 1, high - 1) if count > dim else 0
    require_size(
        f"The possible number of faces for {count} {what} in {dim}-D", faces, MAX_FACES, _ADVICE
    )


class Hull:
    """The hull of some points, as unit rows ``A x ≤ b``, ``vertices`` and ``volume``."""

    def __init__(self, points: Array):
        centre = points.mean(axis=0)
        scale = np.maximum(np.ptp(points, axis=0), FINEST_SCALE * np.abs(centre))
        scale[scale == 0] = 1.0
        scaled = (points - centre) / scale
        # Qhull needs a full-dimensional cloud, so it gets the principal axes that have width.
        axes = np.linalg.svd(scaled, full_matrices=len(points) < len(scale))[2]
        widths = np.ptp(scaled @ axes.T, axis=0)
        # The facets of anything thinner are too nearly parallel to solve with: it becomes a slab.
        wide = widths > 100 * GEOMETRY
        whiten = axes[wide] / widths[wide, None]
        normals, extreme, volume = _solid_hull(scaled @ whiten.T)

        rows = np.vstack([normals @ whiten, axes[~wide], -axes[~wide]])
        rows[np.abs(rows) < ROUNDING * np.abs(rows).max(axis=1, keepdims=True)] = 0.0
        rows /= scale
        self.vertices: Array = points[extreme]
        self.A: Array = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        self._points = points
        self.volume = float(volume * widths.prod() * scale.prod()) if wide.all() else 0.0

    @cached_property
    def b(self) -> Array:
        """Bounds that hold every point, even one that Qhull merged into a facet."""
        bounds = np.array([(self._points @ row).max() for row in self.A])
        return drop_rounding(bounds, np.abs(self.A) @ np.abs(self._points).max(axis=0) / 100)


def _solid_hull(points: Array) -> tuple[Array, NDArray[np.intp], float]:
    """Facet normals, indices of the extreme points, and volume."""
    rank = points.shape[1]
    if rank == 0:
        return np.zeros((0, 0)), np.array([0]), 0.0
    if rank == 1:
        return np.array([[1.0], [-1.0]]), np.array([points.argmin(), points.argmax()]), 1.0
    require_enumerable("points", len(points), rank)
    # The first options merge facets that differ by rounding; the later ones accept more of it.
    for options in ("C-1e-11", "Qx Q12", "QJ"):
        try:
            hull = ConvexHull(points, qhull_options=options)
        except QhullError:
            continue
        normals = hull.equations[:, :-1]
        distinct = np.unique(normals.round(10) + 0.0, axis=0, return_index=True)[1]
        return normals[np.sort(distinct)], hull.vertices, hull.volume
    raise SolverError("Qhull could not find the hull of these nearly degenerate points.")


def trace_vertices(
    extreme_point: Callable[[Array], Array], dim: int, tolerance: float = GEOMETRY
) -> Array:
    """The vertices of a bounded set of order one, known only by its extreme points.

    Each facet of the hull found so far is pushed outwards until none moves. This projects a
    polytope without ever listing its own vertices.
    """
    require_size("The dimension for vertices", dim, MAX_VERTEX_DIMENSION, _ADVICE)
    points = [extreme_point(direction) for direction in np.vstack([np.eye(dim), -np.eye(dim)])]
    settled: set[bytes] = set()
    while True:
        cloud = np.array(points)
        hull = Hull(np.where(np.abs(cloud) < ROUNDING, 0.0, cloud))
        require_size("The number of facets", len(hull.A), MAX_FACETS, _ADVICE)
        beyond = []
        for normal, bound in zip(hull.A, hull.b, strict=True):
            key = (normal.round(12) + 0.0).tobytes()
            if key not in settled:
                settled.add(key)
                point = extreme_point(normal)
                if normal @ point > bound + tolerance:
                    beyond.append(point)
        if not beyond:
            return hull.vertices
        points += beyond
