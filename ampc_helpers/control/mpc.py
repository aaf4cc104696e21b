"""What all the predictive controllers share. Each one supplies its limits and its terminal set."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import (
    Array,
    as_array,
    as_count,
    as_fraction,
    as_instance,
    as_matrix,
    as_vector,
    frozen,
)
from .._display import inequality_text, numbered
from .._settings import MAX_HORIZON, require_size
from ..errors import AmpcError
from ..geometry.polytope import Polytope
from ..model.estimator import LMSEstimator
from ..model.fps import FeasibleParameterSet, as_offset
from ..model.limits import Limit
from ..model.problem import Problem, require_alike
from .controller import Controller, Decisions
from .plan import Plan
from .planner import Planner
from .prediction import Feedback, Prediction, Situation, require_solvable_size
from .region import feasible_region

Backend = Literal["fast", "cvxpy"]


class MPC(Controller):
    """The base class of the predictive controllers.

    Attributes
    ----------
    horizon : int
    terminal_set : Polytope
        Where each plan must end. Without a terminal constraint, it is the whole space.
    """

    def __init__(
        self,
        problem: Problem,
        horizon: int,
        adaptive: bool,
        estimator: LMSEstimator | None,
        backend: Backend,
    ):
        super().__init__(problem, adaptive, estimator)
        self.horizon = as_count("horizon", horizon)
        require_size("horizon", self.horizon, MAX_HORIZON, "Use a longer sampling time.")
        require_solvable_size(problem, self.horizon, self.horizon * len(problem._limits))
        if backend not in ("fast", "cvxpy"):
            raise ValueError(f"backend must be 'fast' or 'cvxpy', found {backend!r}")
        self.backend = backend

    def _formulate(
        self,
        limits: Sequence[Limit],
        state_stages: range,
        terminal_set: Polytope | None,
        feedback: Feedback,
        extra: Sequence[Limit] = (),
    ) -> None:
        """Repeat the limits over the horizon, and end it in the terminal set."""
        N, (n, m) = self.horizon, self.problem.B.shape
        self.terminal_set = terminal_set or Polytope(np.zeros((0, n)), [])
        staged = [
            limit._replace(stage=stage)
            for limit in limits
            for stage in (state_stages if limit.kind == "state" else range(N))
        ]
        for row, bound in zip(self.terminal_set.A, self.terminal_set.b, strict=True):
            length = np.linalg.norm(row)
            name = inequality_text((row / length).round(9), bound / length, numbered("x", n))
            staged.append(Limit("terminal", name, np.append(row, np.zeros(m)), bound, stage=N))
        self._model = Prediction(self._prior._rule, N, [*extra, *staged], feedback)
        self._planner = Planner(self._model, use_cvxpy=self.backend == "cvxpy")

    def solve(
        self,
        x: ArrayLike,
        fps: FeasibleParameterSet | None = None,
        estimate: ArrayLike | None = None,
    ) -> Plan:
        """The optimal plan from the state x. Its worst case is checked before it is returned.

        Parameters
        ----------
        x : array_like, shape (n,)
        fps : FeasibleParameterSet, optional
            The default is Ω. A controller that is not adaptive always uses Ω.
        estimate : array_like, shape (p,), optional
            The nominal offset θ̄. The default is that of ``estimator``, or 0.

        Raises
        ------
        InfeasibleError
            If no plan keeps the limits. The message says which one, and by how much.
        SolverError
            If there is a plan but it could not be computed accurately.
        """
        model, used = self._model, self._known_set(fps)
        batch = self._situation(x, used, estimate)
        s, (verdict,) = self._planner.solve(batch, [])
        if isinstance(verdict, AmpcError):
            raise verdict
        u, cost = model.outcome(batch, s)
        at, (state, inputs, _), n = batch.pick(0), model.scales, model.n
        z, nominal = np.split(model.trajectory(at, s[0]), [n], axis=1)
        X, M = np.split(model.responses(verdict.L), [n], axis=2)
        # v is what the policy does when d = 0. A tube's start error decays under K on the way.
        error = [at.x - z[0]]
        for _ in range(self.horizon):
            error.append((model.A + model.B @ model.K) @ error[-1])
        expected = model.E @ at.estimate
        v = nominal + np.array(error) @ model.K.T - M.sum(axis=1) @ expected
        return Plan(
            u=frozen(u[0]),
            cost=float(cost[0]),
            v=frozen(v[:-1] * inputs),
            M=frozen(M[:-1] * inputs[:, None] / state),
            x=frozen(z * state),
            nominal_inputs=frozen(nominal[:-1] * inputs),
            fps=used,
            _problem=self.problem,
            _undisturbed=(z + error - X.sum(axis=1) @ expected) * state,
            _responses=X * state[:, None] / state,
        )

    def control(self, x: Array, fps: FeasibleParameterSet, estimate: Array) -> Array:
        """The first input of the optimal plan."""
        # Without an estimator, 0 stands for no estimate, and need not lie in Ω.
        return self.solve(x, fps, estimate if self.estimator or estimate.any() else None).u

    def margins(
        self, x: ArrayLike, v: ArrayLike, M: ArrayLike, fps: FeasibleParameterSet | None = None
    ) -> dict[tuple[int, str], float]:
        """What the policy (v, M) leaves of each of this controller's limits, in its worst case.

        The keys are pairs such as ``(2, "x1 ≤ 5")``: the stage and the limit. Under
        ``(N, "terminal set")`` is the distance to the nearest facet. The policy is feasible
        if no value is negative. No solver is used.
        """
        model, N, (n, m) = self._model, self.horizon, self.problem.B.shape
        state, inputs, _ = model.scales
        feedback = as_array("M", M)
        if feedback.shape != (N, N, m, n) or feedback[np.triu_indices(N)].any():
            raise ValueError(
                f"M must have shape {(N, N, m, n)}, with M[k, j] zero for j ≥ k; "
                f"found shape {feedback.shape}"
            )
        at = (
            self._situation(x, self._known_set(fps), None)
            .pick(0)
            ._replace(estimate=np.zeros(model.p))
        )
        u, feedback = as_matrix("v", v, N, m) / inputs, feedback * state / inputs[:, None]
        z, X = np.tile(at.x, (N + 1, 1)), np.zeros((N + 1, N, n, n))
        for k in range(N):
            z[k + 1] = model.A @ z[k] + model.B @ u[k]
            X[k + 1] = model.A @ X[k] + model.B @ feedback[k]
            X[k + 1, k] = np.eye(n)
        worst = model.worst_case(feedback - model.K @ X[:N])
        margins: dict[tuple[int, str], float] = {}
        for limit, share in zip(
            model.limits, model.margins(at, model.choice(at, z, u), worst), strict=True
        ):
            key, value = (max(limit.stage, 0), limit.name), share * limit.size
            if limit.kind == "terminal":
                key, value = (N, "terminal set"), value / np.linalg.norm(limit.row)
            margins[key] = min(float(value), margins.get(key, np.inf))
        return margins

    def feasible_region(
        self, fps: FeasibleParameterSet | None = None, accuracy: float = 1e-6
    ) -> Polytope:
        """The states from which `solve` finds a plan, for plants of up to four states.

        The result lies inside the exact region, and within ``accuracy`` times its width of it.
        """
        accuracy = as_fraction("accuracy", accuracy)
        origin = self._situation(np.zeros(self.problem.n_states), self._known_set(fps), None)
        return feasible_region(self._model, origin.pick(0), accuracy)

    def _known_set(self, fps: FeasibleParameterSet | None) -> FeasibleParameterSet:
        if fps is None:
            return self._prior
        require_alike(
            as_instance("fps", fps, FeasibleParameterSet).problem,
            self.problem,
            ("E", "offset_set", "rate_set") if self.adaptive else (),
            "fps was built for a problem with another {}. Build it from mpc.problem.",
        )
        return fps if self.adaptive else self._prior

    def _situation(
        self, x: ArrayLike, fps: FeasibleParameterSet, estimate: ArrayLike | None
    ) -> Situation:
        state, nominal = as_vector("x", x, self.problem.n_states), self._first_estimate
        if estimate is not None:
            nominal = as_offset("estimate", estimate, self.problem)
        return self._model.situation(state[None], fps._h[None], nominal[None])

    def _decide(self, step: int, x: Array, h: Array, estimate: Array, memory: Any) -> Decisions:
        if type(self).control is not MPC.control or type(self).solve is not MPC.solve:
            return super()._decide(step, x, h, estimate, memory)  # a subclass has its own rule
        batch = self._model.situation(x, h, estimate)
        s, verdicts = self._planner.solve(batch, memory)
        errors = {run: item for run, item in enumerate(verdicts) if isinstance(item, AmpcError)}
        return Decisions(*self._model.outcome(batch, s), errors)

    def __repr__(self) -> str:
        estimator = f", estimator={self.estimator!r}" if self.estimator else ""
        return f"{type(self).__name__}(horizon={self.horizon}, adaptive={self.adaptive}{estimator})"
