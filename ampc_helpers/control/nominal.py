"""MPC that trusts its model."""

from ..model.problem import Problem
from .mpc import MPC, Backend
from .terminal import invariant_set, terminal_limits, undisturbed


class NominalMPC(MPC):
    """Plans as if there were no noise and no offset, so it guarantees nothing.

    It limits the predicted states from the next one on, and so carries on after a limit has
    been broken. Its terminal set is invariant for the undisturbed plant. The arguments are
    those of `RobustMPC`.

    Examples
    --------
    >>> from ampc_helpers import scenarios
    >>> s = scenarios.cart()
    >>> NominalMPC(s.problem, horizon=6).solve(s.x0).u.round(3)
    array([1.5])
    """

    def __init__(
        self,
        problem: Problem,
        horizon: int = 6,
        *,
        terminal_constraint: bool = True,
        backend: Backend = "fast",
    ):
        super().__init__(problem, horizon, False, None, backend)
        terminal_set = None
        if terminal_constraint:
            terminal_set = invariant_set(problem, terminal_limits(problem), undisturbed(problem))
        stages = range(1, self.horizon + (terminal_set is None))
        self._formulate(problem._limits, stages, terminal_set, "ignored")
