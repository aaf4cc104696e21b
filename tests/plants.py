"""Plants that many tests share, and the reference figures.

`reference.json` comes from a separate, literal implementation of the paper: every row of the
Feasible Parameter Set kept, worst cases over vertices, uniform noise.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
from scipy.linalg import expm

import ampc_helpers as ampc

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())

#: Plants from the examples of other MPC tools, each credited under "source". E and the bounds on
#: the uncertainty are ours, and "first_input" comes from a separate implementation.
PUBLISHED = json.loads(Path(__file__).with_name("published_plants.json").read_text())


def within(*half_widths):
    return ampc.Polytope.box(-np.array(half_widths), half_widths)


@cache
def reference_problem(name):
    parts = dict(REFERENCE[name]["problem"])
    noise = ampc.UniformNoise(parts.pop("noise_bound"))
    sets = {key: ampc.Polytope(**value) for key, value in parts.items() if key.endswith("_set")}
    return ampc.Problem(noise=noise, **(parts | sets))


@cache
def published(name):
    """The problem, start and horizon of a published plant, as its authors typed it."""
    case = PUBLISHED[name]

    def box(letter):
        low = [-np.inf if value is None else value for value in case[f"{letter}_min"]]
        high = [np.inf if value is None else value for value in case[f"{letter}_max"]]
        return ampc.Polytope.box(low, high)

    sets = within(*case["offset"]), within(*case["rate"]), box("x"), box("u")
    problem = ampc.Problem(*(case[key] for key in "ABEQR"), ampc.UniformNoise(case["noise"]), *sets)
    if "move_limit" in case:
        problem = problem.with_moves(within(*case["move_limit"]), weight=case["move_weight"])
    return problem, np.pad(case["x0"], (0, problem.n_states - len(case["x0"]))), case["horizon"]


def chain():
    """Five unit masses on springs, sampled every 0.5 s. Both ends and the middle are driven, and
    an unknown force acts on the second."""
    springs = np.eye(5, k=1) + np.eye(5, k=-1) - 2 * np.eye(5)
    flow = np.zeros((14, 14))
    flow[:5, 5:10] = np.eye(5)
    flow[5:10] = np.hstack([springs, 0.1 * springs, np.eye(5)[:, [0, 2, 4, 1]]])
    A, B, E = np.split(expm(0.5 * flow)[:10], [10, 13], axis=1)
    sets = within(0.1), within(0.01), within(*[2.0] * 10), within(1.0, 1.0, 1.0)
    return ampc.Problem(A, B, E, 1, 1, ampc.UniformNoise(np.full(10, 0.005)), *sets)


def rescaled(parts, x, u, theta):
    """A problem's arguments with each state, input and offset multiplied by its own factor."""
    factors = {"offset_set": theta, "rate_set": theta, "state_set": x, "input_set": u}
    return {name: parts[name].preimage(np.diag(1 / by)) for name, by in factors.items()} | {
        "A": x[:, None] * parts["A"] / x,
        "B": x[:, None] * parts["B"] / u,
        "E": x[:, None] * parts["E"] / theta,
        "Q": parts["Q"] / np.outer(x, x),
        "R": parts["R"] / np.outer(u, u),
        "noise": ampc.UniformNoise(x * parts["noise"].bound),
    }


def in_units(problem, x, u, theta, cost):
    """The same problem in other units, that of the cost included."""
    joint, weights = problem.joint_set, {"Q": cost * problem.Q, "R": cost * problem.R}
    return ampc.Problem(
        **rescaled(vars(problem) | weights, x, u, theta),
        joint_set=joint and joint.preimage(np.diag(1 / np.concatenate([x, u]))),
        terminal_gain=u[:, None] * problem.terminal_gain / x,
    )


def assert_same_points(found, expected, tolerance=1e-6):
    """Each point of one cloud has a near neighbour in the other."""
    distances = np.abs(np.asarray(found)[:, None] - np.asarray(expected)).max(axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < tolerance
