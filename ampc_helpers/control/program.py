"""The common form as the sparse matrices of a QP, for the solvers to take directly.

The variables are s, then the responses' departures from those of the terminal gain, then the
helpers that bound the worst cases. Keeping the responses as variables, tied by the dynamics,
keeps the matrices sparse at long horizons.
"""

import numpy as np
from scipy import sparse

from .._arrays import Array, Index, Mask
from .prediction import Prediction, Situation, WorstCase


class Program:
    """``equalities @ y = targets`` and ``G y ≤ h`` for a chosen subset of a prediction's rows.

    The first rows of G are the chosen limits. Only they change from one step to the next.
    """

    def __init__(self, model: Prediction, chosen: Mask):
        self.model, self.chosen = model, np.flatnonzero(chosen)
        n, m, p = model.n, model.m, model.p
        rows, stages = model.rows[chosen], model.stages[chosen]
        used = np.flatnonzero(model.G[chosen].any(axis=0))
        self.choices = int(used.max(initial=0)) + 1
        # A term is a pair of a row and a disturbance, where L has a say in the response.
        adjustable = model.adjustable[:, chosen]
        self._row, self._when = row, when = np.nonzero(adjustable.T)
        self._gain = gain = model.baseline.gains[:, chosen][when, row]
        settled = model.baseline.gains[:, chosen] * ~adjustable[..., None]
        self._settled = WorstCase(model, model.baseline.L, settled)

        # The response of entry a of (x_k, u_k) to entry i of d_j is the variable at [k, a, j, i].
        last = int(stages[row].max(initial=0))
        k, a, j, _ = np.indices((last + 1, n + m, last, n))
        self._present = np.where(a < n, k > j + 1, (k > j) & (k < model.horizon))
        present = np.flatnonzero(self._present)
        step = sparse.kron(sparse.eye(last, last + 1, 1), np.eye(n, n + m)) - sparse.kron(
            sparse.eye(last, last + 1), np.hstack([model.A, model.B])
        )
        dynamics = _tidy(sparse.kron(step, sparse.eye(last * n), format="csc")[:, present])
        dynamics = dynamics[np.diff(dynamics.indptr) > 0]

        def effect(terms: Index, directions: Array) -> sparse.csr_array:
            """The change in ``gain @ directions`` of each term, as rows over the responses."""
            values = rows[row[terms], None, :, None] * directions.T[:, None, :]
            t, d, a, i = np.nonzero(values)
            index = stages[row[terms]][t], a, when[terms][t], i
            columns = np.ravel_multi_index(index, self._present.shape) if len(t) else t
            shape = len(terms) * directions.shape[1], self._present.size
            entries = values[t, d, a, i], (t * directions.shape[1] + d, columns)
            return _tidy(sparse.csc_array(entries, shape=shape)[:, present])

        # Opposite rows have the same absolute values, and so share their helper variables.
        lead = rows[np.arange(len(rows)), np.abs(rows).round(12).argmax(axis=1)]
        key = np.column_stack([(rows[row] / lead[row, None]).round(14) + 0.0, stages[row], when])
        _, first, twin = np.unique(key, axis=0, return_index=True, return_inverse=True)
        twin = twin.ravel()
        generators, self._radius_of = _generators(model)
        g = generators.shape[1]
        spread, base = effect(first, generators), (gain[first] @ generators).ravel()
        offsets = effect(np.arange(len(row)), model.E)
        H = np.zeros((0, p)) if model.family.is_box else model.family.normals

        sizes = [self.choices, len(present), len(base), len(row) * len(H)]
        starts, self.size = np.cumsum([0, *sizes]), sum(sizes)
        self.responses = slice(starts[1], starts[2])

        def band(*blocks: tuple[int, sparse.sparray]) -> sparse.coo_array:
            """Rows made of blocks, each placed over one group of variables."""
            parts = [(starts[group], sparse.coo_array(block)) for group, block in blocks]
            where = [
                np.concatenate(x) for x in zip(*((b.row, b.col + s) for s, b in parts), strict=True)
            ]
            data = np.concatenate([block.data for _, block in parts])
            return sparse.coo_array((data, tuple(where)), shape=(parts[0][1].shape[0], self.size))

        equalities, targets = [band((1, dynamics))], [np.zeros(dynamics.shape[0])]
        if len(H):  # by duality, max yᵀEθ over Hθ ≤ h is min hᵀλ over Hᵀλ = Eᵀy, λ ≥ 0
            equalities.append(band((1, -offsets), (3, sparse.kron(sparse.eye(len(row)), H.T))))
            targets.append((gain @ model.E).ravel())
        self.equalities = sparse.csc_matrix(_tidy(sparse.vstack(equalities)))
        self.targets = np.concatenate(targets)
        absolute = -sparse.eye(len(base))
        steady = sparse.vstack(
            [
                band((0, model.G[chosen, : self.choices])),
                band((1, spread), (2, absolute)),
                band((1, -spread), (2, absolute)),
                band((3, -sparse.eye(sizes[3]))),
            ],
            format="coo",
        )
        self._steady_bounds = np.concatenate([-base, base, np.zeros(sizes[3])])

        # Each entry of G is a sum of coefficients times parameters. Parameter 0 is the number 1;
        # then come, for each stage, the generators' radii, the centre less θ̄, and the set's bounds.
        parameter = 1 + when[:, None] * (g + p + len(H)) + np.arange(g + p + len(H))
        shift, term = offsets.tocoo(), np.arange(len(row))[:, None]
        groups = [
            (steady.row, steady.col, 0, steady.data),
            (
                row[:, None],
                starts[2] + twin[:, None] * g + np.arange(g),
                parameter[:, :g],
                np.abs(lead[row] / lead[row[first[twin]]])[:, None],
            ),
            (
                row[shift.row // p],
                starts[1] + shift.col,
                parameter[shift.row // p, g + shift.row % p],
                shift.data,
            ),
            (
                row[:, None],
                starts[3] + term * len(H) + np.arange(len(H)),
                parameter[:, g + p :],
                1.0,
            ),
        ]
        i, j, which, coefficient = (
            np.concatenate([part.ravel() for part in parts])
            for parts in zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
        )
        height = steady.shape[0]
        places, place = np.unique(j.astype(np.int64) * height + i, return_inverse=True)
        entries = np.ones(len(places)), (places % height, places // height)
        self._G = sparse.csc_matrix(entries, shape=(height, self.size))
        self._data_of = sparse.csr_array(
            (coefficient, (place, which)),
            shape=(len(places), 1 + model.horizon * parameter.shape[1]),
        )

    def inequalities(self, at: Situation, slack: Array) -> tuple[sparse.csc_matrix, Array]:
        """G and h for one situation, given the slack of all the prediction's rows."""
        model = self.model
        if model.family.is_box:
            (centre, radius), sets = model.family.centre_and_radius(at.sets), at.sets[:, :0]
        else:
            centre, sets = np.zeros((model.horizon, model.p)), at.sets
            radius = centre
        radii, shift = self._radius_of[0] + radius @ self._radius_of[1:], centre - at.estimate
        G = self._G.copy()
        G.data = self._data_of @ np.append(1.0, np.hstack([radii, shift, sets]))
        shifted = (self._gain @ model.E * shift[self._when]).sum(axis=1)
        h = slack[self.chosen] - self._settled.tightening(at.pick(None))[0]
        h -= np.bincount(self._row, shifted, len(h))
        return G, np.concatenate([h, self._steady_bounds])

    def read(self, y: Array) -> tuple[Array, Array]:
        """The (s, L) in a solution. What the chosen rows leave open follows the terminal gain."""
        model = self.model
        s, L = np.zeros(model.G.shape[1]), np.zeros_like(model.baseline.L)
        s[: self.choices] = y[: self.choices]
        responses = np.zeros(self._present.shape)
        responses[self._present] = y[self.responses]
        by_stage = responses.swapaxes(1, 2)[: model.horizon]
        X, M = by_stage[:, :, : model.n], by_stage[:, :, model.n :]
        L[: len(M), : M.shape[1]] = M - model.K @ X
        return s, L


def _generators(model: Prediction) -> tuple[Array, Array]:
    """The distinct directions (n, g) that span W, and Θ where it is a box; and the matrix that
    takes (1, half-widths of Θ) to the half-length along each."""
    columns = np.hstack([np.diag(model.noise), model.E * model.family.is_box])
    source = np.concatenate([np.zeros(model.n, dtype=int), 1 + np.arange(model.p)])
    source, columns = source[columns.any(axis=0)], columns[:, columns.any(axis=0)]
    lead = columns[np.abs(columns).argmax(axis=0), np.arange(len(source))]
    _, first, twin = np.unique(
        (columns / lead).T.round(14) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    radius_of = np.zeros((1 + model.p, len(first)))
    np.add.at(radius_of, (source, twin.ravel()), np.abs(lead))
    return (columns / lead)[:, first], radius_of


def _tidy(matrix: sparse.sparray) -> sparse.csr_array:
    tidy = sparse.csr_array(matrix)
    tidy.eliminate_zeros()
    return tidy
