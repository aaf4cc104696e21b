"""What goes in at the engine's door, and what comes out. All of it is in the user's units."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from .._arrays import Array, Index
from .._display import inequality_text, numbered
from .._settings import MAX_HORIZON, MAX_PROGRAM_SIZE, require_size
from ..errors import AmpcError
from ..geometry.frame import binding_rows
from ..geometry.polytope import Polytope
from ..model.limits import Limit, limits_of
from ..model.problem import Problem

#: The plan's feedback is optimised, or is the terminal gain, or no disturbance is planned for.
Feedback = Literal["optimised", "fixed", "ignored"]


class Extras(NamedTuple):
    """Further decision variables a, such as a tube's start or an artificial steady state.

    The nominal path starts at ``x - start @ a``. The cost measures (x, u) from
    ``target @ (a, θ̄)``, and gains the term ``‖penalty @ (a, θ̄, set-point)‖²``. The rows
    ``G a ≤ h`` are of order one, and go by the name ``kind``.
    """

    start: Array
    target: Array
    penalty: Array
    kind: str
    G: Array
    h: Array


class Formulation(NamedTuple):
    """An MPC problem: rows over ``(x_k, u_k, a)`` that each hold robustly at one stage."""

    problem: Problem
    horizon: int
    limits: Sequence[Limit]
    feedback: Feedback
    extras: Extras


class Knowledge(NamedTuple):
    """What a controller knows at one step. Each part has a leading axis over a batch of runs."""

    x: Array
    #: The h of the offset set. For the engine, that of each stage: shape (runs, N, 2n).
    sets: Array
    estimate: Array
    setpoint: Array

    def pick(self, runs: list[int] | Index) -> "Knowledge":
        """A smaller batch."""
        return Knowledge(*(part[runs] for part in self))


class Decisions(NamedTuple):
    """One step of a batch of runs: the inputs, the optimal costs, and the runs that failed."""

    u: Array
    cost: Array
    errors: dict[int, AmpcError]


def formulate(
    problem: Problem,
    horizon: int,
    limits: Sequence[Limit],
    state_stages: range,
    terminal_set: Polytope,
    feedback: Feedback,
    extras: Extras | None,
) -> Formulation:
    """Repeat the limits over the horizon, then add the terminal set, in (x, a), and the extras."""
    (n, m), p, end = problem.B.shape, problem.n_offsets, terminal_set
    staged = [
        limit._replace(stage=stage)
        for limit in limits
        for stage in (state_stages if limit.kind == "state" else range(horizon))
    ]
    rows = zip(np.insert(end.A, [n] * m, 0.0, axis=1), end.b, strict=True)
    staged += [Limit("terminal", "", row, bound, stage=horizon) for row, bound in rows]
    require_solvable_size(problem, horizon, len(staged) * (feedback != "ignored"))
    if extras is None:
        none = np.zeros((n, 0)), np.zeros((n + m, p)), np.zeros((0, p))
        extras = Extras(*none, "", np.zeros((0, 0)), np.zeros(0))
    for index in binding_rows(extras.G, extras.h):
        row = np.append(np.zeros(n + m), extras.G[index])
        staged.append(Limit(extras.kind, "", row, extras.h[index]))
    return Formulation(problem, horizon, staged, feedback, extras)


def facet_text(problem: Problem, limit: Limit) -> str:
    """A row of a terminal set or of a tube, at unit length."""
    (n, m), length = problem.B.shape, np.linalg.norm(limit.row)
    row = np.delete(limit.row, range(n, n + m))
    names = numbered("x", n) + numbered("c", m) + [""] * len(row)
    if limit.kind == "tube":
        row, names = row[n:], [f"({name} - centre)" for name in names]
    return inequality_text((row / length).round(9), limit.bound / length, names[: len(row)])


def require_solvable_size(problem: Problem, horizon: int, rows: int = 0) -> None:
    """Refuse a problem that is too large. Each stage counts as at least n + m rows."""
    n, m, p = problem.n_states, problem.n_inputs, problem.n_offsets
    require_size("horizon", horizon, MAX_HORIZON, "Use a longer sampling time.")
    require_size(
        "The size of the MPC problem, rows × horizon × (states + offsets),",
        max(rows, horizon * max(n + m, len(limits_of(problem)))) * horizon * (n + p),
        MAX_PROGRAM_SIZE,
        "Use a shorter horizon, or a faster terminal gain, whose set has fewer rows.",
    )
