import numpy as np
import pytest
from numpy.testing import assert_allclose

import ampc_helpers as ampc

ROOM = ampc.scenarios.room()
NOISE = ROOM.noise(0)


def test_the_loop_is_solve_apply_measure_learn():
    problem, lms = ROOM.problem, ampc.LMSEstimator(ROOM.problem, 0.5)
    mpc = ampc.StochasticMPC(problem, estimator=lms)
    run = ampc.simulate(mpc, ROOM.x0, ROOM.offsets.ravel(), NOISE)
    x, fps = ROOM.x0, ampc.FeasibleParameterSet(problem)
    for t, (theta, w) in enumerate(zip(ROOM.offsets, NOISE, strict=True)):
        plan = mpc.solve(x, fps, lms.estimate)
        assert_allclose(run.u[t], plan.u, atol=1e-6)
        assert run.optimal_cost[t] == pytest.approx(plan.cost, abs=1e-6)
        assert run.stage_cost[t] == pytest.approx(0.01 * x @ x + plan.u @ plan.u, abs=1e-5)
        after = problem.A @ x + problem.B @ plan.u + problem.E @ theta + w
        x, fps, lms = after, fps.update(x, plan.u, after), lms.update(x, plan.u, after)
        assert_allclose(run.fps[t + 1].polytope.b, fps.polytope.b, atol=1e-9)
    assert (run.x.shape, len(run.fps), run.broken_assumptions) == ((41, 2), 41, ())


@pytest.mark.parametrize("kind", [ampc.LinearFeedback, ampc.NominalMPC])
def test_controllers_that_ignore_the_offset_break_the_limit(kind):
    run = ampc.simulate(kind(ROOM.problem), ROOM.x0, ROOM.offsets, NOISE)
    assert run.violations.sum() == ((run.x[1:, 0] > 2) | (run.x[1:, 1] > 3)).sum() > 20


def test_input_violations_are_counted():
    s = ampc.scenarios.cart()
    run = ampc.simulate(ampc.LinearFeedback(s.problem), s.x0, s.offsets, s.noise(0))
    assert run.input_violations.sum() == (np.abs(run.u) > 1.5).sum() > 0


def test_an_unstable_loop_stops_before_it_overflows():
    no_feedback, calm = (
        ampc.LinearFeedback(ampc.scenarios.paper().problem, [0, 0]),
        np.zeros((4000, 2)),
    )
    run = ampc.simulate(no_feedback, [5, 1], calm, calm, on_error="stop")
    assert "diverged" in str(run.error)
    assert run.violations.all()


def kicked(step, size):
    noise = NOISE.copy()
    noise[step, 0] = size
    return noise


def test_an_infeasible_step_is_named_and_the_run_is_kept():
    mpc = ampc.RobustMPC(ROOM.problem, adaptive=False)
    with pytest.raises(ampc.InfeasibleError, match=r"At step 8: .* x1 ≤ 2 by") as caught:
        ampc.simulate(mpc, ROOM.x0, ROOM.offsets, kicked(7, 3))
    run = caught.value.run
    assert (caught.value.step, len(run.u), len(run.x), len(run.fps)) == (8, 8, 9, 9)
    assert run.broken_assumptions == ("The noise is outside its bound at step 7.",)


def test_contradicting_data_stop_an_adaptive_run():
    arguments = ampc.RobustMPC(ROOM.problem), ROOM.x0, ROOM.offsets, kicked(7, -1)
    with pytest.raises(ampc.InconsistentDataError, match="step 7"):
        ampc.simulate(*arguments)
    run = ampc.simulate(*arguments, on_error="stop")
    assert (len(run.u), len(run.x), len(run.fps)) == (8, 9, 8)
    assert "Stopped early" in repr(run)
    assert "Stopped early" in run._repr_html_()


def test_offsets_that_break_an_assumption_are_reported():
    s = ampc.scenarios.paper()
    offsets = np.outer(0.49 - 0.0395 * np.arange(28), [1, 1])
    run = ampc.simulate(
        ampc.RobustMPC(s.with_rate(0.03).problem), s.x0, offsets, 0 * offsets, on_error="stop"
    )
    assert run.broken_assumptions == (
        "The offset is outside offset_set at step 26.",
        "The offset moves faster than rate_set allows at step 0.",
    )


def test_limits_hold_on_a_true_plant_that_differs_from_the_model():
    s = ampc.scenarios.cart()
    truth = s.problem.replace(B=1.04 * s.problem.B)
    bound = s.problem.noise.bound + ampc.mismatch_bound(s.problem, [(truth.A, truth.B)])
    mpc = ampc.RobustMPC(s.problem.replace(noise=ampc.UniformNoise(bound)), 8)
    noise = np.sign(s.noise(0)) * s.problem.noise.bound
    run = ampc.simulate(mpc, s.x0, s.offsets, noise, plant=truth)
    assert_allclose(
        run.x[1], truth.A @ s.x0 + truth.B @ run.u[0] + truth.E @ s.offsets[0] + noise[0]
    )
    assert not run.violations.any()
    assert not run.input_violations.any()


def test_a_users_own_controller():
    class Cancel(ampc.Controller):
        def control(self, x, fps, estimate):
            return -2 * np.mean(fps.polytope.bounds)

    class Timid(ampc.RobustMPC):
        def control(self, x, fps, estimate):
            return super().control(x, fps, estimate) - 0.1

    run = ampc.simulate(Cancel(ROOM.problem, adaptive=True), ROOM.x0, ROOM.offsets, NOISE)
    assert_allclose(run.u[10:], -2 * ROOM.offsets[10:], atol=0.5)
    run = ampc.simulate(Timid(ROOM.problem), ROOM.x0, ROOM.offsets[:2], NOISE[:2])
    assert run.u[0, 0] == pytest.approx(-0.82)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise": NOISE.T}, "noise .* transposed"),
        ({"noise": NOISE[:5]}, r"noise .*\(40, 2\), found shape \(5, 2\)"),
        ({"offsets": ROOM.offsets.T}, "offsets .* transposed"),
        ({"offsets": []}, "no rows"),
        ({"x0": [1]}, "x0 must be a vector of length 2"),
        ({"mpc": ROOM.problem}, "mpc must be a Controller"),
        ({"on_error": "ignore"}, "on_error must be"),
    ],
)
def test_malformed_arguments(changes, message):
    good = {
        "mpc": ampc.RobustMPC(ROOM.problem),
        "x0": ROOM.x0,
        "offsets": ROOM.offsets,
        "noise": NOISE,
    }
    with pytest.raises(ValueError, match=message):
        ampc.simulate(**good | changes)


@pytest.mark.parametrize("rate", [0, 0.0395, 0.3, 1.7])
def test_a_ramp_turns_back_inside_omega(rate):
    omega = ampc.scenarios.paper().problem.offset_set
    offsets = ampc.scenarios.ramp([0.49, 0.2], [-rate, -rate], 200, omega)
    assert omega.contains(offsets).all()
    assert np.abs(np.diff(offsets, axis=0)).max() <= rate + 1e-12
    assert rate > 1 or offsets[1, 0] == pytest.approx(0.49 - rate)
