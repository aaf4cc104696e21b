"""The two interior-point solvers behind one call. An inaccurate stop counts as no answer."""

from typing import Any, NamedTuple

import clarabel
import numpy as np
import piqp
from scipy import sparse

from .._arrays import Array
from .._settings import SOLVER

_CRITERIA = "feas", "gap_abs", "gap_rel"
#: Clarabel aims for our tolerance. If it stalls, its status "almost solved" is made to mean that
#: it met its own default tolerance for "solved", 1e-8, and nothing looser.
CLARABEL_ACCURACY = {f"tol_{name}": SOLVER for name in _CRITERIA} | {
    f"reduced_tol_{name}": 1e-8 for name in _CRITERIA
}


class QP(NamedTuple):
    """Minimise ``½ yᵀPy + qᵀy`` subject to ``A y = b`` and ``G y ≤ h``."""

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    b: Array
    G: sparse.csc_matrix
    h: Array


class Optimum(NamedTuple):
    """A minimiser, and the multipliers of ``G y ≤ h``."""

    y: Array
    multipliers: Array


class Piqp:
    """PIQP for a series of QPs that differ only in h and in the values of G."""

    def __init__(self) -> None:
        self._solver: Any = None

    def __call__(self, qp: QP, iterations: int = 60) -> Optimum | None:
        if self._solver is None:
            self._solver = piqp.SparseSolver()
            settings = self._solver.settings
            settings.eps_abs = settings.eps_duality_gap_abs = SOLVER
            settings.eps_rel = settings.eps_duality_gap_rel = SOLVER
            settings.preconditioner_iter = 0  # the data come scaled
            self._solver.setup(qp.P, qp.q, qp.A, qp.b, qp.G, h_u=qp.h)
        else:
            self._solver.update(G=qp.G, h_u=qp.h)
        self._solver.settings.max_iter = iterations
        if self._solver.solve() != piqp.Status.PIQP_SOLVED:
            return None
        return Optimum(np.array(self._solver.result.x), np.array(self._solver.result.z_u))


def solve_by_clarabel(qp: QP) -> Optimum | None:
    """Slower than PIQP, and steadier where the feasible set has almost no interior."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for name, value in CLARABEL_ACCURACY.items():
        setattr(settings, name, value)
    rows, bounds = sparse.vstack([qp.A, qp.G], format="csc"), np.concatenate([qp.b, qp.h])
    cones = [clarabel.ZeroConeT(len(qp.b)), clarabel.NonnegativeConeT(len(qp.h))]
    result = clarabel.DefaultSolver(qp.P, qp.q, rows, bounds, cones, settings).solve()
    if result.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    return Optimum(np.array(result.x), np.array(result.z[len(qp.b) :]))
