"""Adaptive stochastic MPC: Algorithm 2 of Bujarbaruah et al., arXiv:1909.13473."""

from numpy.typing import ArrayLike

from .._display import vector_text
from ..model.estimator import LMSEstimator
from ..model.problem import Problem
from .mpc import MPC, Backend
from .terminal import backoffs, chance_limits, row_risks, stochastic_terminal_set


class StochasticMPC(MPC):
    """Lets each next state break row j of the state set with probability at most ``α_j``.

    Row ``gᵀx ≤ h`` becomes ``gᵀ(A x_k + B u_k + E θ_k) ≤ h - backoff``, for all earlier noise
    and all predicted offsets. The risk is per step, given the current state, which may itself
    be outside the state set. Input and joint limits stay hard.

    Parameters
    ----------
    problem : Problem
    horizon : int
    alpha : float or sequence of float
        A number is split evenly over the rows of the state set. A sequence gives each row its
        own risk. A row with risk 0 is robust.
    adaptive, estimator, terminal_constraint, backend
        As for `RobustMPC`.

    Attributes
    ----------
    risks, backoff : ndarray, shape (rows,)
        Each row's risk, and the ``1 - risk`` quantile of ``gᵀw``.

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
    ):
        super().__init__(problem, horizon, adaptive, estimator, backend)
        self.risks = row_risks(problem, alpha)
        self.backoff = backoffs(problem, self.risks)
        terminal_set = stochastic_terminal_set(problem, alpha) if terminal_constraint else None
        limits = chance_limits(problem, self.risks)
        self._formulate(limits, range(1, self.horizon + 1), terminal_set, "optimised")

    @property
    def alpha(self) -> float:
        """The sum of the rows' risks, which bounds the chance that a step breaks any of them."""
        return float(self.risks.sum())

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, risks={vector_text(self.risks)})"
