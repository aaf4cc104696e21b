"""Ways to the exact optimum that avoid the whole QP.

They rest on one fact. Drop some limits, and the optimum of what is left is the true optimum if
some feedback makes it keep all the limits. That check is a few matrix products. So the planner
tries ever larger subsets of the limits:

1. those on which the feedback has no say, which is a projection that batches over runs;
2. those of the first few stages, which is a small QP;
3. all of them.
"""

from typing import Literal

import numpy as np
from scipy import sparse

from .._arrays import Array, Mask
from .._settings import SOLVER
from ..model.lqr import lqr
from .prediction import Prediction, Situation, WorstCase
from .program import Program
from .solvers import QP, Piqp, solve_by_clarabel

_MOST_ACTIVE = 12
#: An infeasible problem uses up every iteration, so patience waits until a plan is known to exist.
Effort = Literal["quick", "patient", "clarabel"]


def project(G: Array, h: Array) -> tuple[Array, Mask]:
    """The shortest s with ``G s ≤ h`` for each row of h, and whether it was found.

    The most violated rows are made active one by one. The result counts only if it meets the
    optimality conditions; this gives up where a row would have to be released again.
    """
    s, found = np.zeros((len(h), G.shape[1])), np.ones(len(h), dtype=bool)
    norms = np.linalg.norm(G, axis=1)
    unit, bounds = G / norms[:, None], h / norms
    runs, active = np.arange(len(h)), np.zeros((len(h), 0), dtype=int)
    while True:
        excess = s[runs] @ unit.T - bounds[runs]
        broken = (excess * norms > SOLVER / 100).any(axis=1)
        runs, active, excess = runs[broken], active[broken], excess[broken]
        if not runs.size or active.shape[1] == min(_MOST_ACTIVE, G.shape[1]):
            found[runs] = False
            return s, found
        active = np.column_stack([active, excess.argmax(axis=1)])
        rows, wanted = unit[active], np.take_along_axis(bounds[runs], active, axis=1)[..., None]
        gram = rows @ rows.swapaxes(1, 2) + 1e-15 * np.eye(active.shape[1])
        multipliers = -np.linalg.solve(gram, wanted)
        step = -rows.swapaxes(1, 2) @ multipliers
        sound = ((multipliers >= 0) & (np.abs(rows @ step - wanted) < SOLVER)).all(axis=(1, 2))
        found[runs[~sound]] = False
        runs, active = runs[sound], active[sound]
        s[runs] = step[sound, :, 0]


def lqr_feedbacks(model: Prediction) -> list[WorstCase]:
    """The feedbacks of LQR gains from gentle to fierce, to try beside the terminal gain's."""
    feedbacks = []
    for factor in (1.0, 0.03, 1e-4):
        try:
            K = lqr(model.A, model.B, model.Q, factor * model.R)
        except ValueError:
            continue
        L, response = np.zeros_like(model.baseline.L), np.eye(model.n)
        for age in range(1, model.horizon):
            stages = np.arange(age, model.horizon)
            L[stages, stages - age] = (K - model.K) @ response
            response = (model.A + model.B @ K) @ response
        feedbacks.append(model.worst_case(L))
    return feedbacks


def growing_subsets(model: Prediction) -> list[Mask]:
    """Subsets of the rows by stage, each much cheaper to solve than the next. The last is all."""
    terminal = np.array([limit.kind == "terminal" for limit in model.limits], dtype=bool)
    work = model.adjustable.sum(axis=0)
    subsets = [~model.decided]
    for stage in range(model.horizon, 1, -1):
        subset = subsets[0] & (model.stages <= stage) & ~terminal
        if 40 < work[subset].sum() < work[subsets[0]].sum() / 4:
            subsets.insert(0, subset)
    return subsets


class Subproblem:
    """The QP for a subset of the rows, with its solver workspaces. Answers are pairs (s, L)."""

    def __init__(self, model: Prediction, subset: Mask):
        self.program = program = Program(model, subset)
        index = np.arange(program.size)
        self._cost, self._departure = (
            sparse.csc_matrix(sparse.diags(1.0 * (index < end)))
            for end in (program.choices, program.responses.stop)
        )
        self._optimiser, self._calmer = Piqp(), Piqp()

    def optimum(
        self, at: Situation, allowance: float = 0.0, effort: Effort = "quick"
    ) -> tuple[Array, Array] | None:
        """The best plan when each row may be passed by ``allowance``."""
        qp = self._qp(self._cost, at, self.program.model.slack(at) + allowance)
        if effort == "clarabel":
            found = solve_by_clarabel(qp)
        else:
            found = self._optimiser(qp, iterations=60 if effort == "quick" else 2000)
        return self.program.read(found.y) if found else None

    def calmest(self, at: Situation, s: Array) -> Array | None:
        """Among the L that serve this s, the one nearest to the terminal gain.

        The optimiser's own L is arbitrary, and may leave large errors to the later stages.
        """
        model = self.program.model
        qp = self._qp(self._departure, at, model.slack(at) - model.G @ s + 5 * SOLVER)
        qp.G.data[: qp.G.indptr[self.program.choices]] = 0.0
        found = self._calmer(qp, iterations=22)
        return self.program.read(found.y)[1] if found else None

    def _qp(self, P: sparse.csc_matrix, at: Situation, slack: Array) -> QP:
        program = self.program
        G, h = program.inequalities(at, slack)
        return QP(P, np.zeros(program.size), program.equalities, program.targets, G, h)
