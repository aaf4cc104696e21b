"""The Feasible Parameter Set: every offset that the measurements have not ruled out."""

from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Immutable, Mask, as_count, as_instance, as_matrix, as_vector, frozen
from .._display import Table, numbered, vector_text
from .._settings import MEMBERSHIP, ROUNDING
from ..errors import InconsistentDataError
from ..geometry.family import PolytopeFamily
from ..geometry.polytope import Polytope
from .limits import binding_rows
from .problem import Problem


class SetMembership:
    """The arithmetic of the sets ``{θ in Ω: [E; -E] θ ≤ h}``, for a batch of vectors h at once.

    Each measurement gives rows with these same normals, so keeping the tightest bound of each
    gives the paper's ever longer list of rows at a constant size.
    """

    def __init__(self, problem: Problem):
        self.problem, omega = problem, problem.offset_set
        self.normals = np.vstack([problem.E, 0.0 - problem.E])
        self.widest = frozen(omega.support(self.normals))
        self.drift = frozen(np.maximum(problem.rate_set.support(self.normals), 0))
        extent = np.abs(omega.bounds).max(axis=0)
        effect = np.abs(problem.E / problem._scales.state[:, None]).max(axis=0)
        #: θ divided by this is of order one.
        self.scale = np.where(extent > 0, extent, 1 / np.where(effect > 0, effect, 1))
        self._seen, kept = self.normals.any(axis=1), binding_rows(omega.A, omega.b)
        self._fixed = omega.b[kept]
        self.family = PolytopeFamily(
            np.vstack([omega.A[kept], self.normals[self._seen]]) * self.scale
        )
        self._noise = np.tile(problem.noise.bound, 2)
        self._size = self._noise + np.abs(self.normals) @ extent

    def update(self, h: Array, x: Array, u: Array, x_next: Array) -> tuple[Array, Mask]:
        """The next bounds of each set, and whether its measurement contradicts it."""
        A, B = self.problem.A, self.problem.B
        residual = x_next - x @ A.T - u @ B.T
        terms = np.tile(np.abs(x_next) + np.abs(x) @ np.abs(A.T) + np.abs(u) @ np.abs(B.T), 2)
        # Rounded outwards: noise on a corner of W leaves a set that is a single point.
        strip = np.hstack([residual, -residual]) + self._noise + ROUNDING * (terms + self._size)
        cut = np.minimum(h, strip)
        empty = self._is_empty(cut)
        if empty.any():  # logged data carry fewer digits than the arithmetic does
            cut[empty] = np.minimum(h, strip + MEMBERSHIP * self._size)[empty]
            empty[empty] = self._is_empty(cut[empty])
        return self.widen(cut, 1), empty

    def widen(self, h: Array, steps: ArrayLike) -> Array:
        """The bounds after some steps of drift without a measurement."""
        return np.minimum(h + np.multiply.outer(steps, self.drift), self.widest)

    def members(self, h: Array) -> Array:
        """The same sets as members of ``family``, in the scaled offset."""
        fixed = np.broadcast_to(self._fixed, (*h.shape[:-1], len(self._fixed)))
        return self.family.merge(np.concatenate([fixed, h[..., self._seen]], axis=-1))

    def contradiction(
        self, step: int, h: Array, x: Array, u: Array, x_next: Array
    ) -> InconsistentDataError:
        """The error for a measurement that `update` could not explain."""
        problem = self.problem
        residual, (upper, lower) = x_next - problem.A @ x - problem.B @ u, np.split(h, 2)
        gaps = np.maximum(residual - upper, -lower - residual) - problem.noise.bound
        worst = int(np.argmax(gaps / problem._scales.state))
        detail = "each state could be explained alone, but not all by one offset"
        if gaps[worst] > 0:
            name = numbered("x", problem.n_states)[worst]
            detail = f"{name} lands {gaps[worst]:.3g} beyond what noise and offset allow"
        error = InconsistentDataError(
            f"No offset explains the data at step {step}: {detail}. The noise bound or the rate "
            "bound is too small, the offset has left offset_set, or the model is wrong."
        )
        error.step = step
        return error

    def _is_empty(self, h: Array) -> Mask:
        return (h[:, ~self._seen] < 0).any(axis=1) | self.family.is_empty(self.members(h))


