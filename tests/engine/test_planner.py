"""The engine against the CVXPY form of the method, and what happens when a solver lets us down."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from plants import REFERENCE, chain, published, reference_problem
from random_plants import edge_state, hostile_disturbances, random_controller, random_problem

import ampc_helpers as ampc
from ampc_helpers import _progress
from ampc_helpers._engine import rows, solvers

X0 = REFERENCE["skewed"]["x0"]


def compare_backends(seed):
    """Returns how many of the states tried were feasible."""
    rng = np.random.default_rng(seed)
    problem = random_problem(rng)
    fast, slow = (
        random_controller(np.random.default_rng(seed), problem, b) for b in ("fast", "cvxpy")
    )
    edge = edge_state(rng, fast)
    run = ampc.simulate(fast, edge, *hostile_disturbances(rng, problem, 3))
    feasible = 0
    for x, t in [(edge, 0), (1.3 * edge, 0), (run.x[1], 1), (edge, 3), (1.1 * edge, 3)]:
        known = x, run.fps[t], run.estimate[t] if fast.estimator else None
        try:
            plan = fast.solve(*known)
        except ampc.InfeasibleError as error:
            assert cvxpy_finds_no_plan(slow, *known), error
            continue
        expected = slow.solve(*known)
        assert_allclose(plan.u, expected.u, atol=1e-4)
        assert_allclose(
            plan.nominal_inputs, expected.nominal_inputs, atol=1e-4 * (1 + np.abs(x).max())
        )
        assert plan.cost == pytest.approx(expected.cost, rel=1e-6, abs=1e-7)
        feasible += 1
    return feasible


def cvxpy_finds_no_plan(mpc, *known):
    """CVXPY's own answer, and not that of the diagnosis that the back ends share."""
    return next(mpc._cvxpy.solutions(mpc._program, *mpc._knowledge(*known)[1]), None) is None


@settings(derandomize=True, database=None, deadline=None, max_examples=25)
@given(st.integers(0, 10**6))
def test_the_backends_agree_on_random_problems(seed):
    assert compare_backends(seed) >= 2


@pytest.mark.parametrize(
    ("name", "x"), [("cart", [-9.5, -0.5]), ("cart", [4, 2.5]), ("skewed", X0)]
)
def test_the_backends_agree_at_a_long_horizon(name, x):
    fast, slow = (ampc.RobustMPC(reference_problem(name), 12, backend=b) for b in ("fast", "cvxpy"))
    assert_allclose(fast.solve(x).v, slow.solve(x).v, atol=1e-4)


def test_the_backends_agree_where_most_of_the_feedback_is_free():
    x = [-0.68, -0.14, -0.11, 0.36, 0.14, 0.24, -0.44, -0.09, 0.52, 1.0]
    fast, slow = (ampc.RobustMPC(chain(), 6, backend=b) for b in ("fast", "cvxpy"))
    assert_allclose(slow.solve(x).u, fast.solve(x).u, atol=1e-5)


def test_projection_is_exact_where_it_claims_to_be():
    rng = np.random.default_rng(0)
    G, h = rng.normal(size=(8, 4)), rng.normal(0.5, 1, (40, 8))
    G[7] = 2 * G[0]
    s, found = solvers.project_batch(G, h)
    assert 10 < found.sum() < 40
    y, bound = cp.Variable(4), cp.Parameter(8)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(y)), [G @ y <= bound])
    for bound.value, shortest in zip(h[found], s[found], strict=True):
        problem.solve(cp.CLARABEL)
        assert_allclose(shortest, y.value, atol=1e-4)


def silent(qp, **_):
    """A solver that always gives up."""


def careless(qp, **_):
    """A solver that calls the unconstrained optimum a solution."""
    return solvers.Optimum(np.append(-1e3 * qp.q[: qp.free], qp.q[qp.free :]), np.zeros(len(qp.h)))


@pytest.fixture
def hard():
    """A controller and a state at which rows compete for the feedback, so that it takes a QP."""
    problem, x0, horizon = published("double_integrator")
    return ampc.RobustMPC(problem, horizon), x0


@pytest.mark.parametrize("broken", [silent, careless])
def test_clarabel_takes_over_from_piqp(monkeypatch, hard, broken):
    (mpc, x), calls = hard, []
    expected = mpc.solve(x).v
    monkeypatch.setattr(rows, "solve_by_piqp", lambda *qp, **_: calls.append(1) or broken(*qp))
    assert_allclose(mpc.solve(x).v, expected, atol=1e-6)
    assert calls


@pytest.mark.parametrize("solve", [solvers.solve_by_piqp, solvers.solve_by_clarabel])
def test_a_rescaled_attempt_alone_finds_the_plan(monkeypatch, hard, solve):
    mpc, x = hard
    expected = ampc.RobustMPC(mpc.problem, mpc.horizon, backend="cvxpy").solve(x)
    monkeypatch.setattr(rows, "solve_by_piqp", silent)
    monkeypatch.setattr(rows, "solve_by_clarabel", silent)
    monkeypatch.setattr(rows, "rescaled", lambda _, qp: solvers.rescaled(solve, qp))
    assert_allclose(mpc.solve(x).v, expected.v, atol=1e-5)


def test_a_feasible_problem_gets_hundreds_of_iterations(monkeypatch, hard):
    (mpc, x), allowed = hard, []
    expected = mpc.solve(x).v

    class Slow(solvers.piqp.SparseSolver):
        def solve(self):
            allowed.append(self.settings.max_iter)
            return super().solve() if self.settings.max_iter >= 500 else None

    monkeypatch.setattr(solvers.piqp, "SparseSolver", Slow)
    monkeypatch.setattr(rows, "solve_by_clarabel", silent)
    assert_allclose(mpc.solve(x).v, expected, atol=1e-6)
    assert min(allowed) < 500 <= max(allowed)


@pytest.mark.parametrize("broken", [silent, careless])
def test_a_failed_solve_is_neither_a_plan_nor_infeasibility(monkeypatch, hard, broken):
    monkeypatch.setattr(rows, "solve_by_piqp", broken)
    monkeypatch.setattr(rows, "solve_by_clarabel", broken)
    mpc, x = hard
    with pytest.raises(ampc.SolverError):
        mpc.solve(x)
    outcome = ampc.monte_carlo({"mpc": mpc}, x, np.zeros((3, mpc.problem.n_offsets)), runs=2)["mpc"]
    assert not outcome.completed.any()
    assert not outcome.infeasible.any()


def test_a_long_solve_shows_that_it_works_and_survives_an_interrupt(monkeypatch, capsys, hard):
    mpc, x = hard
    expected = mpc.solve(x)

    def interrupted(qp):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(_progress, "PATIENCE", 0)
        patch.setattr(rows, "solve_by_piqp", interrupted)
        with pytest.raises(KeyboardInterrupt):
            mpc.solve(x)
    assert "Solving an MPC problem" in "".join(capsys.readouterr())
    assert (mpc.solve(x).M == expected.M).all()
