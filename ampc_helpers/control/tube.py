"""Rigid tube MPC, in which the plan chooses where the tube starts."""

from itertools import combinations

import numpy as np

from .._arrays import as_fraction
from .._display import inequality_text, numbered
from ..geometry.invariant import minimal_invariant_support
from ..geometry.polytope import Polytope
from ..model.limits import Limit
from ..model.problem import Problem
from .mpc import MPC, Backend
from .prediction import START_ERROR
from .terminal import invariant_set, require_room, terminal_limits, terminal_room, undisturbed


class TubeMPC(MPC):
    """Steers the centre z of a fixed set Z, and holds the state in it by ``u = ū + K (x - z)``.

    Z is invariant for all of ``W ⊕ EΩ``, so the tube never adapts. The centre keeps the limits
    shrunk by Z, and starts anywhere with ``x - z`` in Z. ``plan.x`` holds the centres.

    Parameters
    ----------
    problem : Problem
    horizon : int
    accuracy : float
        How far Z may reach beyond the minimal invariant set towards any limit, as a share of
        that set's half-width.
    backend : {"fast", "cvxpy"}

    Attributes
    ----------
    tube : Polytope
        The cross-section Z: an invariant outer approximation of the minimal invariant set.
    terminal_set : Polytope
        Where the centre must end.

    Examples
    --------
    >>> from ampc_helpers import scenarios
    >>> TubeMPC(scenarios.cart().problem, horizon=6).tube.contains([0, 0])
    True
    """

    def __init__(
        self,
        problem: Problem,
        horizon: int = 6,
        *,
        accuracy: float = 1e-3,
        backend: Backend = "fast",
    ):
        super().__init__(problem, horizon, False, None, backend)
        accuracy = as_fraction("accuracy", accuracy)
        n, m = problem.B.shape
        under_gain = terminal_limits(problem)
        require_room(under_gain, terminal_room(problem, under_gain))
        self.tube = _cross_section(problem, under_gain, accuracy)
        taken = self.tube.support(np.array([limit.row for limit in under_gain]).reshape(-1, n))
        limits, final = (
            [
                item._replace(bound=max(item.bound - t, 0.0))
                for item, t in zip(items, taken, strict=True)
            ]
            for items in (problem._limits, under_gain)
        )
        names = [f"({name} - centre)" for name in numbered("x", n)]
        start = [
            Limit(
                "tube", inequality_text(g, b, names), np.append(g, np.zeros(m)), b, 1, START_ERROR
            )
            for g, b in zip(self.tube.A, self.tube.b, strict=True)
        ]
        terminal_set = invariant_set(problem, final, undisturbed(problem))
        self._formulate(limits, range(self.horizon), terminal_set, "ignored", start)


def _cross_section(problem: Problem, limits: list[Limit], accuracy: float) -> Polytope:
    """The largest invariant set inside a close-fitting cage round the minimal one.

    Unlike a sum of many sets, this needs no vertices, and so works for many states.
    """
    n, closed_loop = problem.n_states, problem.A + problem.B @ problem.terminal_gain
    axes = np.diag(1 / problem._scales.state)
    angles = np.linspace(0, 2 * np.pi, 32 if n == 2 else 8, endpoint=False)
    bars = [*axes, *-axes, *(limit.row / limit.size for limit in limits)]
    for first, second in combinations(axes, 2) if n <= 3 else ():
        bars += [round(np.cos(a), 12) * first + round(np.sin(a), 12) * second for a in angles]
    ahead, behind = (
        minimal_invariant_support(closed_loop, problem.disturbance, sign * np.array(bars))
        for sign in (1, -1)
    )
    cushion = accuracy * np.maximum((ahead + behind) / 2, 1e-3)
    for index, limit in enumerate(limits, start=2 * n):  # leave the centre half of what is left
        cushion[index] = min(cushion[index], (limit.bound / limit.size - ahead[index]) / 2)
    cage = [Limit("tube", "", bar, bound) for bar, bound in zip(bars, ahead + cushion, strict=True)]
    return invariant_set(problem, cage)
