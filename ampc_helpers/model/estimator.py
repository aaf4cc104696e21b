"""A point estimate of the offset, by least mean squares."""

from copy import copy

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from .._arrays import Array, Immutable, as_instance, as_number, frozen
from .._display import vector_text
from .._settings import GEOMETRY
from ..errors import SolverError
from ..geometry.polytope import Polytope
from .fps import as_offset, as_transition
from .limits import binding_rows
from .problem import Problem


class LMSEstimator(Immutable):
    """The projected filter ``θ̄⁺ = Proj_Ω(θ̄ + μ Eᵀ(x⁺ - A x - B u - E θ̄))`` of Remark 2.

    Pass it to a controller as ``estimator=``. The estimate then moves the trajectory that the
    cost is taken on. The limits are still kept for the whole Feasible Parameter Set.

    Parameters
    ----------
    problem : Problem
    mu : float
        The step size, with ``0 ≤ μ ‖E‖² < 1``. At 0 the estimate stays where it starts.
    initial : array_like, shape (p,), optional
        The default is the point of Ω nearest to 0.

    Examples
    --------
    >>> from ampc_helpers import scenarios
    >>> lms = LMSEstimator(scenarios.paper().problem, mu=0.5)
    >>> lms.update([0, 0], [0], [0.4, 3.0]).estimate
    array([0.2, 0.5])
    """

    def __init__(self, problem: Problem, mu: float, initial: ArrayLike | None = None):
        self.problem = as_instance("problem", problem, Problem)
        self.mu = as_number("mu", mu)
        gain = np.linalg.norm(problem.E, 2) ** 2
        if self.mu < 0 or self.mu * gain >= 1:
            ceiling = 1 / gain if gain else np.inf
            raise ValueError(f"mu must be at least 0 and below 1/‖E‖² = {ceiling:.4g}, found {mu}")
        if initial is None:
            initial = nearest_points(problem.offset_set, np.zeros((1, problem.n_offsets)))[0]
        #: The current estimate θ̄, shape (p,).
        self.estimate = as_offset("initial", initial, problem)

    def update(self, x: ArrayLike, u: ArrayLike, x_next: ArrayLike) -> "LMSEstimator":
        """The estimator after seeing ``x_next`` follow from ``x`` and ``u``."""
        data = as_transition(self.problem, x, u, x_next)
        other = copy(self)
        vars(other)["estimate"] = frozen(self._advance(self.estimate[None], *data)[0])
        return other

    def _advance(self, estimates: Array, x: Array, u: Array, x_next: Array) -> Array:
        problem = self.problem
        surprise = x_next - x @ problem.A.T - u @ problem.B.T - estimates @ problem.E.T
        return nearest_points(problem.offset_set, estimates + self.mu * surprise @ problem.E)

    def __repr__(self) -> str:
        return f"LMSEstimator(mu={self.mu:g}, estimate={vector_text(self.estimate)})"


def nearest_points(region: Polytope, points: Array) -> Array:
    """The Euclidean projection of each row of ``points`` onto a bounded, non-empty polytope."""
    if (np.count_nonzero(region.A, axis=1) <= 1).all():
        return np.clip(points, *region.bounds)
    kept = binding_rows(region.A, region.b)
    norms = np.linalg.norm(region.A[kept], axis=1)
    G, h = region.A[kept] / norms[:, None], region.b[kept] / norms
    size, nearest = np.abs(region.bounds).max(), points.copy()
    target = np.eye(region.dim + 1)[-1]
    for index in np.flatnonzero((points @ G.T > h).any(axis=1)):
        # The shortest step with G step ≤ -excess is the dual of a non-negative least squares.
        excess = G @ points[index] - h - 1e-14 * size
        unit = size + np.linalg.norm(points[index])
        columns = np.vstack([-G.T, excess / unit])
        residual = columns @ nnls(columns, target, maxiter=30 * len(h))[0] - target
        nearest[index] -= unit * residual[:-1] / residual[-1]
        if not (G @ nearest[index] - h <= GEOMETRY * unit).all():
            raise SolverError("The projection onto offset_set failed: the set is too degenerate.")
    return nearest
