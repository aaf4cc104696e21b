"""The one prediction model: every MPC problem of the library in a common form.

With the lumped disturbance ``d = w + Eθ`` and a nominal offset θ̄, a policy is

    u_k = K x_k + c_k + Σ_{j<k} L_kj (d_j - Eθ̄).

These are the same policies as the paper's ``u_k = v_k + Σ M_kj d_j``, but written round the
stable ``A + BK``, so that no power of an unstable A appears. The sequence c sets the nominal
trajectory and the cost; L sets the responses to the disturbances, and so the worst cases.

A change of variables ``c = (best c without limits) + T s`` turns the cost into a constant plus
``‖s‖²``, which leaves

    minimise ‖s‖²   subject to   G s + tightening(L) ≤ slack(x, θ̄).

Everything here is in scaled units, in which states, inputs, offsets and limits are of order one.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from .._arrays import Array, Index, Mask
from .._settings import MAX_PROGRAM_SIZE, require_size
from ..model.fps import SetMembership
from ..model.limits import Limit, normalised
from ..model.problem import Problem

#: L is optimised, L is 0, or the plan takes no disturbance into account.
Feedback = Literal["optimised", "fixed", "ignored"]
#: The stage of a limit on ``x - z_0``, where the plan may choose its nominal start ``z_0``.
START_ERROR = -1


class Situation(NamedTuple):
    """What a controller knows at one step, scaled. A batch has a leading axis on each part."""

    x: Array
    estimate: Array
    #: The predicted sets for stages 0 to N - 1, as members of the prediction's ``family``.
    sets: Array
    outlines: Array

    def pick(self, index: int | Index | None) -> "Situation":
        """Part of a batch, or with None a batch of one."""
        return Situation(*(part[index] for part in self))


class WorstCase:
    """The most that the disturbances can add to each limit row, for one fixed policy.

    A row that responds to ``d_j`` with the gain ``y_j`` is tightened by
    ``Σ_j |y_j|ᵀw̄ + max {y_jᵀE(θ - θ̄): θ in Θ_j}``.
    """

    def __init__(self, prediction: "Prediction", L: Array, gains: Array):
        self.L, self.gains, self._family = L, gains, prediction.family
        self._noise = (np.abs(gains) @ prediction.noise).sum(axis=0)
        self._directions = prediction.E.T @ gains.swapaxes(1, 2)
        self._total = self._directions.sum(axis=0)

    def tightening(self, batch: Situation) -> Array:
        """Shape (situations, rows)."""
        offsets = self._family.support(batch.outlines, self._directions)
        return self._noise + offsets - batch.estimate @ self._total


class Prediction:
    """The matrices of the common form, for limits that each name their stage."""

    def __init__(
        self, rule: SetMembership, horizon: int, limits: Sequence[Limit], feedback: Feedback
    ):
        problem = rule.problem
        self.horizon, self.feedback = horizon, feedback
        self.n, self.m, self.p = n, m, _ = problem.n_states, problem.n_inputs, problem.n_offsets
        require_solvable_size(problem, horizon, len(limits))
        self.rule, self.scales = rule, problem._scales
        self.family = self.rule.family
        x, u = self.scales.state, self.scales.input
        self.A, self.B = problem.A * x / x[:, None], problem.B * u / x[:, None]
        self.E, self.noise = problem.E * self.rule.scale / x[:, None], problem.noise.bound / x
        self.K = problem.terminal_gain * x / u[:, None]
        self.Q, self.R, self.P = (
            weight * np.outer(scale, scale) / self.scales.cost
            for weight, scale in ((problem.Q, x), (problem.R, u), (problem.terminal_cost, x))
        )

        self.limits = sorted(limits, key=lambda limit: limit.stage)
        self.stages = np.array([limit.stage for limit in self.limits], dtype=int)
        rows, self.bounds = normalised(self.limits, n + m)
        self.rows = rows * np.concatenate([x, u])
        ends = np.searchsorted(self.stages, np.arange(horizon + 2))
        self._stage_rows = [slice(first, last) for first, last in pairwise(ends)]

        self._predict_nominal(free_start=START_ERROR in self.stages)
        #: The worst case under the terminal gain, L = 0.
        self.baseline = self.worst_case(np.zeros((horizon, horizon, m, n)))
        #: Entry (j, row): whether L has any say in that row's response to ``d_j``.
        self.adjustable = self._find_adjustable()
        #: Rows that no choice can change, such as a limit on the current state.
        self.decided: Mask = np.count_nonzero(self.G, axis=1) == 0

    def situation(self, x: Array, h: Array, estimate: Array) -> Situation:
        """A scaled batch, from states, bounds of Feasible Parameter Sets and nominal offsets."""
        sets = self.rule.members(self.rule.widen(h[:, None], np.arange(self.horizon)))
        scaled = x / self.scales.state, estimate / self.rule.scale
        return Situation(*scaled, sets, self.family.outline(sets))

    def slack(self, at: Situation) -> Array:
        """What the best plan without limits leaves of each bound, before any tightening."""
        return self.bounds - _known(at) @ self.row_map.T

    def trajectory(self, at: Situation, s: Array) -> Array:
        """The nominal state and input at stages 0 to N, shape (N + 1, n + m)."""
        return self._paths[:-1] @ np.concatenate([_known(at), s])

    def choice(self, at: Situation, states: Array, inputs: Array) -> Array:
        """The s that gives this nominal trajectory: the inverse of `trajectory`."""
        c = (inputs - states[:-1] @ self.K.T).ravel()
        if len(c) < len(self._T):
            c = np.concatenate([at.x - states[0], c])
        return np.asarray(solve_triangular(self._T, c - self._best @ _known(at), lower=True))

    def outcome(self, batch: Situation, s: Array) -> tuple[Array, Array]:
        """The input to apply and the optimal cost, in the user's units."""
        known = _known(batch)
        # With a free start the input is the nominal one plus K (x - z_0).
        first = self._paths[0, self.n :] + self.K @ self._paths[START_ERROR, : self.n]
        cost = ((known @ self._least_cost.T) ** 2).sum(axis=1) + (s**2).sum(axis=1)
        return np.hstack([known, s]) @ first.T * self.scales.input, cost * self.scales.cost

    def responses(self, L: Array) -> Array:
        """How ``(x_k, u_k)`` responds to ``d_j``, shape (N + 1, N, n + m, n)."""
        N, n = self.horizon, self.n
        responses = np.zeros((N + 1, N, n + self.m, n))
        X, M = responses[:, :, :n], responses[:, :, n:]
        for k in range(1, N + 1):
            X[k] = self.A @ X[k - 1] + self.B @ M[k - 1]
            X[k, k - 1] = np.eye(n)
            if k < N:
                M[k, :k] = self.K @ X[k, :k] + L[k, :k]
        return responses

    def worst_case(self, L: Array) -> WorstCase:
        """The worst case of the policy L, from a direct simulation of its responses."""
        gains = np.zeros((self.horizon, len(self.bounds), self.n))
        if self.feedback != "ignored":
            for rows, response in zip(self._stage_rows, self.responses(L), strict=True):
                gains[:, rows] = self.rows[rows] @ response
        return WorstCase(self, L, gains)

    def margins(self, at: Situation, s: Array, worst: WorstCase) -> Array:
        """What a plan leaves of each bound in its worst case. Negative means broken."""
        return self.slack(at) - self.G @ s - worst.tightening(at.pick(None))[0]

    def _predict_nominal(self, free_start: bool) -> None:
        """Write the nominal trajectory as a linear map of (x, θ̄, s)."""
        N, n, m, known = self.horizon, self.n, self.m, self.n + self.p
        x, estimate, error, c = np.split(
            np.eye(known + n * free_start + N * m), [n, known, known + n * free_start]
        )
        paths = np.zeros((N + 2, n + m, x.shape[1]))
        paths[START_ERROR, :n] = error if free_start else 0
        paths[0, :n] = x - paths[START_ERROR, :n]
        for k in range(N):
            paths[k, n:] = self.K @ paths[k, :n] + c[k * m : (k + 1) * m]
            paths[k + 1, :n] = self.A @ paths[k, :n] + self.B @ paths[k, n:] + self.E @ estimate
        stage, final = (np.linalg.cholesky(W).T for W in (block_diag(self.Q, self.R), self.P))
        weighted = np.vstack([*(stage @ paths[:N]), final @ paths[N, :n]])

        # A QR factorisation with the choices in reverse order makes T lower triangular, so the
        # first stages of a plan depend on the first entries of s alone.
        orthogonal, triangle = np.linalg.qr(weighted[:, : known - 1 : -1])
        self._T = T = solve_triangular(triangle, np.eye(len(triangle)))[::-1, ::-1]
        self._best = best = -T @ orthogonal[:, ::-1].T @ weighted[:, :known]
        change = np.block([[np.eye(known), np.zeros((known, len(T)))], [best, T]])
        self._paths, self._least_cost = paths @ change, weighted @ change[:, :known]
        by_row = np.zeros((len(self.rows), len(change)))
        for stage_index in np.unique(self.stages):
            here = self.stages == stage_index
            by_row[here] = self.rows[here] @ self._paths[stage_index]
        self.row_map, self.G = by_row[:, :known], by_row[:, known:]
        self.G[np.abs(self.G) < 1e-14] = 0.0

    def _find_adjustable(self) -> Mask:
        adjustable = np.zeros((self.horizon, len(self.bounds)), dtype=bool)
        if self.feedback == "optimised":
            # A row can be adjusted once the input has had time to reach it.
            reached, effect = self.rows[:, self.n :].any(axis=1), self.B
            for age in range(2, self.horizon + 2):
                rows = np.flatnonzero(reached & (self.stages >= age - 1))
                adjustable[self.stages[rows] - age + 1, rows] = True
                reached = reached | (np.abs(self.rows[:, : self.n] @ effect) > 1e-14).any(axis=1)
                effect = (self.A + self.B @ self.K) @ effect
        return adjustable


def require_solvable_size(problem: Problem, horizon: int, rows: int = 0) -> None:
    """Refuse a problem that is too large. Each stage counts as at least n + m rows."""
    n, m, p = problem.n_states, problem.n_inputs, problem.n_offsets
    require_size(
        "The size of the MPC problem, rows × horizon × (states + offsets),",
        max(rows, horizon * (n + m)) * horizon * (n + p),
        MAX_PROGRAM_SIZE,
        "Use a shorter horizon, or a faster terminal gain, whose set has fewer rows.",
    )


def _known(at: Situation) -> Array:
    return np.concatenate([at.x, at.estimate], axis=-1)
