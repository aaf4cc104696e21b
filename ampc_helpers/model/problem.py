"""The plant, its uncertainty, its limits and its cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Immutable, as_instance, as_matrix, as_square, spectral_radius
from .._display import Table, inequality_text, numbered, vector_text
from ..geometry.polytope import Polytope, as_polytope
from .limits import Limit, Scales, fit_scales, list_limits
from .lqr import as_input_matrix, as_weight, cost_to_go, lqr
from .noise import NoiseLaw

_ARGUMENTS = (
    *("A", "B", "E", "Q", "R", "noise", "offset_set", "rate_set"),
    *("state_set", "input_set", "joint_set", "terminal_gain"),
)


@dataclass(frozen=True, eq=False)
class LumpedDisturbance:
    """The set ``W ⊕ EΩ`` of all ``w + Eθ``, known by its support function in any dimension."""

    bound: Array
    E: Array
    offset_set: Polytope

    @property
    def dim(self) -> int:
        """The number of states."""
        return len(self.bound)

    @property
    def polytope(self) -> Polytope:
        """The same set by its facets, for a plant of few states."""
        return Polytope.box(-self.bound, self.bound) + self.E @ self.offset_set

    def support(self, direction: ArrayLike) -> Any:
        """``|g|ᵀ bound + max gᵀEθ``, for one direction g or for each row of a matrix."""
        rows = as_matrix("direction", direction, columns=self.dim)
        values = np.abs(rows) @ self.bound + self.offset_set.support(rows @ self.E)
        return float(values[0]) if np.ndim(direction) < 2 and len(rows) == 1 else values


class Problem(Immutable):
    """The plant ``x⁺ = A x + B u + E θ + w`` with its limits and the cost ``Σ xᵀQx + uᵀRu``.

    Parameters
    ----------
    A, B, E : array_like, shapes (n, n), (n, m) and (n, p)
    Q, R : array_like, shapes (n, n) and (m, m)
        Positive definite. A number stands for that multiple of the identity.
    noise : NoiseLaw
        The law of w, with its bound.
    offset_set : Polytope
        The bounded set Ω that θ never leaves.
    rate_set : Polytope
        The bounded set of ``θ⁺ - θ``. It holds 0.
    state_set, input_set : Polytope
        The limits on x and on u. They hold the origin and may be unbounded.
    joint_set : Polytope, optional
        Limits on the stacked vector (x, u). They are hard for every controller.
    terminal_gain : array_like, shape (m, n), optional
        The K of ``u = +K x``, used beyond the horizon. The default is ``lqr(A, B, Q, R)``.

    Attributes
    ----------
    terminal_cost : ndarray, shape (n, n)
        The solution of ``P = (A + BK)ᵀ P (A + BK) + Q + KᵀRK``.
    disturbance
        The set ``W ⊕ EΩ``, with ``support`` and ``polytope``.

    Examples
    --------
    >>> from ampc_helpers import UniformNoise
    >>> unit = Polytope.box([-1], [1])
    >>> Problem(A=1, B=1, E=1, Q=1, R=1, noise=UniformNoise(0.1), offset_set=0.2 * unit,
    ...         rate_set=0.01 * unit, state_set=5 * unit, input_set=unit)
    Problem(states=1, inputs=1, offsets=1, limits=4)
    """

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        E: ArrayLike,
        Q: ArrayLike,
        R: ArrayLike,
        noise: NoiseLaw,
        offset_set: Polytope,
        rate_set: Polytope,
        state_set: Polytope,
        input_set: Polytope,
        joint_set: Polytope | None = None,
        terminal_gain: ArrayLike | None = None,
    ):
        self.A = as_square("A", A)
        self.n_states = n = len(self.A)
        self.B, self.E = as_input_matrix("B", B, n), as_input_matrix("E", E, n)
        self.n_inputs = m = self.B.shape[1]
        self.n_offsets = p = self.E.shape[1]
        self.Q, self.R = as_weight("Q", Q, n), as_weight("R", R, m)
        self.noise = as_instance("noise (such as UniformNoise(bound))", noise, NoiseLaw)  # type: ignore[type-abstract]
        if noise.dim != n:
            raise ValueError(f"noise must have one bound for each of {n} states, found {noise.dim}")
        self.offset_set = _bounded("offset_set", offset_set, p)
        self.rate_set = _bounded("rate_set", rate_set, p)
        if not rate_set.contains(np.zeros(p)):
            raise ValueError("rate_set must hold 0, so that the offset may stand still. Widen it.")
        self.state_set = _round_origin("state_set", state_set, numbered("x", n))
        self.input_set = _round_origin("input_set", input_set, numbered("u", m))
        if joint_set is not None:
            _round_origin("joint_set", joint_set, numbered("x", n) + numbered("u", m))
        self.joint_set = joint_set
        self._gain_is_default = terminal_gain is None
        if terminal_gain is None:
            terminal_gain = lqr(self.A, self.B, self.Q, self.R)
        self.terminal_gain = as_stable_gain("terminal_gain", terminal_gain, self)
        self.terminal_cost = cost_to_go(self.A, self.B, self.Q, self.R, self.terminal_gain)
        self.disturbance = LumpedDisturbance(noise.bound, self.E, offset_set)

    @classmethod
    def from_statespace(
        cls,
        system: Any,
        *,
        E: ArrayLike | None = None,
        offset_inputs: Sequence[int | str] | None = None,
        Q: ArrayLike,
        R: ArrayLike,
        noise: NoiseLaw,
        offset_set: Polytope,
        rate_set: Polytope,
        state_set: Polytope,
        input_set: Polytope,
        joint_set: Polytope | None = None,
        terminal_gain: ArrayLike | None = None,
    ) -> "Problem":
        """A problem from a discrete-time ``StateSpace`` of python-control or SciPy.

        Give either ``E``, or ``offset_inputs``: the indices or names of the system's inputs
        that are unknown offsets and not controls. C and D are unused, because the whole state
        is measured. The other arguments are those of `Problem`.
        """
        if not all(hasattr(system, name) for name in ("A", "B", "dt")):
            raise ValueError(
                f"system must be a StateSpace, found {type(system).__name__}. "
                "Convert it with control.ss(system)."
            )
        if not system.dt:
            raise ValueError(
                f"system must be in discrete time, found a continuous-time one (dt={system.dt}). "
                "Discretise it with control.c2d(system, sample_time), or SciPy's to_discrete."
            )
        if (E is None) == (offset_inputs is None):
            raise ValueError("Give exactly one of E and offset_inputs, to say where θ enters.")
        B = as_matrix("system.B", system.B)
        if E is None:
            columns = _input_columns(offset_inputs, getattr(system, "input_labels", []), B.shape[1])
            B, E = np.delete(B, columns, axis=1), B[:, columns]
        sets = offset_set, rate_set, state_set, input_set, joint_set
        return cls(system.A, B, E, Q, R, noise, *sets, terminal_gain)

    def replace(self, **changes: Any) -> "Problem":
        """A new problem with some arguments changed. A default terminal gain is found anew."""
        if unknown := sorted(set(changes) - set(_ARGUMENTS)):
            raise ValueError(f"replace takes {', '.join(_ARGUMENTS)}; found {', '.join(unknown)}")
        arguments = {name: getattr(self, name) for name in _ARGUMENTS}
        if self._gain_is_default:
            arguments["terminal_gain"] = None
        return Problem(**(arguments | changes))

    @cached_property
    def constraints(self) -> Polytope:
        """All limits as one polytope in (x, u): the state rows, the input rows, the joint rows."""
        x, u = np.split(np.eye(self.n_states + self.n_inputs), [self.n_states])
        both = self.state_set.preimage(x) & self.input_set.preimage(u)
        return both if self.joint_set is None else both & self.joint_set

    @cached_property
    def _limits(self) -> tuple[Limit, ...]:
        return list_limits(self)

    @cached_property
    def _scales(self) -> Scales:
        return fit_scales(self)

    def __repr__(self) -> str:
        return (
            f"Problem(states={self.n_states}, inputs={self.n_inputs}, "
            f"offsets={self.n_offsets}, limits={len(self._limits)})"
        )

    def _repr_html_(self) -> str:
        rows = [
            [name, "[" + ", ".join(map(vector_text, getattr(self, name))) + "]"]
            for name in ("A", "B", "E", "Q", "R", "terminal_gain")
        ]
        rows.append(["noise", repr(self.noise)])
        for name in ("offset_set", "rate_set"):
            low, high = map(vector_text, getattr(self, name).bounds)
            rows.append([name, f"between {low} and {high}"])
        rows.append(["limits", ",  ".join(limit.name for limit in self._limits)])
        return Table(repr(self), ["part", "value"], rows)._repr_html_()


def as_stable_gain(name: str, gain: ArrayLike, problem: Problem) -> Array:
    """A gain K for which ``A + BK`` is stable."""
    A, B = problem.A, problem.B
    K = as_matrix(name, gain, problem.n_inputs, problem.n_states)
    radius = spectral_radius(A + B @ K)
    if radius < 1 - 1e-10:
        return K
    advice = "ampc_helpers.lqr(A, B, Q, R) gives one that does."
    if spectral_radius(A - B @ K) < 1:
        advice = "-K would be stable: here u = +Kx, while dlqr elsewhere means u = -Kx. Pass -K."
    else:
        lqr(A, B, problem.Q, problem.R)  # if no gain at all would do, this says so
    raise ValueError(
        f"{name} must make A + BK stable, found spectral radius {radius:.4g}. {advice}"
    )


def require_alike(first: Problem, second: Problem, parts: Sequence[str], message: str) -> None:
    """Raise ``message``, with the name of the part filled in, if two problems differ in one."""
    for part in parts if first is not second else ():
        if not _alike(getattr(first, part), getattr(second, part)):
            raise ValueError(message.format(part))


def _alike(first: Any, second: Any) -> bool:
    if type(first) is not type(second) or first is second:
        return first is second
    if isinstance(first, Polytope):
        return _alike(first.A, second.A) and _alike(first.b, second.b)
    if isinstance(first, NoiseLaw):  # the confidence changes what is assumed, not what is drawn
        drawn = [name for name in vars(first) if name != "confidence"]
        return all(_alike(vars(first)[name], vars(second).get(name)) for name in drawn)
    return np.array_equal(first, second)


def _bounded(name: str, value: Polytope, dim: int) -> Polytope:
    if as_polytope(name, value, dim).is_empty:
        raise ValueError(f"{name} is empty. Look for a lower bound that lies above its upper one.")
    if not value.is_bounded:
        raise ValueError(f"{name} is unbounded. Give every entry an upper and a lower bound.")
    return value


def _round_origin(name: str, value: Polytope, names: list[str]) -> Polytope:
    for row in np.flatnonzero(as_polytope(name, value, len(names)).b < 0):
        raise ValueError(
            f"{name} must hold the origin, but its row {row} is "
            f"{inequality_text(value.A[row], value.b[row], names)}. The controller steers to 0: "
            "measure x and u from an operating point that meets the limits."
        )
    return value


def _input_columns(chosen: Any, labels: Sequence[str], count: int) -> list[int]:
    known = {key: index for keys in (range(count), labels) for index, key in enumerate(keys)}
    wanted = [chosen] if np.isscalar(chosen) else list(chosen)
    columns = [known[key] for key in wanted if key in known]
    if len(set(columns)) != len(wanted) or not 0 < len(columns) < count:
        raise ValueError(
            f"offset_inputs must name some, but not all, of the inputs "
            f"{list(labels) or list(range(count))}, each once; found {chosen!r}"
        )
    return columns