class FeasibleParameterSet(Immutable):
    """The set Θ of offsets that agree with the bounds and with all data so far. It starts as Ω.

    With the residual ``r = x⁺ - A x - B u``, a measurement confines the offset to the strip
    ``|r - Eθ| ≤ w̄``. The set is cut by that strip, and its bounds on ``Eθ`` then move outwards
    by ν, the most that ``Eθ`` can drift in a step.

    Examples
    --------
    >>> from ampc_helpers import scenarios
    >>> fps = FeasibleParameterSet(scenarios.paper().problem)
    >>> fps.update([0, 0], [0], [0.3, 0.45])
    FeasibleParameterSet(step=1, between [0.15, 0.3] and [0.45, 0.5])
    """

    def __init__(self, problem: Problem):
        self.problem = as_instance("problem", problem, Problem)
        #: The number of measurements taken in.
        self.step = 0
        self._rule = SetMembership(problem)
        self._h = self._rule.widest

    @classmethod
    def around(
        cls, problem: Problem, offset: ArrayLike, radius: ArrayLike = 0.0
    ) -> "FeasibleParameterSet":
        """The set for prior knowledge: ``|E (θ - offset)| ≤ |E| radius``, within Ω."""
        start = cls(problem)
        centre = as_offset("offset", offset, problem)
        spread = as_vector("radius", radius)
        if spread.size not in (1, len(centre)) or (spread < 0).any():
            raise ValueError(
                f"radius must be 1 or {len(centre)} numbers of at least 0, found {spread.tolist()}"
            )
        rule, normals = start._rule, start._rule.normals
        h = normals @ centre + np.abs(normals) @ (spread + MEMBERSHIP * rule.scale)
        return start._at(0, np.minimum(h, rule.widest))

    @property
    def drift_bounds(self) -> tuple[Array, Array]:
        """The paper's ν: the least and the most that each entry of ``Eθ`` moves in one step."""
        upper, lower = np.split(self._rule.drift, 2)
        return frozen(0.0 - lower), upper

    @cached_property
    def polytope(self) -> Polytope:
        """The set itself: the rows of Ω, then upper and lower bounds on ``Eθ``."""
        return self.problem.offset_set & Polytope(self._rule.normals, self._h)

    def update(self, x: ArrayLike, u: ArrayLike, x_next: ArrayLike) -> "FeasibleParameterSet":
        """The set for the next step, after seeing ``x_next`` follow from ``x`` and ``u``.

        Raises
        ------
        InconsistentDataError
            If no offset in this set explains the measurement.
        """
        data = as_transition(self.problem, x, u, x_next)
        h, empty = self._rule.update(self._h[None], *(part[None] for part in data))
        if empty[0]:
            raise self._rule.contradiction(self.step, self._h, *data)
        return self._at(self.step + 1, h[0])

    def replay(self, states: ArrayLike, inputs: ArrayLike) -> list["FeasibleParameterSet"]:
        """This set and the T that follow it, over a log of consecutive steps.

        Parameters
        ----------
        states : array_like or DataFrame, shape (T + 1, n)
        inputs : array_like or DataFrame, shape (T, m) or (T + 1, m)
            Row t was applied at ``states[t]``. Columns are taken by position, not by name.
        """
        x = as_matrix("states", states, columns=self.problem.n_states)
        u = as_matrix("inputs", inputs, columns=self.problem.n_inputs)
        if len(x) - len(u) not in (0, 1) or not len(x):
            raise ValueError(
                f"inputs must have as many rows as states, or one fewer, and states at least one; "
                f"found {len(u)} and {len(x)}"
            )
        sets = [self]
        for t in range(len(x) - 1):
            sets.append(sets[-1].update(x[t], u[t], x[t + 1]))
        return sets

    def predict(self, horizon: int) -> list[Polytope]:
        """The sets for now and for each of ``horizon`` steps ahead. The last one is Ω."""
        steps = np.arange(as_count("horizon", horizon))
        ahead = [self._at(self.step, h).polytope for h in self._rule.widen(self._h, steps)]
        return [*ahead, self.problem.offset_set]

    def _at(self, step: int, h: Array) -> "FeasibleParameterSet":
        other = copy(self)
        vars(other).update(step=step, _h=frozen(h))
        vars(other).pop("polytope", None)
        return other

    def __repr__(self) -> str:
        low, high = map(vector_text, self.polytope.bounds)
        return f"FeasibleParameterSet(step={self.step}, between {low} and {high})"

    def _repr_html_(self) -> str:
        names = numbered("θ", self.problem.n_offsets)
        ends = zip(names, *self.polytope.bounds, strict=True)
        rows = [[name, f"{low:.4g}", f"{high:.4g}"] for name, low, high in ends]
        title = f"Feasible Parameter Set at step {self.step}"
        return Table(title, ["offset", "at least", "at most"], rows)._repr_html_()


def as_transition(
    problem: Problem, x: ArrayLike, u: ArrayLike, x_next: ArrayLike
) -> tuple[Array, Array, Array]:
    """One measured step of the plant."""
    n, m = problem.n_states, problem.n_inputs
    return as_vector("x", x, n), as_vector("u", u, m), as_vector("x_next", x_next, n)


def as_offset(name: str, value: ArrayLike, problem: Problem) -> Array:
    """A point of Ω."""
    offset = as_vector(name, value, problem.n_offsets)
    if not problem.offset_set.contains(offset):
        raise ValueError(f"{name} must lie in offset_set, found {vector_text(offset)}")
    return offset
