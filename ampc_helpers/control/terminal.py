"""Terminal sets: where the gain ``u = K x`` can take over for ever."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, as_array, as_instance, as_vector, frozen
from .._settings import SOLVER
from ..errors import ConvergenceError, EmptyTerminalSetError, SolverError
from ..geometry.invariant import maximal_invariant_set, minimal_invariant_support
from ..geometry.polytope import Polytope
from ..model.limits import Limit, binding_rows, normalised
from ..model.problem import LumpedDisturbance, Problem

ADVICE = (
    "A smaller offset_set or noise bound would help, and so may another terminal_gain: a "
    "stronger one for a state limit, a gentler one for an input limit. "
    "ampc_helpers.design_report(problem) searches for one."
)


def robust_terminal_set(problem: Problem) -> Polytope:
    """The largest set in which ``u = K x`` keeps every limit for every w in W and θ in Ω.

    Raises
    ------
    EmptyTerminalSetError
        If there is no such state. The message names the limit that is broken.

    Examples
    --------
    >>> from ampc_helpers import scenarios
    >>> robust_terminal_set(scenarios.room().problem).contains([0, 0])
    True
    """
    return invariant_set(problem, terminal_limits(as_instance("problem", problem, Problem)))


def stochastic_terminal_set(problem: Problem, alpha: ArrayLike) -> Polytope:
    """The largest invariant set in which ``u = K x`` keeps the chance constraints.

    Each state row ``gᵀx ≤ h`` becomes ``gᵀ(A + BK)x ≤ h - max gᵀEθ - backoff``. That limits
    the next state, so the set may reach outside the state set.
    """
    risks = row_risks(as_instance("problem", problem, Problem), alpha)
    return invariant_set(problem, terminal_limits(problem, risks))


def row_risks(problem: Problem, alpha: ArrayLike) -> Array:
    """The risk of each row of the state set. One number is split evenly (Bonferroni)."""
    states, given = problem.state_set, as_array("alpha", alpha)
    if ((given < 0) | (given >= 1)).any():
        hint = " For a percentage, divide by 100." if (given > 1).any() else ""
        raise ValueError(
            f"alpha must be a probability, at least 0 and below 1, found {given.tolist()}.{hint}"
        )
    if given.ndim:
        name = "alpha (one risk for each row of state_set, or a single number)"
        return as_vector(name, given, len(states.b))
    risks, binding = np.zeros(len(states.b)), binding_rows(states.A, states.b)
    risks[binding] = given / max(len(binding), 1)
    return frozen(risks)


def backoffs(problem: Problem, risks: Array) -> Array:
    """For each state row g, the value that ``gᵀw`` passes with no more than that row's risk."""
    rows = zip(problem.state_set.A, risks, strict=True)
    return frozen([problem.noise.quantile(g, 1 - risk) for g, risk in rows])


def chance_limits(problem: Problem, risks: Array) -> list[Limit]:
    """The limits whose robust form is the chance constraint.

    The worst case charges a state row ``|g|ᵀw̄`` for the last step's noise, and the chance
    constraint charges the back-off. The difference is given back through the bound.
    """
    states = problem.state_set
    refunds = np.abs(states.A) @ problem.noise.bound - backoffs(problem, risks)
    refund = iter(refunds[binding_rows(states.A, states.b)])
    return [
        limit._replace(bound=limit.bound + next(refund)) if limit.kind == "state" else limit
        for limit in problem._limits
    ]


def terminal_limits(problem: Problem, risks: Array | None = None) -> list[Limit]:
    """The limits under ``u = K x``, as rows in x alone. With risks, state rows look one step on."""
    n, K = problem.n_states, problem.terminal_gain
    limits = []
    for limit in problem._limits if risks is None else chance_limits(problem, risks):
        row, bound = limit.row[:n] + limit.row[n:] @ K, limit.bound
        if risks is not None and limit.kind == "state":
            row, bound = row @ (problem.A + problem.B @ K), bound - problem.disturbance.support(row)
        limits.append(limit._replace(row=row, bound=bound))
    return limits


def terminal_room(
    problem: Problem, limits: Sequence[Limit], disturbance: LumpedDisturbance | None = None
) -> Array:
    """How far the minimal invariant set stays from each of the `terminal_limits`.

    Every invariant set holds the minimal one, so there is none if any entry is negative.
    """
    rows = np.array([limit.row for limit in limits]).reshape(-1, problem.n_states)
    closed_loop = problem.A + problem.B @ problem.terminal_gain
    reach = minimal_invariant_support(closed_loop, disturbance or problem.disturbance, rows)
    return np.array([limit.bound for limit in limits]) - reach


def require_room(limits: Sequence[Limit], room: Array, what: str = "terminal set") -> None:
    """Explain which limits the closed loop cannot keep, if there are any."""
    shares = room / [limit.size for limit in limits]
    broken = [i for i in np.argsort(shares.round(9), kind="stable") if shares[i] < -SOLVER]
    if broken:
        misses = ", ".join(f"{limits[i]} by {-room[i]:.3g}" for i in broken[:4])
        more = f" and {len(broken) - 4} more" if len(broken) > 4 else ""
        raise EmptyTerminalSetError(
            f"The {what} is empty. From any start, noise and offset can drive the loop "
            f"u = Kx past {misses}{more}. {ADVICE}"
        )


def invariant_set(
    problem: Problem, limits: Sequence[Limit], disturbance: LumpedDisturbance | None = None
) -> Polytope:
    """The maximal invariant set of ``u = K x`` within limits on x.

    Each row is a limit stepped back in time and divided by that limit's size.
    """
    disturbance = disturbance or problem.disturbance
    require_room(limits, terminal_room(problem, limits, disturbance))
    closed_loop, omega = problem.A + problem.B @ problem.terminal_gain, disturbance.offset_set
    rows, bounds = normalised(limits, problem.n_states)
    parts = closed_loop, rows, bounds, disturbance.bound, disturbance.E, omega.A, omega.b
    try:
        result = _remembered(*((part.shape, part.tobytes()) for part in parts))
    except SolverError as error:
        if Polytope(rows, bounds).is_bounded:
            raise
        raise ConvergenceError(
            "The terminal set goes on gaining rows ever further out, because the limits are open "
            "on one side. Give every state an upper and a lower limit, however generous."
        ) from error
    if result.is_empty:
        raise EmptyTerminalSetError(f"The terminal set is empty, by a hair's breadth. {ADVICE}")
    return result


def undisturbed(problem: Problem) -> LumpedDisturbance:
    """The disturbance set ``{0}``."""
    return LumpedDisturbance(0 * problem.noise.bound, 0 * problem.E, problem.offset_set)


@lru_cache(maxsize=128)
def _remembered(*parts: tuple[tuple[int, ...], bytes]) -> Polytope:
    """Keyed by value, so a new horizon, rate or noise law finds the set already computed."""
    A, rows, bounds, noise, E, H, h = (np.frombuffer(data).reshape(shape) for shape, data in parts)
    disturbance = LumpedDisturbance(noise, E, Polytope(H, h))
    return maximal_invariant_set(A, Polytope(rows, bounds), disturbance)
