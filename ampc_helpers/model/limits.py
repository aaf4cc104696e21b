"""A problem's constraints as one list of rows, and the scales that make its numbers order one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._arrays import Array, Index
from .._display import inequality_text, numbered

if TYPE_CHECKING:
    from .problem import Problem


class Limit(NamedTuple):
    """The constraint ``row · (x, u) ≤ bound``, at one stage of a plan."""

    kind: str
    name: str
    row: Array
    bound: float
    #: What a miss is measured against: the bound, or the row's typical value if the bound is 0.
    size: float = 1.0
    stage: int = 0

    def __str__(self) -> str:
        return f"the {self.kind} limit {self.name}"


class Scales(NamedTuple):
    """Typical sizes, in the user's units. They follow any change of those units."""

    state: Array
    input: Array
    cost: float


def normalised(limits: Sequence[Limit], width: int) -> tuple[Array, Array]:
    """The rows and the bounds of ``limits``, each divided by its size."""
    rows = np.array([limit.row / limit.size for limit in limits]).reshape(-1, width)
    return rows, np.array([limit.bound / limit.size for limit in limits])


def binding_rows(rows: Array, bounds: Array) -> Index:
    """The indices of the rows that constrain anything."""
    return np.flatnonzero(rows.any(axis=1) & np.isfinite(bounds))


def list_limits(problem: "Problem") -> tuple[Limit, ...]:
    """The state rows, the input rows, then the joint rows, without those that say nothing."""
    names = numbered("x", problem.n_states) + numbered("u", problem.n_inputs)
    kinds = ["state"] * len(problem.state_set.b) + ["input"] * len(problem.input_set.b)
    rows, bounds = problem.constraints.A, problem.constraints.b
    kinds += ["joint"] * (len(bounds) - len(kinds))
    typical = np.abs(rows) @ np.concatenate([problem._scales.state, problem._scales.input])
    sizes = np.maximum(bounds, np.where(bounds > 1e-3 * typical, 0, typical))
    return tuple(
        Limit(kinds[i], inequality_text(rows[i], bounds[i], names), rows[i], bounds[i], sizes[i])
        for i in binding_rows(rows, bounds)
    )


def fit_scales(problem: "Problem") -> Scales:
    """Scales from the largest level set of the terminal cost in which ``u = K x`` is allowed."""
    P, K, B = problem.terminal_cost, problem.terminal_gain, problem.B
    unit = np.sqrt(np.outer(np.diag(P), np.diag(P)))
    shape, axes = np.linalg.inv(P / unit) / unit, np.eye(len(P))
    rows, bounds = problem.constraints.A @ np.vstack([axes, K]), problem.constraints.b
    spread = ((rows @ shape) * rows).sum(axis=1)
    usable = (spread > 0) & (bounds > 0) & np.isfinite(bounds)
    levels = bounds[usable] ** 2 / spread[usable]
    # A limit that hugs the origin must not shrink the scale below one step's disturbance.
    push = np.maximum(problem.disturbance.support(axes), problem.disturbance.support(-axes))
    level = max(levels.min() if levels.size else 0.0, (push**2 / np.diag(shape)).max()) or 1.0
    inputs = np.sqrt(level / np.diag(problem.R + B.T @ P @ B))
    allowed = np.abs(problem.input_set.bounds).max(axis=0)
    inputs = np.where(allowed > 0, np.minimum(inputs, allowed), inputs)
    return Scales(np.sqrt(level * np.diag(shape)), inputs, float(level))
