"""The common form as the sparse matrices of a QP, for the solvers to take directly.

A *term* is a pair of a limit row and an earlier disturbance ``d_j``, where L has a say in the
row's gain y on it. With W spanned by generators g of half-length r, a term adds to its row

    Σ r |yᵀg| + yᵀE(centre of Θ_j - θ̄)     if Θ_j is a box, whose edges join the generators;
    Σ r |yᵀg| + hᵀλ - yᵀEθ̄                 if Θ_j is Hθ ≤ h, with Hᵀλ = Eᵀy and λ ≥ 0.

So the variables are s, the responses that set each y, a bound t on each absolute value, and λ.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._arrays import Array, Index, Mask
from .prediction import Prediction, Situation, WorstCase


class Program:
    """``equalities @ y = targets`` and ``G y ≤ h`` for a chosen subset of a prediction's rows.

    The first rows of G are the chosen limits. Only they change from one step to the next.
    """

    def __init__(self, model: Prediction, chosen: Mask):
        self.model, self.chosen = model, np.flatnonzero(chosen)
        adjustable, gains = model.adjustable[:, chosen], model.baseline.gains[:, chosen]
        self._settled = WorstCase(model, model.baseline.L, gains * ~adjustable[..., None])
        # Each term's row, its j, and its gain under the terminal gain.
        self._row, self._when = row, when = np.nonzero(adjustable.T)
        self._gain = gain = gains[when, row]
        rows, stages = model.rows[chosen][row], model.stages[chosen][row]
        self._responses = responses = _Responses(model, last=int(stages.max(initial=0)))

        # Opposite rows have the same absolute values, so their terms are twins and share each t.
        lead = rows[np.arange(len(rows)), np.abs(rows).round(12).argmax(axis=1)]
        first, twin = _distinct(np.column_stack([rows / lead[:, None], stages, when]))
        generators, self._radius_of = _generators(model)
        along = responses.effect(rows[first], stages[first], when[first], generators)
        on_offset = responses.effect(rows, stages, when, model.E)
        H = np.zeros((0, model.p)) if model.family.is_box else model.family.normals

        self.choices = int(np.flatnonzero(model.G[chosen].any(axis=0)).max(initial=0)) + 1
        sizes = [self.choices, responses.count, along.shape[0], len(row) * len(H)]
        starts, self.size = np.cumsum([0, *sizes]), sum(sizes)
        self.responses = slice(starts[1], starts[2])
        # Each of these picks one group out of all the variables.
        s, r, t, dual = (sparse.eye(self.size, format="csr")[a:b] for a, b in pairwise(starts))

        equalities, targets = [responses.dynamics @ r], [np.zeros(responses.dynamics.shape[0])]
        if len(H):
            equalities.append(sparse.kron(sparse.eye(len(row)), H.T) @ dual - on_offset @ r)
            targets.append((gain @ model.E).ravel())
        self.equalities = sparse.csc_matrix(_tidy(sparse.vstack(equalities)))
        self.targets = np.concatenate(targets)

        nominal = sparse.csr_array(model.G[chosen, : self.choices]) @ s
        steady = sparse.vstack([nominal, along @ r - t, -along @ r - t, -dual], format="coo")
        base = (gain[first] @ generators).ravel()
        self._steady_bounds = np.concatenate([-base, base, np.zeros(sizes[3])])

        # Parameter 0 is the number 1. Then come, for each j, the radii, the shift and the h.
        g, p = generators.shape[1], model.p
        width = g + p + len(H)
        radius, shift, bound = np.split(1 + when[:, None] * width + np.arange(width), [g, g + p], 1)
        t_of_term = starts[2] + twin[:, None] * g + np.arange(g)
        dual_of_term = starts[3] + np.arange(sizes[3]).reshape(bound.shape)
        linear = (on_offset @ r).tocoo()
        self._G = _ParametricMatrix(
            steady.shape,
            1 + model.horizon * width,
            [
                (steady.row, steady.col, 0, steady.data),
                (row[:, None], t_of_term, radius, np.abs(lead / lead[first[twin]])[:, None]),
                (row[linear.row // p], linear.col, shift.ravel()[linear.row], linear.data),
                (row[:, None], dual_of_term, bound, 1.0),
            ],
        )

    def inequalities(self, at: Situation, slack: Array) -> tuple[sparse.csc_matrix, Array]:
        """G and h for one situation, given the slack of all the prediction's rows."""
        model = self.model
        if model.family.is_box:
            (centre, radius), bounds = at.outlines.swapaxes(0, 1), at.sets[:, :0]
        else:
            (centre, radius), bounds = np.zeros((2, model.horizon, model.p)), at.sets
        radii, shift = self._radius_of[0] + radius @ self._radius_of[1:], centre - at.estimate
        G = self._G.at(np.append(1.0, np.hstack([radii, shift, bounds])))
        shifted = (self._gain @ model.E * shift[self._when]).sum(axis=1)
        h = slack[self.chosen] - self._settled.tightening(at.pick(None))[0]
        h -= np.bincount(self._row, shifted, len(h))
        return G, np.concatenate([h, self._steady_bounds])

    def read(self, y: Array) -> tuple[Array, Array]:
        """The (s, L) in a solution. What the chosen rows leave open follows the terminal gain."""
        s = np.zeros(self.model.G.shape[1])
        s[: self.choices] = y[: self.choices]
        return s, self._responses.feedback(y[self.responses])


