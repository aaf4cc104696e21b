"""Every entry of reference.json, through both back ends."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plants import REFERENCE, assert_same_points, reference_problem

import ampc_helpers as ampc

ENTRIES = [
    pytest.param(name, entry, id=f"{name}-{entry['kind']}-{entry['adaptive']}")
    for name, case in REFERENCE.items()
    for entry in case["controllers"]
]
BACKENDS = pytest.mark.parametrize("backend", ["fast", "cvxpy"])


def build(name, entry, horizon, backend="fast"):
    options = {"horizon": horizon, "adaptive": entry["adaptive"], "backend": backend}
    if entry["kind"] == "robust":
        return ampc.RobustMPC(reference_problem(name), **options)
    return ampc.StochasticMPC(reference_problem(name), alpha=entry["alpha"], **options)


@pytest.mark.parametrize("name", REFERENCE)
def test_terminal_cost(name):
    assert_allclose(reference_problem(name).terminal_cost, REFERENCE[name]["terminal_cost"], 1e-7)


@pytest.mark.parametrize(("name", "entry"), ENTRIES)
def test_terminal_set_and_backoff(name, entry):
    mpc = build(name, entry, 1)
    assert_same_points(mpc.terminal_set.vertices, entry["terminal_set_vertices"])
    if "backoff" in entry:
        assert_allclose(mpc.backoff, entry["backoff"], atol=1e-8)


@BACKENDS
@pytest.mark.parametrize(("name", "entry"), ENTRIES)
def test_first_plans(name, entry, backend):
    for expected in entry["first_plans"]:
        mpc = build(name, entry, expected["horizon"], backend)
        if expected["feasible"]:
            plan = mpc.solve(REFERENCE[name]["x0"])
            assert_allclose(plan.u, expected["u"], atol=1e-5)
            assert plan.cost == pytest.approx(expected["cost"], rel=1e-6)
        else:
            with pytest.raises(ampc.InfeasibleError):
                mpc.solve(REFERENCE[name]["x0"])


@BACKENDS
@pytest.mark.parametrize(("name", "entry"), ENTRIES)
def test_closed_loop(name, entry, backend):
    case, expected = REFERENCE[name], entry["closed_loop"]
    mpc = build(name, entry, expected["horizon"], backend)
    run = ampc.simulate(mpc, case["x0"], case["offsets"], case["noise"])
    assert_allclose(run.x, expected["x"], atol=1e-4)
    assert_allclose(run.u, expected["u"], atol=1e-4)
    final = case["final_fps_vertices"] if entry["adaptive"] else mpc.problem.offset_set.vertices
    assert_same_points(run.fps[-1].polytope.vertices, final)


@pytest.mark.parametrize("name", ["paper", "room", "cart"])
def test_scenarios_are_the_reference_plants(name):
    scenario, expected = getattr(ampc.scenarios, name)(), reference_problem(name)
    for part in ("A", "B", "E", "Q", "R", "terminal_gain"):
        assert_allclose(getattr(scenario.problem, part), getattr(expected, part), atol=1e-9)
    for part in ("offset_set", "rate_set", "state_set", "input_set"):
        assert np.array_equal(getattr(scenario.problem, part).A, getattr(expected, part).A)
        assert np.array_equal(getattr(scenario.problem, part).b, getattr(expected, part).b)
    assert_allclose(scenario.problem.noise.bound, expected.noise.bound)
    assert_allclose(scenario.x0, REFERENCE[name]["x0"])
    assert_allclose(scenario.offsets[:8], REFERENCE[name]["offsets"], atol=1e-9)
