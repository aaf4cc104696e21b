"""The MPC problem in CVXPY, as the lectures derive it. The fast path is tested against this."""

import warnings

import cvxpy as cp
import numpy as np

from .._arrays import Array
from .prediction import START_ERROR, Prediction, Situation
from .solvers import CLARABEL_ACCURACY


class ReferenceProgram:
    """The QP over the nominal inputs and the disturbance feedback M, built once.

    Worst cases over W are in closed form. Those over ``Θ_j = {θ: Hθ ≤ h_j}`` come from LP
    duality: ``max yᵀEθ = min {λᵀh_j: Hᵀλ = Eᵀy, λ ≥ 0}``, so the multipliers λ join the variables.
    """

    def __init__(self, model: Prediction):
        self.model = model
        N, n, m, H = model.horizon, model.n, model.m, model.family.normals
        self._x, self._estimate = cp.Parameter(n), cp.Parameter(model.p)
        self._sets, self._allowance = cp.Parameter((N, len(H))), cp.Parameter()

        self._z, self._u = z, u = cp.Variable((N + 1, n)), cp.Variable((N, m))
        constraints = [
            z[k + 1] == model.A @ z[k] + model.B @ u[k] + model.E @ self._estimate for k in range(N)
        ]
        if (tube := model.stages == START_ERROR).any():
            error = model.rows[tube, :n] @ (self._x - z[0])
            constraints.append(error <= model.bounds[tube] + self._allowance)
        else:
            constraints.append(z[0] == self._x)

        # X[k, j] and M[k, j] are the responses of x_k and u_k to d_j.
        self._X: dict[tuple[int, int], cp.Expression] = {}
        self._M: dict[tuple[int, int], cp.Expression] = {}
        X, M = self._X, self._M
        for j in range(N if model.feedback != "ignored" else 0):
            X[j + 1, j] = cp.Constant(np.eye(n))
            for k in range(j + 1, N):
                M[k, j], X[k + 1, j] = cp.Variable((m, n)), cp.Variable((n, n))
                constraints.append(X[k + 1, j] == model.A @ X[k, j] + model.B @ M[k, j])
                if model.feedback == "fixed":
                    constraints.append(M[k, j] == model.K @ X[k, j])

        for k in range(N + 1):
            here = (model.stages == k) & ~model.decided
            if not here.any():
                continue
            C, D = model.rows[here, :n], model.rows[here, n:]
            worst = C @ z[k] + (D @ u[k] if k < N else 0)
            for j in range(k if X else 0):
                gain = C @ X[k, j] + (D @ M[k, j] if k < N else 0)
                multipliers = cp.Variable((len(C), len(H)), nonneg=True)
                constraints.append(multipliers @ H == gain @ model.E)
                worst += cp.abs(gain) @ model.noise + multipliers @ self._sets[j]
                worst -= gain @ model.E @ self._estimate
            constraints.append(worst <= model.bounds[here] + self._allowance)

        Q, R, P = (np.linalg.cholesky(weight) for weight in (model.Q, model.R, model.P))
        cost = cp.sum_squares(z[:N] @ Q) + cp.sum_squares(u @ R) + cp.sum_squares(z[N] @ P)
        self._problem = cp.Problem(cp.Minimize(cost), constraints)

    def solve(self, at: Situation, allowance: float = 0.0) -> tuple[Array, Array] | None:
        """The optimal (s, L) of the common form, or None unless Clarabel reports an optimum."""
        self._x.value, self._estimate.value, self._sets.value = at.x, at.estimate, at.sets
        self._allowance.value = allowance
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                self._problem.solve(cp.CLARABEL, warm_start=False, **CLARABEL_ACCURACY)
        except cp.SolverError:
            return None
        if self._problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        model = self.model
        L = np.zeros_like(model.baseline.L)
        for index, response in self._M.items() if model.feedback == "optimised" else ():
            L[index] = response.value - model.K @ np.asarray(self._X[index].value)
        return model.choice(at, np.asarray(self._z.value), np.asarray(self._u.value)), L
