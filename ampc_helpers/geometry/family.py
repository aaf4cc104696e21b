"""Many polytopes that share their normals, handled at once."""

from itertools import combinations
from math import comb

import numpy as np

from .._arrays import Array, Mask
from .._settings import GEOMETRY
from .polytope import Polytope

_MOST_BASES = 3000


class PolytopeFamily:
    """The bounded sets ``{y: H y ≤ h}`` for one ``H`` and many ``h``, all of order one.

    Each vertex is where ``dim`` of the rows meet, so it is a fixed linear function of ``h``.
    With those functions tabulated, support values for a whole batch are matrix products.
    """

    def __init__(self, H: Array):
        norms = np.linalg.norm(H, axis=1)
        if not norms.all():
            raise ValueError(f"H must have no zero row, found one at index {norms.argmin()}")
        unit = H / norms[:, None]
        _, first, group = np.unique(
            unit.round(13) + 0.0, axis=0, return_index=True, return_inverse=True
        )
        #: The distinct unit normals. Every ``h`` below is for these: see `merge`.
        self.normals: Array = unit[first]
        self._norms = norms
        self._order = np.argsort(group.ravel(), kind="stable")
        self._starts = np.searchsorted(group.ravel()[self._order], np.arange(len(first)))
        count, dim = self.normals.shape
        self.is_box = bool((np.count_nonzero(self.normals, axis=1) == 1).all())
        self._upper, self._lower = self.normals.argmax(axis=0), self.normals.argmin(axis=0)
        self._bases = None
        if not self.is_box and comb(count, dim) <= _MOST_BASES:
            bases = np.array(list(combinations(range(count), dim)))
            sizes = np.abs(np.linalg.det(self.normals[bases]))
            # Rows that are nearly parallel meet at a point that rounding can move a long way.
            if not ((sizes > 1e-14) & (sizes < 1e-6)).any():
                self._bases = bases[sizes > 1e-14]
                self._inverses = np.linalg.inv(self.normals[self._bases])

    def merge(self, h: Array) -> Array:
        """Bounds for the rows of ``H`` become bounds for ``normals``: the tightest of each."""
        return np.minimum.reduceat((h / self._norms)[..., self._order], self._starts, axis=-1)

    def centre_and_radius(self, h: Array) -> tuple[Array, Array]:
        """For a family of boxes: the middle and the half-width along each axis."""
        upper, lower = h[..., self._upper], -h[..., self._lower]
        return (upper + lower) / 2, np.maximum(upper - lower, 0) / 2

    def is_empty(self, h: Array) -> Mask:
        """Which of the sets ``h`` (sets, rows) have no point, allowing for rounding only."""
        if self.is_box:
            return np.any(h[:, self._upper] + h[:, self._lower] < 0, axis=1)
        if self._bases is None:
            return np.array([Polytope(self.normals, bounds).is_empty for bounds in h], dtype=bool)
        return ~np.any(self._corners(h, 1e-14)[1], axis=-1)

    def support(self, h: Array, directions: Array) -> Array:
        """Support values (sets, stages, q) for ``h`` (sets, stages, rows), in directions
        (stages, q, dim). No member may be empty."""
        if self.is_box:
            centre, radius = (part.swapaxes(0, 1) for part in self.centre_and_radius(h))
            columns = directions.swapaxes(1, 2)
            return (centre @ columns + radius @ np.abs(columns)).swapaxes(0, 1)
        values = np.empty((*h.shape[:2], directions.shape[1]))
        for index, stage in np.ndindex(h.shape[:2]):
            bounds = h[index, stage]
            if self._bases is not None:
                corners, inside = self._corners(bounds, GEOMETRY / 100)
                if inside.any():
                    values[index, stage] = (corners[inside] @ directions[stage].T).max(axis=0)
                    continue
            values[index, stage] = Polytope(self.normals, bounds).support(directions[stage])
        return values

    def _corners(self, h: Array, tolerance: float) -> tuple[Array, Mask]:
        corners = np.einsum("bij,...bj->...bi", self._inverses, h[..., self._bases])
        # One round of refinement puts each corner on its own rows, however they are conditioned.
        misfit = h[..., self._bases] - np.einsum(
            "bij,...bj->...bi", self.normals[self._bases], corners
        )
        corners += np.einsum("bij,...bj->...bi", self._inverses, misfit)
        return corners, (corners @ self.normals.T <= h[..., None, :] + tolerance).all(axis=-1)