class _Responses:
    """How far the responses of stages up to ``last`` depart from those of the terminal gain.

    The response of entry a of ``(x_k, u_k)`` to entry i of ``d_j`` has the index [k, a, j, i].
    Keeping these as variables, tied by the dynamics, keeps the QP sparse at long horizons.
    """

    def __init__(self, model: Prediction, last: int):
        self._model, n, m = model, model.n, model.m
        k, a, j, _ = np.indices((last + 1, n + m, last, n))
        # An input can respond one step after d_j, and the state can depart one step after that.
        self._free = np.where(a < n, k > j + 1, (k > j) & (k < model.horizon))
        self.count = int(self._free.sum())
        after = sparse.kron(sparse.eye(last, last + 1, 1), np.eye(n, n + m))
        before = sparse.kron(sparse.eye(last, last + 1), np.hstack([model.A, model.B]))
        dynamics = self._on_free(sparse.kron(after - before, sparse.eye(last * n)))
        self.dynamics = dynamics[np.diff(dynamics.indptr) > 0]

    def effect(self, rows: Array, k: Index, j: Index, directions: Array) -> sparse.csr_array:
        """The change in ``y @ directions`` of each term, as rows over the variables."""
        values, count = rows[:, None, :, None] * directions.T[:, None, :], directions.shape[1]
        term, direction, a, i = np.nonzero(values)
        columns = np.arange(self._free.size).reshape(self._free.shape)[k[term], a, j[term], i]
        entries = values[term, direction, a, i], (term * count + direction, columns)
        return self._on_free(sparse.coo_array(entries, shape=(len(rows) * count, self._free.size)))

    def feedback(self, values: Array) -> Array:
        """The L that has these responses."""
        model, responses = self._model, np.zeros(self._free.shape)
        responses[self._free] = values
        X, M = np.split(responses.swapaxes(1, 2)[: model.horizon], [model.n], axis=2)
        L = np.zeros_like(model.baseline.L)
        L[: len(M), : M.shape[1]] = M - model.K @ X
        return L

    def _on_free(self, matrix: sparse.sparray) -> sparse.csr_array:
        return _tidy(sparse.csc_array(matrix)[:, np.flatnonzero(self._free)])


class _ParametricMatrix:
    """A sparse matrix of fixed pattern, whose entries are linear in a vector of parameters.

    Each group of ``entries`` is (rows, columns, parameters, coefficients), broadcast together.
    """

    def __init__(
        self, shape: tuple[int, int], parameters: int, entries: Sequence[Sequence[ArrayLike]]
    ):
        row, column, parameter, coefficient = (
            np.concatenate([part.ravel() for part in parts])
            for parts in zip(*(np.broadcast_arrays(*group) for group in entries), strict=True)
        )
        places, place = np.unique(column.astype(np.int64) * shape[0] + row, return_inverse=True)
        self._pattern = sparse.csc_matrix((places + 1.0, np.divmod(places, shape[0])[::-1]), shape)
        self._data_of = sparse.csr_array(
            (coefficient, (place, parameter)), (len(places), parameters)
        )

    def at(self, parameters: Array) -> sparse.csc_matrix:
        """The matrix for these parameters."""
        matrix = self._pattern.copy()
        matrix.data = self._data_of @ parameters
        return matrix


def _generators(model: Prediction) -> tuple[Array, Array]:
    """The distinct directions (n, g) that span W, and Θ where it is a box; and the matrix that
    takes (1, half-widths of Θ) to the half-length along each."""
    columns = np.hstack([np.diag(model.noise), model.E * model.family.is_box])
    source = np.concatenate([np.zeros(model.n, dtype=int), 1 + np.arange(model.p)])
    source, columns = source[columns.any(axis=0)], columns[:, columns.any(axis=0)]
    lead = columns[np.abs(columns).argmax(axis=0), np.arange(len(source))]
    first, twin = _distinct((columns / lead).T)
    radius_of = np.zeros((1 + model.p, len(first)))
    np.add.at(radius_of, (source, twin), np.abs(lead))
    return (columns / lead)[:, first], radius_of


def _distinct(rows: Array) -> tuple[Index, Index]:
    """The index of one row of each kind, and the kind of each row."""
    _, first, kind = np.unique(rows.round(14) + 0.0, axis=0, return_index=True, return_inverse=True)
    return first, kind.ravel()


def _tidy(matrix: sparse.sparray) -> sparse.csr_array:
    tidy = sparse.csr_array(matrix)
    tidy.eliminate_zeros()
    return tidy
