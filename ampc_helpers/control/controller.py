"""What the closed loop asks of any controller, and the simplest one."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Immutable, as_instance, as_matrix, as_vector, frozen
from ..errors import AmpcError
from ..model.estimator import LMSEstimator
from ..model.fps import FeasibleParameterSet
from ..model.lqr import lqr
from ..model.problem import Problem, require_alike


class Decisions(NamedTuple):
    """One step of a batch of runs: the inputs, the optimal costs, and the runs that failed."""

    u: Array
    cost: Array
    errors: dict[int, AmpcError]


class Controller(Immutable, ABC):
    """A rule from what is known at one step to an input. Subclass it and implement `control`.

    Parameters
    ----------
    problem : Problem
    adaptive : bool
        Whether the closed loop updates a Feasible Parameter Set for it. If not, the set is Ω.
    estimator : LMSEstimator, optional
        The closed loop updates this and passes on its estimate. Without one the estimate is 0.
    """

    def __init__(
        self, problem: Problem, adaptive: bool = False, estimator: LMSEstimator | None = None
    ):
        self.problem = as_instance("problem", problem, Problem)
        if not isinstance(adaptive, bool | np.bool_):
            raise ValueError(f"adaptive must be True or False, found {adaptive!r}")
        self.adaptive = bool(adaptive)
        if estimator is not None:
            require_alike(
                as_instance("estimator", estimator, LMSEstimator).problem,
                problem,
                ("A", "B", "E", "offset_set"),
                "estimator was built for a problem with another {}. Build it from this one.",
            )
        self.estimator = estimator
        self._prior = FeasibleParameterSet(problem)
        self._first_estimate = estimator.estimate if estimator else np.zeros(problem.n_offsets)

    @abstractmethod
    def control(self, x: Array, fps: FeasibleParameterSet, estimate: Array) -> ArrayLike:
        """The input for the state x, shape (m,). Raise `InfeasibleError` if there is none."""

    def _decide(self, step: int, x: Array, h: Array, estimate: Array, memory: Any) -> Decisions:
        """`control` for a batch of runs. ``memory`` is a list that lasts for one closed loop."""
        u, errors = np.zeros((len(x), self.problem.n_inputs)), {}
        for run in range(len(x)):
            try:
                fps = self._prior._at(step, h[run])
                chosen = self.control(frozen(x[run]), fps, frozen(estimate[run]))
                u[run] = as_vector("The input that control returns", chosen, u.shape[1])
            except AmpcError as error:
                errors[run] = error
        return Decisions(u, np.full(len(x), np.nan), errors)


class LinearFeedback(Controller):
    """``u = K x``, blind to every limit. The default K is ``lqr(A, B, Q, R)``.

    Examples
    --------
    >>> from ampc_helpers import scenarios
    >>> LinearFeedback(scenarios.paper().problem).gain.round(3)
    array([[-0.299, -1.362]])
    """

    def __init__(self, problem: Problem, gain: ArrayLike | None = None):
        super().__init__(problem)
        if gain is None:
            gain = lqr(problem.A, problem.B, problem.Q, problem.R)
        self.gain = as_matrix("gain", gain, problem.n_inputs, problem.n_states)

    def control(self, x: Array, fps: FeasibleParameterSet, estimate: Array) -> Array:
        """``K x``."""
        return self.gain @ x

    def _decide(self, step: int, x: Array, h: Array, estimate: Array, memory: Any) -> Decisions:
        if type(self).control is not LinearFeedback.control:
            return super()._decide(step, x, h, estimate, memory)
        return Decisions(x @ self.gain.T, np.full(len(x), np.nan), {})

    def __repr__(self) -> str:
        return f"{type(self).__name__}(gain={self.gain.round(4).tolist()})"
