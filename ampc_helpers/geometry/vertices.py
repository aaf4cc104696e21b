"""Vertices from inequalities: by cdd where it is installed and the set is small, else by Qhull."""

from types import ModuleType

import numpy as np
from scipy.linalg import null_space
from scipy.spatial import HalfspaceIntersection, KDTree, QhullError

from .._arrays import Array
from .._settings import GEOMETRY, MEMBERSHIP
from ..errors import SolverError
from .frame import deepest_point
from .hull import Hull, require_enumerable
from .lp import LinearProgram


def enumerate_vertices(G: Array, h: Array) -> Array:
    """The vertices of a bounded, non-empty ``{y: G y ≤ h}`` that is given in its own frame."""
    if G.shape[1] > 1 and h.min() > 0.01:  # a ball fits, so the set is well rounded as it is
        return _solid_vertices(G, h)
    origin, basis, caps, cap_bounds = _affine_hull(G, h)
    rank = basis.shape[1]
    if rank == 0:
        return origin[None]
    if rank == 1:
        return origin + np.array([[-0.5], [0.5]]) * basis.T
    if rank < G.shape[1]:
        # Rows that lie almost in the flat directions are dropped below; the caps stand in.
        G, h = np.vstack([G, caps]), np.concatenate([h, cap_bounds])
    # In z, with y = origin + basis z, even a sliver is a well-rounded set.
    G, h = G @ basis, h - G @ origin
    norms = np.linalg.norm(G, axis=1)
    if rank < len(origin):
        # The chords may tilt within a slab that is not quite flat. Its faces must not cut them.
        h = h + 10 * GEOMETRY * (norms < 1e-6)
    keep = norms > GEOMETRY / 2
    return origin + _solid_vertices(G[keep] / norms[keep, None], h[keep] / norms[keep]) @ basis.T


def _solid_vertices(G: Array, h: Array) -> Array:
    require_enumerable("facets", *G.shape)
    points = _by_cdd(G, h)
    return _by_qhull(G, h) if points is None else points


def _affine_hull(G: Array, h: Array) -> tuple[Array, Array, Array, Array]:
    """A point of the set, chords that span it, and the supporting rows that found them."""
    program, dim = LinearProgram(G, h), G.shape[1]
    explored, chords, ends, caps, cap_bounds = np.zeros((0, dim)), [], [], [], []
    for _ in range(dim):
        direction = null_space(explored)[:, 0] if len(explored) else np.eye(dim)[0]
        (high, top), (low, bottom) = (program.maximise_feasible(s * direction) for s in (1, -1))
        if high + low > GEOMETRY:
            chords.append(top - bottom)
            ends += [top, bottom]
            caps += [direction, -direction]
            cap_bounds += [high, low]
            direction = chords[-1] / np.linalg.norm(chords[-1])
        explored = np.vstack([explored, direction])
    origin = np.mean(ends, axis=0) if ends else top
    return origin, np.reshape(chords, (-1, dim)).T, np.array(caps), np.array(cap_bounds)


def _load_cdd() -> ModuleType | None:
    try:
        import cdd
    except ImportError:
        return None
    return cdd if hasattr(cdd, "matrix_from_array") else None  # version 2 has another API


def _by_cdd(G: Array, h: Array) -> Array | None:
    """cdd's answer, or None if it has none that survives a check: it can be silently wrong."""
    cdd = _load_cdd() if G.shape[1] <= 3 and len(G) <= 100 else None
    if cdd is None:
        return None
    try:
        rows = cdd.matrix_from_array(np.column_stack([h, -G]), rep_type=cdd.RepType.INEQUALITY)
        generators = cdd.copy_generators(cdd.polyhedron_from_matrix(rows))
    except RuntimeError:
        return None
    table = np.array(generators.array)
    if generators.lin_set or not len(table) or (table[:, 0] != 1).any():
        return None  # lines or rays, in a set that is known to be bounded
    hull, program = Hull(table[:, 1:]), LinearProgram(G, h)
    inside = (hull.vertices @ G.T <= h + GEOMETRY).all()
    complete = all(
        program.maximise_feasible(a)[0] <= bound + GEOMETRY
        for a, bound in zip(hull.A, hull.b, strict=True)
    )
    return hull.vertices if inside and complete else None


def _by_qhull(G: Array, h: Array) -> Array:
    interior = np.zeros(G.shape[1]) if h.min() > 0.01 else deepest_point(G, h)[1]
    for options in (None, "Qx Q12", "QJ"):  # later options accept more rounding
        try:
            halfspaces = np.column_stack([G, -h])
            points = HalfspaceIntersection(halfspaces, interior, qhull_options=options)
        except QhullError:
            continue
        # A vertex where more facets meet than the dimension is reported several times.
        found = points.intersections
        repeats = KDTree(found).query_pairs(GEOMETRY, output_type="ndarray")[:, 1]
        found = np.delete(found, repeats, axis=0)
        if all((found @ g <= bound + MEMBERSHIP).all() for g, bound in zip(G, h, strict=True)):
            return found
    raise SolverError("Qhull could not find the vertices of this nearly degenerate polytope.")
