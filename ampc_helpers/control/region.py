"""The states from which an MPC problem has a solution."""

import numpy as np
from scipy import sparse

from .._arrays import Array
from .._settings import MAX_REGION_DIMENSION, require_size
from ..geometry.hull import trace_vertices
from ..geometry.lp import LinearProgram
from ..geometry.polytope import Polytope
from .prediction import Prediction, Situation
from .program import Program


def feasible_region(model: Prediction, origin: Situation, accuracy: float) -> Polytope:
    """Project the problem's constraints onto x, by one linear program for each facet and vertex.

    ``origin`` is the situation at x = 0. The result lies inside the exact region.
    """
    n = model.n
    require_size(
        "The number of states for a feasible region",
        n,
        MAX_REGION_DIMENSION,
        "Call solve at the states that matter to you.",
    )
    program = Program(model, np.ones(len(model.bounds), dtype=bool))
    G, h = program.inequalities(origin, model.slack(origin))
    on_x = np.zeros((len(h) + len(program.targets), n))
    on_x[: len(model.bounds)] = model.row_map[:, :n]
    rows = sparse.hstack([sparse.csc_array(on_x), sparse.vstack([G, program.equalities])])
    lower = np.concatenate([np.full(len(h), -np.inf), program.targets])
    lp = LinearProgram(rows, np.concatenate([h, program.targets]), lower)

    def padded(direction: Array) -> Array:
        return np.concatenate([direction, np.zeros(program.size)])

    reach = np.array([[lp.maximise(padded(sign * e))[0] for e in np.eye(n)] for sign in (1, -1)])
    if (reach == -np.inf).any():
        return Polytope.from_vertices(np.zeros((0, n)))
    if (reach == np.inf).any():
        raise ValueError("The feasible region is unbounded. Give every state finite limits.")
    width = np.maximum(reach.sum(axis=0), 1e-6)
    corners = trace_vertices(
        lambda direction: lp.maximise_feasible(padded(direction / width))[1][:n] / width,
        n,
        accuracy,
    )
    return Polytope.from_vertices(corners * width * model.scales.state)
