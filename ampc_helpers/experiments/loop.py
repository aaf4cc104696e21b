"""The one closed loop. It steps a batch of runs together; a single run is a batch of one."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Mask
from .._engine import Knowledge
from .._settings import VIOLATION
from ..errors import AmpcError
from ..geometry.frame import binding_rows
from ..method import fps
from ..method.controller import Controller, decide
from ..method.estimator import advance
from ..model.limits import limits_of, stacked
from ..model.offsets import offset_sets
from ..model.problem import Problem
from ..model.steady import SteadyStates

#: Beyond this a cost would soon overflow, and a NaN state would pass for one within its limits.
_DIVERGED = 1e100


class Record(NamedTuple):
    """What happened, with runs on the first axis. A run that stopped is NaN from there on."""

    x: Array
    u: Array
    errors: dict[int, AmpcError]
    #: The first run's nominal offsets, bounds of its Feasible Parameter Sets, and optimal costs.
    estimates: list[Array]
    sets: list[Array]
    optimal_costs: list[float]


def close_loop(
    controller: Controller,
    plant: Problem,
    x0: Array,
    offsets: Array,
    noise: Array,
    setpoints: Array,
) -> Record:
    """Run ``x⁺ = A x + B u + E θ + w`` under the controller, once for each ``noise[run]``."""
    (runs, steps, n), problem, lms = noise.shape, controller.problem, controller.estimator
    sets, first = offset_sets(problem), lms.estimate if lms else np.zeros(problem.n_offsets)
    states, inputs = (
        np.full((runs, steps + 1, n), np.nan),
        np.full((runs, steps, plant.n_inputs), np.nan),
    )
    record = Record(states, inputs, {}, [first], [sets.widest], [])
    states[:, 0] = x0
    # These hold one row for each run that is still going.
    alive = np.arange(runs)
    x, h, estimate = (np.tile(start, (runs, 1)) for start in (x0, sets.widest, first))
    memory: list[object] = []
    for t in range(steps):
        known = Knowledge(x, h, estimate, np.tile(setpoints[t], (len(x), 1)))
        u, cost, errors = decide(controller, t, known, memory)
        for i in np.flatnonzero(np.abs(x).max(axis=1) > _DIVERGED).tolist():
            errors[i] = AmpcError("The state has diverged: the closed loop is unstable.")
        if errors:
            record.errors.update({int(alive[i]): _at_step(error, t) for i, error in errors.items()})
            going = np.delete(np.arange(len(alive)), list(errors))
            alive, u, cost = alive[going], u[going], cost[going]
            x, h, estimate = x[going], h[going], estimate[going]
            if not alive.size:
                break

        x_next = x @ plant.A.T + u @ plant.B.T + plant.E @ offsets[t] + noise[alive, t]
        inputs[alive, t], states[alive, t + 1] = u, x_next
        if lms:
            estimate = advance(lms, estimate, x, u, x_next)
        if alive[0] == 0:
            record.estimates.append(estimate[0].copy())
            record.optimal_costs.append(cost[0])

        if controller.adaptive:
            h_next, contradicted = fps.update(problem, h, x, u, x_next)
            for i in np.flatnonzero(contradicted).tolist():
                record.errors[int(alive[i])] = sets.contradiction(t, h[i], x[i], u[i], x_next[i])
            going = np.flatnonzero(~contradicted)
            alive, x_next, h, estimate = alive[going], x_next[going], h_next[going], estimate[going]
            if not alive.size:
                break
        if alive[0] == 0:
            record.sets.append(h[0].copy())
        x = x_next
    return record


def stage_costs(plant: Problem, x: Array, u: Array, C: Array | None, setpoints: Array) -> Array:
    """``xᵀQx + uᵀRu`` at each step that has an input, measured from rest at its set-point."""
    states = x[..., :-1, :]
    if C is not None:
        rest = SteadyStates(plant, C).resting_pairs(setpoints)
        states, u = states - rest[:, : plant.n_states], u - rest[:, plant.n_states :]
    return np.asarray((states @ plant.Q * states).sum(axis=-1) + (u @ plant.R * u).sum(axis=-1))


def state_violations(plant: Problem, x: Array) -> Mask:
    """Whether each of ``x_1 ... x_T`` breaks each row of the state set."""
    rows, limits = plant.state_set, [item for item in limits_of(plant) if item.kind == "state"]
    allowed = rows.b.copy()
    allowed[binding_rows(rows.A, rows.b)] += [VIOLATION * limit.size for limit in limits]
    return x[..., 1:, :] @ rows.A.T > allowed


def input_violations(plant: Problem, x: Array, u: Array) -> Mask:
    """Whether each step breaks an input limit or a joint limit."""
    limits = [limit for limit in limits_of(plant) if limit.kind != "state"]
    rows, bounds = stacked(limits, plant.constraints.dim)
    pairs = np.concatenate([x[..., :-1, :], u], axis=-1)
    return np.asarray((pairs @ rows.T > bounds + VIOLATION).any(axis=-1))


def broken_assumptions(problem: Problem, offsets: Array, noise: Array) -> tuple[str, ...]:
    """A sentence for each assumed bound that these offsets and this noise do not respect."""
    if offsets.shape[1] != problem.n_offsets:
        return ("The plant's offset is not the one that the controller models.",)
    loud = np.abs(noise) > problem.noise.bound * (1 + VIOLATION)
    # The difference of two offsets carries their rounding, which a rate of 0 must forgive.
    rate, size = problem.rate_set, np.abs(offsets).max(axis=0, initial=0.0)
    allowed = rate.b + VIOLATION * np.abs(rate.b) + 1e-9 * np.abs(rate.A) @ size
    checks = {
        "The offset is outside offset_set": ~np.atleast_1d(problem.offset_set.contains(offsets)),
        "The offset moves faster than rate_set allows": (
            np.diff(offsets, axis=0) @ rate.A.T > allowed
        ).any(axis=1),
        "The noise is outside its bound": loud.reshape(-1, *loud.shape[-2:]).any(axis=(0, 2)),
    }
    return tuple(f"{text} at step {bad.argmax()}." for text, bad in checks.items() if bad.any())


def _at_step(error: AmpcError, step: int) -> AmpcError:
    stamped = type(error)(f"At step {step}: {error}")
    stamped.step = step
    return stamped
