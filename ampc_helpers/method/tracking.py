"""Set-point tracking by an artificial steady state.

The idea is that of Limon, Alvarado, Alamo and Camacho (Automatica, 2008; Journal of Process
Control, 2010). The plan ends in a law ``u = K x + c`` whose c it chooses, and only the cost sees
the set-point, so no set-point can make a feasible problem infeasible.

The offset adds one thing. That law must be safe for all of Ω, while the cost is measured from a
steady state for the estimate θ̄. So the plan also chooses an offset ``θ_f`` in Ω, and aims at the
output where the law would settle under ``θ_f``. Near a limit it takes the offset that pushes
hardest towards it, and only the noise then keeps the output away. If Ω is a point, this is the
scheme of Limon et al.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Array
from .._engine import Extras
from ..geometry.frame import binding_rows
from ..geometry.polytope import Polytope
from ..model.limits import Limit, stacked
from ..model.problem import LumpedDisturbance
from ..model.steady import SteadyStates
from ..model.terminal_loop import closed_loop, invariant_set, require_room, room

#: Steady states keep this share of each limit free, or the terminal set would need endless rows.
MARGIN = 1e-3


class Tracking(SteadyStates):
    """The terminal set and the cost for the outputs ``y = C x``."""

    def terminal_set(self, limits: Sequence[Limit]) -> Polytope:
        """The pairs (x, c) from which ``u = K x + c`` keeps the limits, for all of ``W ⊕ EΩ``."""
        problem, D, (n, m) = self.problem, self.problem.disturbance, self.problem.B.shape
        # A steady state must leave room for the minimal invariant set round it.
        rows, left = stacked(limits, n + m)[0], room(problem, limits, D)
        steady = Polytope(rows, left).preimage(self.by_input)
        if steady.is_empty:
            require_room(limits, left)
        left = left - np.minimum(MARGIN, (left + steady.support(-steady.A)) / 4)
        # The state (x, c) has x⁺ = (A + BK) x + B c + d and c⁺ = c.
        law = np.block([[np.eye(n), np.zeros((n, m))], [problem.terminal_gain, np.eye(m)]])
        A = np.block([[closed_loop(problem), problem.B], [np.zeros((m, n)), np.eye(m)]])
        kept = [limit._replace(row=limit.row @ law) for limit in limits]
        for g, h in zip(np.pad(steady.A, [(0, 0), (n, 0)]), left, strict=True):
            kept.append(Limit("steady", "", g, h))
        D = LumpedDisturbance(np.pad(D.bound, (0, m)), np.pad(D.E, [(0, m), (0, 0)]), D.offset_set)
        return invariant_set(A, kept, D)

    def cost(self, policy: Any) -> Any:
        """The cost in CVXPY: the distance to the steady state, and from there to the set-point."""
        import cvxpy as cp

        A, B, E, K = self.problem.A, self.problem.B, self.problem.E, self.problem.terminal_gain
        (n, m), omega, estimate = B.shape, self.problem.offset_set, policy.estimate
        x_s, u_s, c, theta_f = (cp.Variable(size) for size in (n, m, m, omega.dim))
        policy.extras, policy.setpoint = [c, theta_f], cp.Parameter(len(self.C))
        rows = binding_rows(omega.A, omega.b)
        policy.constraints += [
            x_s == A @ x_s + B @ u_s + E @ estimate,
            # H θ is the constant input that moves the outputs as far as θ does.
            u_s == K @ x_s + c + self.H @ (theta_f - estimate),
            omega.A[rows] @ theta_f <= omega.b[rows],
        ]
        miss = self.T @ (self.C @ x_s - policy.setpoint)
        # Two slight terms break ties: among spare inputs, and among the choices of θ_f.
        ties = cp.hstack([self.spare @ (u_s - K @ x_s), self.doubt @ (theta_f - estimate)])
        return policy.cost(x_s, u_s) + cp.sum_squares(miss) + cp.sum_squares(ties)

    def extras(self) -> Extras:
        """The same variables and cost for the engine, over ``(c, θ_f, θ̄, set-point)``."""
        omega, (n, m), p = self.problem.offset_set, self.problem.B.shape, self.problem.n_offsets
        c, theta_f, estimate, r = np.split(np.eye(m + 2 * p + len(self.C)), m + p * np.arange(3))
        c_s = c + self.H @ (theta_f - estimate)
        target: Array = self.by_input @ c_s + self.by_offset @ estimate
        miss = self.T @ (self.C @ target[:n] - r)
        penalty = np.vstack([miss, self.spare @ c_s, self.doubt @ (theta_f - estimate)])
        start, rows = np.zeros((n, m + p)), omega.A @ theta_f[:, : m + p]
        sizes = (np.abs(omega.A) @ self.offset_scale + ~omega.A.any(axis=1))[:, None]
        within = rows / sizes, omega.b / sizes[:, 0]
        return Extras(start, target[:, : m + 2 * p], penalty, "steady", *within)
