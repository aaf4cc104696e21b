"""One plan by row generation: solve for a few rows, check them all, add those that are violated.

Dropping rows can only lower the cost. So the optimum for some rows is the true optimum as soon
as any feedback makes it keep them all, and few rows are active even on a hard step.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from .._arrays import Array, Mask
from .._progress import working
from .._settings import PLAN, SOLVER
from ..errors import SolverError
from ..geometry.projection import shortest_point
from .diagnosis import require_feasible
from .feedback import find_feedback
from .prediction import WorstCase
from .solvers import QP, Optimum, Solver, rescaled, solve_by_clarabel, solve_by_piqp
from .step import Step
from .subproblem import Subproblem, matrix_of

#: Rows that take this share of their room are solved for although they hold, if they are so few.
_NEARLY_FULL, _FEW = 0.7, 6
#: The largest slope of the cost that a solver is given, with rows of order one.
_STEEPEST = 100.0
_INACCURATE = (
    "No solver returned a plan that is accurate and passes the check of its worst case, yet "
    "nothing shows the MPC problem to be infeasible. Look for weights or limits that are many "
    "orders of magnitude apart, or try a shorter horizon."
)


def generate_rows(step: Step) -> tuple[Array, WorstCase]:
    """The optimal s, and a feedback under which a direct check finds every row kept."""
    # First suppose that the feedback can spare every row at once. That is a projection.
    model, rows = step.model, step.relaxable
    active = np.zeros_like(rows)
    s, active[rows] = shortest_point(model.G[rows], (step.slack - step.floor)[rows])
    worst, share = find_feedback(step, step.room(s), active, np.zeros_like(model.baseline.gains))
    if (share <= 1).all():
        return s, worst
    # It cannot, so some rows compete for it. Solve for those, and add others until all hold.
    chosen = active
    with working("Solving an MPC problem") as tick:
        while not (share <= 1).all():
            chosen = chosen | _rows_to_add(step, s, active, chosen, share)
            tick(f"{chosen.sum()} of {len(chosen)} rows")
            s, active, worst, share = _solve_rows(Subproblem(step, chosen), s)
    return _polish(step, s, worst), worst


def _rows_to_add(step: Step, s: Array, active: Mask, chosen: Mask, share: Array) -> Mask:
    """The most violated rows, and those that are likely to be violated next."""
    model, excess = step.model, step.floor - step.room(s)
    # Violations by the nominal plan come first. Those by the feedback mean nothing while the
    # chosen rows are violated themselves.
    if not (excess[~chosen] > 0).any() and np.isfinite(share[chosen]).all():
        excess = share - 1
    added, most = active.copy(), max(model.G.shape[1], 10)
    violated = np.flatnonzero(~chosen & (excess > 0))
    added[violated[np.argsort(-excess[violated], kind="stable")[:most]]] = True
    # A limit that is active at one stage often is at the neighbouring ones too.
    for neighbours in (model.following, model.following, model.preceding):
        added[neighbours[added]] = True
    # Feedback that spares these rows spends more input, and moves the end of the plan.
    pressed = ~(chosen | added) & (model.kinds != "state") & (share > _NEARLY_FULL)
    if pressed.sum() <= _FEW:
        added |= pressed
    # Off centre, feedback can loosen a row without end, until the opposite row stops it.
    added[model.opposite[added & ~step.relaxable]] = True
    return added & ~model.constant


def _solve_rows(sub: Subproblem, near: Array) -> tuple[Array, Mask, WorstCase, Array]:
    """The optimum for the chosen rows, its active rows, and the result of `find_feedback`."""
    step, chosen, G = sub.step, sub.chosen, sub.step.model.G[sub.chosen]
    # The variable is the move from the last plan, in units that make the rows of order one.
    unit = 1 / np.sort(np.abs(G).max(axis=1))[len(G) // 2]
    # A far set-point makes the cost steep. Scaled right down, it would hide what the rest does.
    weight = 1 / max(np.abs(near).max() / unit / _STEEPEST, 1.0)
    P, q = weight * np.eye(len(near)), weight * near / unit
    for move, gains, active in answers(sub, G * unit, G @ near, P, q):
        s = near + unit * move
        if np.abs(near).max() > 10 * max(np.abs(s).max(), unit):
            return _solve_rows(sub, s)  # the solver's error grows with the length of the move
        room = step.room(s, np.where(chosen, PLAN, 10 * SOLVER))
        for pinned in (active, chosen):
            worst, share = find_feedback(step, room, pinned, gains)
            more = (share[~chosen] > 1).any()
            if (share <= 1).all() or (more and np.isfinite(share[chosen]).all()):
                return s, active, worst, share
        if more:  # the gains may need a feedback too large to compute, which other rows forbid
            return s, active, worst, np.where(chosen, 0.0, share)
    raise SolverError(_INACCURATE)


def answers(
    sub: Subproblem, G: Array, used: Array, P: Array, q: Array
) -> Iterator[tuple[Array, Array, Mask]]:
    """Minimisers y of ``½ yᵀPy + qᵀy``, with their gains and active rows, ever more patiently.

    The chosen rows are ``used + G y``. After the first attempt, infeasibility is ruled out.
    """
    A, rows = sub.constraints(sub.chosen, G)
    h, free = (sub.step.slack - sub.step.floor)[sub.chosen] - used, len(q)
    row, column = np.nonzero(np.triu(P))
    curvature = matrix_of(row, column, P[row, column], (A.shape[1], A.shape[1]))
    qp = QP(curvature, np.append(q, np.zeros(sub.size)), A, sub.b, rows, h, free)

    def read(found: Optimum) -> tuple[Array, Array, Mask]:
        active = sub.chosen.copy()
        active[sub.chosen] = h - rows @ found.y < np.maximum(found.multipliers, 1e-7)
        return found.y[:free], sub.gains(found.y[free:]), active

    if found := solve_by_piqp(qp):
        yield read(found)
    miss = require_feasible(sub)
    # It is feasible, but perhaps only just: give the solvers a sliver of interior.
    quick: list[Solver] = [partial(solve_by_piqp, iterations=100), solve_by_clarabel]
    slow: list[Solver] = [solve_by_clarabel, partial(solve_by_piqp, patient=True, iterations=500)]
    first = [(SOLVER, partial(rescaled, solve)) for solve in quick]
    for sliver, solve in [*first, *product((SOLVER, 10 * SOLVER, PLAN / 10), slow)]:
        if found := solve(qp._replace(h=qp.h + max(miss + sliver, 0.0))):
            yield read(found)
    raise SolverError(_INACCURATE)


def _polish(step: Step, s: Array, worst: WorstCase) -> Array:
    """The exact optimum for this feedback, where it exists: an interior point stops short."""
    model, rows = step.model, ~step.model.constant
    room = (step.slack - worst.tightening(step.at))[rows]
    tight = room - model.G[rows] @ s < 1e-3
    exact = shortest_point(model.G[rows][tight], room[tight])[0]
    better = (model.G[rows] @ exact <= room + SOLVER / 10).all() and exact @ exact <= s @ s
    return exact if better else s
