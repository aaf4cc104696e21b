"""Adaptive robust MPC: Algorithm 1 of Bujarbaruah et al., arXiv:1909.13473."""

from ..model.estimator import LMSEstimator
from ..model.problem import Problem
from .mpc import MPC, Backend
from .prediction import Feedback
from .terminal import robust_terminal_set


class RobustMPC(MPC):
    """Keeps every limit for all noise in W and all offsets in the predicted sets.

    It minimises the nominal cost over the policies ``u_k = v_k + Σ_{j<k} M_kj (w_j + E θ_j)``
    that end in the robust terminal set. If the first step is feasible, all later ones are.

    Parameters
    ----------
    problem : Problem
    horizon : int
    adaptive : bool
        Whether to plan for the Feasible Parameter Set, or for all of Ω for ever.
    estimator : LMSEstimator, optional
        Supplies the nominal offset for the cost. Without one it is 0.
    terminal_constraint : bool
        False drops the terminal set, and with it the guarantee.
    backend : {"fast", "cvxpy"}
        Both give the same inputs. "cvxpy" is the formulation that the lectures derive.

    Raises
    ------
    EmptyTerminalSetError
        If the terminal gain cannot keep the limits from any state.

    Examples
    --------
    >>> from ampc_helpers import scenarios
    >>> s = scenarios.paper()
    >>> RobustMPC(s.problem, horizon=6).solve(s.x0)
    Plan(u=[1.853], cost=95.3282, horizon=6)
    """

    _feedback: Feedback = "optimised"

    def __init__(
        self,
        problem: Problem,
        horizon: int = 6,
        adaptive: bool = True,
        *,
        estimator: LMSEstimator | None = None,
        terminal_constraint: bool = True,
        backend: Backend = "fast",
    ):
        super().__init__(problem, horizon, adaptive, estimator, backend)
        terminal_set = robust_terminal_set(problem) if terminal_constraint else None
        # The terminal set lies within the state set, so it stands in for the last state rows.
        stages = range(self.horizon + (terminal_set is None))
        self._formulate(problem._limits, stages, terminal_set, self._feedback)


class ConstraintTighteningMPC(RobustMPC):
    """`RobustMPC` with the feedback fixed to the terminal gain: ``u_k = K x_k + c_k``.

    The worst cases are then plain numbers that tighten the limits, and the QP is small. The
    feasible region is never larger than that of `RobustMPC`, whose arguments it takes.

    Examples
    --------
    >>> from ampc_helpers import scenarios
    >>> s = scenarios.room()
    >>> ConstraintTighteningMPC(s.problem, horizon=6).solve(s.x0).u.round(3)
    array([-0.72])
    """

    _feedback = "fixed"
