"""Adaptive stochastic MPC."""

from typing import Any

from numpy.typing import ArrayLike

from .._display import vector_text
from ..geometry.frame import binding_rows
from ..model.limits import inequalities, limits_of, some_rows
from ..model.problem import Problem
from .backoff import backoffs, chance_limits, row_risks
from .estimator import LMSEstimator
from .mpc import MPC, Backend
from .terminal import next_state_limits, terminal_set


class StochasticMPC(MPC):
    """Algorithm 2 of Bujarbaruah, Zhang, Tanaskovic and Borrelli, arXiv:1909.13473.

    Each next state breaks row i of the state set with probability at most ``α_i``, given the
    current state, which may itself be outside that set. Input and joint limits stay hard.

    A number ``alpha`` is split evenly over the rows of the state set, and a sequence gives each
    row its own risk. A row with risk 0 is robust. The other arguments are those of `RobustMPC`.
    ``risks`` and ``backoff`` hold each row's risk, and the ``1 - risk`` quantile of ``gᵀw``.

    Examples
    --------
    >>> from ampc_helpers import scenarios
    >>> StochasticMPC(scenarios.paper().problem, horizon=6, alpha=0.4).backoff
    array([0.08, 0.08, 0.08, 0.08])
    """

    def __init__(
        self,
        problem: Problem,
        horizon: int = 6,
        alpha: ArrayLike = 0.4,
        adaptive: bool = True,
        *,
        estimator: LMSEstimator | None = None,
        terminal_constraint: bool = True,
        backend: Backend = "fast",
        outputs: ArrayLike | None = None,
    ):
        super().__init__(problem, horizon, adaptive, estimator, backend, outputs)
        self.risks = row_risks(problem, alpha)
        self.backoff = backoffs(problem, self.risks)
        final, X_f = next_state_limits(problem, self.risks), None
        if terminal_constraint and self._tracking:
            X_f = self._tracking.terminal_set(final)
        elif terminal_constraint:
            X_f = terminal_set(problem, final, problem.disturbance)
        limits = chance_limits(problem, self.risks)
        self._formulate(limits, range(1, self.horizon + 1), X_f, "optimised")

    def _program(self) -> Any:
        import cvxpy as cp

        from .policy import Policy

        problem, N, X, X_f = self.problem, self.horizon, self.problem.state_set, self.terminal_set
        policy = Policy(problem, N)
        cost = self._tracking.cost(policy) if self._tracking else policy.cost()
        constraints = [policy.x[0] == policy.state]
        rows = binding_rows(X.A, X.b)
        G, tightened = some_rows(X.A[rows], X.b[rows] - self.backoff[rows])
        C, D, b = inequalities(problem, limits_of(problem)[len(rows) :])
        for k in range(N):
            # The chance constraint: the back-off takes the place of the last step's noise.
            constraints += [policy.worst_case(k + 1, G, last_noise=False) <= tightened]
            # The input and joint constraints are hard.
            constraints += [policy.worst_case(k, C, D) <= b]
        F, f = some_rows(X_f.A, X_f.b)
        constraints += [policy.final_worst_case(F) <= f]
        return policy, cp.Problem(cp.Minimize(cost), constraints + policy.constraints)

    @property
    def alpha(self) -> float:
        """The sum of the rows' risks, which bounds the chance that a step breaks any of them."""
        return float(self.risks.sum())

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, risks={vector_text(self.risks)})"
