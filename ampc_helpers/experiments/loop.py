"""The one closed loop. It steps a batch of runs together; a single run is a batch of one."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Mask
from .._settings import VIOLATION
from ..control.controller import Controller
from ..errors import AmpcError
from ..model.limits import binding_rows, normalised
from ..model.problem import Problem


class Record(NamedTuple):
    """What happened, with runs on the first axis. A run that stopped is NaN from there on."""

    x: Array
    u: Array
    optimal_cost: Array
    estimate: Array
    #: The bounds of each Feasible Parameter Set.
    sets: Array
    errors: dict[int, AmpcError]


def close_loop(
    controller: Controller, plant: Problem, x0: Array, offsets: Array, noise: Array
) -> Record:
    """Run ``x⁺ = A x + B u + E θ + w`` under the controller, once for each ``noise[run]``."""
    (runs, steps, _), rule = noise.shape, controller._prior._rule
    x, h, estimate = (
        np.full((runs, steps + 1, len(start)), np.nan)
        for start in (x0, rule.widest, controller._first_estimate)
    )
    x[:, 0], h[:, 0], estimate[:, 0] = x0, rule.widest, controller._first_estimate
    u, cost = np.full((runs, steps, plant.n_inputs), np.nan), np.full((runs, steps), np.nan)
    errors: dict[int, AmpcError] = {}
    memory: list[object] = []
    alive = np.arange(runs)
    for t in range(steps):
        if not alive.size:
            break
        decided = controller._decide(t, x[alive, t], h[alive, t], estimate[alive, t], memory)
        u[alive, t], cost[alive, t] = decided.u, decided.cost
        if decided.errors:
            for index, error in decided.errors.items():
                errors[int(alive[index])] = _at_step(error, t)
            stopped = list(decided.errors)
            u[alive[stopped], t] = cost[alive[stopped], t] = np.nan
            alive = np.delete(alive, stopped)
            if not alive.size:
                break

        now, applied = x[alive, t], u[alive, t]
        after = now @ plant.A.T + applied @ plant.B.T + plant.E @ offsets[t] + noise[alive, t]
        x[alive, t + 1], h[alive, t + 1], estimate[alive, t + 1] = (
            after,
            h[alive, t],
            estimate[alive, t],
        )
        if controller.estimator:
            estimate[alive, t + 1] = controller.estimator._advance(
                estimate[alive, t], now, applied, after
            )
        if controller.adaptive:
            updated, contradicted = rule.update(h[alive, t], now, applied, after)
            for run in alive[contradicted].tolist():
                errors[run] = rule.contradiction(t, h[run, t], x[run, t], u[run, t], x[run, t + 1])
            h[alive, t + 1] = np.where(contradicted[:, None], np.nan, updated)
            alive = alive[~contradicted]
    return Record(x, u, cost, estimate, h, errors)


def stage_costs(plant: Problem, x: Array, u: Array) -> Array:
    """``xᵀQx + uᵀRu`` at each step that has an input."""
    states = x[..., :-1, :]
    return np.asarray((states @ plant.Q * states).sum(axis=-1) + (u @ plant.R * u).sum(axis=-1))


def state_violations(plant: Problem, x: Array) -> Mask:
    """Whether each of ``x_1 ... x_T`` breaks each row of the state set."""
    rows, limits = plant.state_set, [item for item in plant._limits if item.kind == "state"]
    allowed = rows.b.copy()
    allowed[binding_rows(rows.A, rows.b)] += [VIOLATION * limit.size for limit in limits]
    return x[..., 1:, :] @ rows.A.T > allowed


def input_violations(plant: Problem, x: Array, u: Array) -> Mask:
    """Whether each step breaks an input limit or a joint limit."""
    limits = [limit for limit in plant._limits if limit.kind != "state"]
    rows, bounds = normalised(limits, plant.constraints.dim)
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
