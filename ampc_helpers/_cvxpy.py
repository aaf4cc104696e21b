"""Runs a controller's own CVXPY problem with Clarabel. It shares no code with the engine."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from threading import Lock
from typing import Any

import numpy as np

from ._arrays import Array
from ._settings import CLARABEL_ACCURACY, PLAN, SOLVER
from .model.limits import scales_of
from .model.offsets import offset_sets
from .model.solution import Solution

#: The problem is in the user's units, which may lie far apart.
_EQUILIBRATION = {
    "equilibrate_max_iter": 50,
    "equilibrate_min_scaling": 1e-9,
    "equilibrate_max_scaling": 1e9,
}


class Runner:
    """Builds the problem on first use, since CVXPY takes a second to import, and keeps it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._built: Any = None

    def __reduce__(self) -> tuple[type["Runner"], tuple[()]]:
        return Runner, ()

    def solutions(self, build: Callable[[], Any], *known: Array) -> Iterator[Solution]:
        """The optimum for a batch of one, then optima with a sliver added to each bound.

        A closed loop can land exactly on a limit, which leaves the solver no interior.
        """
        for allowance in (0.0, SOLVER, 10 * SOLVER, PLAN / 10, 0.9 * PLAN):
            with self._lock, warnings.catch_warnings(action="ignore", category=UserWarning):
                self._built = self._built or _with_allowance(*build())
                found = _solve(self._built, allowance, *(part[0] for part in known))
            if found:
                yield found


def _with_allowance(policy: Any, program: Any) -> tuple[Any, Any, Any]:
    """The same problem, where each inequality may be passed by a share of its bound."""
    import cvxpy as cp

    share, constraints = cp.Parameter(), []
    for constraint in program.constraints:
        if isinstance(constraint, cp.constraints.Inequality):
            bounds = np.abs(constraint.args[1].value)
            constraints.append(constraint.expr / np.where(bounds > 0, bounds, 1) <= share)
        else:
            constraints.append(constraint)
    cost = program.objective.expr / scales_of(policy.problem).cost
    return policy, cp.Problem(cp.Minimize(cost), constraints), share


def _solve(built: Any, allowance: float, *known: Array) -> Solution | None:
    import cvxpy as cp

    (policy, program, share), (x, sets, estimate, setpoint) = built, known
    problem = policy.problem
    policy.state.value, policy.estimate.value, share.value = x, estimate, allowance
    policy.h.value = offset_sets(problem).bounds(sets).ravel()
    if policy.setpoint is not None:
        policy.setpoint.value = setpoint
    # Clarabel's default comes first. Where much of the feedback is free, it can break down.
    for regularisation in (1e-8, 1e-7):
        with suppress(cp.SolverError):
            options = {"static_regularization_constant": regularisation, **_EQUILIBRATION}
            program.solve(cp.CLARABEL, warm_start=False, **CLARABEL_ACCURACY, **options)
            break
    else:
        return None
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        return None
    N, (n, m) = policy.N, problem.B.shape
    responses = np.zeros((N + 1, N, n + m, n))
    for entries, by_stage in ((slice(n), policy.Phi), (slice(n, None), policy.M)):
        for k, response in by_stage.items():
            responses[k, :k, entries] = response.value.reshape(-1, k, n).swapaxes(0, 1)
    path = np.hstack([policy.x.value, np.vstack([policy.u.value, np.zeros(m)])])
    u = path[0, n:] + problem.terminal_gain @ (x - path[0, :n])
    extras = np.concatenate([[], *(part.value for part in policy.extras)])
    return Solution(u, program.value * scales_of(problem).cost, path, responses, extras)
