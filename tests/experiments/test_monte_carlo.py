import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plants import within
from scipy import stats

import ampc_helpers as ampc
from ampc_helpers.experiments.statistics import rate_interval

ROOM = ampc.scenarios.room()
PAIR = {
    "robust": ampc.RobustMPC(ROOM.problem),
    "stochastic": ampc.StochasticMPC(ROOM.problem, 6, 0.8),
}


def study_of(controllers=PAIR, s=ROOM, **options):
    return ampc.monte_carlo(controllers, s.x0, s.offsets, **{"progress": False} | options)


@pytest.fixture(scope="module")
def study():
    return study_of()


@pytest.mark.parametrize(
    ("name", "costs", "error", "rates"),
    [
        ("paper", [251.2, 251.6, 250.4, 249.3], 1.2, [0, 0, 0, 0]),
        ("room", [34.3, 26.0, 24.8, 23.7, 21.7], 0.35, [0, 0, 0.003, 0.021, 0.123]),
    ],
)
def test_the_table_of_a_separate_implementation(name, costs, error, rates):
    s = getattr(ampc.scenarios, name)()
    controllers = [ampc.RobustMPC(s.problem, adaptive=False), ampc.RobustMPC(s.problem)]
    controllers += [ampc.StochasticMPC(s.problem, alpha=a) for a in (0.4, 0.8, [0.4, 0, 0, 0])]
    outcomes = study_of(dict(enumerate(controllers)), s).values()
    for outcome, cost, rate in zip(outcomes, costs, rates, strict=False):
        # Two independent studies differ by √2 standard errors.
        assert outcome.mean_cost.value == pytest.approx(cost, abs=3 * np.sqrt(2) * error)
        assert outcome.violation_rate.value == pytest.approx(rate, abs=3 * np.sqrt(2 * rate / 4000))
    means = [outcome.mean_cost.value for outcome in outcomes]
    assert_allclose(np.diff(means[: len(costs)]), np.diff(costs), atol=0.4)


@pytest.mark.parametrize("name", ["paper", "room", "cart"])
def test_batched_runs_equal_single_runs_of_the_reference(name):
    s = getattr(ampc.scenarios, name)()
    study = study_of({"fast": ampc.StochasticMPC(s.problem)}, s, runs=60)
    for index in (17, 59):
        reference = ampc.StochasticMPC(s.problem, backend="cvxpy")
        run = ampc.simulate(reference, s.x0, s.offsets, study.noise[index])
        assert_allclose(study["fast"].u[index], run.u, atol=1e-4)
        assert study["fast"].cost[index] == pytest.approx(run.cost, rel=1e-5)
        assert_allclose(study.run("fast", index).x, run.x, atol=1e-4)


def test_a_run_depends_on_the_seed_and_its_index_alone(study):
    few = study_of(runs=7)
    assert_array_equal(few.noise, study.noise[:7])
    assert_allclose(few["stochastic"].x, study["stochastic"].x[:7], atol=1e-7)
    assert len(np.unique(study.noise)) == study.noise.size
    assert not np.isin(study_of(runs=7, seed=1).noise, study.noise).any()
    assert_array_equal(study_of(runs=7, seed=np.random.default_rng(0)).noise, few.noise)


def test_batches_grow_into_the_whole_study(study):
    parts = list(ampc.monte_carlo_batches(PAIR, ROOM.x0, ROOM.offsets))
    assert [part.runs for part in parts] == [10, 50, 100]
    for part in parts:
        assert_allclose(part["robust"].u, study["robust"].u[: part.runs], atol=1e-7)


def test_intervals_match_scipy(study):
    robust, stochastic = study.values()
    paired = stats.ttest_rel(stochastic.cost, robust.cost).confidence_interval()
    assert_allclose(study.cost_difference("stochastic", "robust")[1:], paired)
    assert_allclose(robust.mean_cost[1:], stats.ttest_1samp(robust.cost, 0).confidence_interval())
    hit = int((stochastic.x[:, :, 0] > 2).any(axis=1).sum())
    assert_allclose(stochastic.runs_with_violation[1:], stats.binomtest(hit, 100).proportion_ci())
    assert stochastic.violation_rate.value == pytest.approx((stochastic.x[:, 1:, 0] > 2).mean())


def test_the_rate_interval_covers_when_steps_are_dependent():
    rng = np.random.default_rng(0)
    hits = rng.binomial(40, rng.beta(1, 9, (1000, 100)))
    intervals = np.array([rate_interval(study, np.full(100, 40)) for study in hits])
    assert 0.93 < ((intervals[:, 1] < 0.1) & (intervals[:, 2] > 0.1)).mean() < 0.98


def test_runs_that_stop_are_counted_in_the_open():
    timid = ROOM.problem.replace(noise=ampc.UniformNoise([0.29, 0.02]), offset_set=within(0.6))
    controllers = {"fixed": ampc.RobustMPC(timid, adaptive=False), "learns": ampc.RobustMPC(timid)}
    study = study_of(controllers | PAIR, plant=ROOM.problem)
    fixed = study["fixed"]
    assert 0 < fixed.infeasible.sum() == len(fixed.errors) < 100
    assert_array_equal(np.isnan(fixed.cost), fixed.infeasible)
    for index, error in fixed.errors.items():
        assert fixed.x[index, error.step, 0] > 2
        assert np.isnan(fixed.u[index, error.step :]).all()
    assert fixed.runs_with_violation.value >= fixed.infeasible.mean()
    for text in repr(study), study._repr_html_():
        assert f"{len(fixed.errors)} infeasible" in text
        assert "contradicted the FPS" in text
        assert "No guarantee for fixed" in text


def test_a_study_in_which_nothing_runs_still_has_a_table():
    s = ampc.scenarios.cart()
    assert "3 infeasible" in repr(study_of({"short": ampc.RobustMPC(s.problem, 1)}, s, runs=3))


def test_the_progress_bar(capsys):
    study_of(runs=2, progress=True)
    assert "Monte Carlo" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs must be"),
        ({"runs": 10**9}, "past the limit"),
        ({"seed": -1}, "seed must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"controllers": list(PAIR.values())}, "must map names to controllers"),
        ({"controllers": {"a": ROOM.problem}}, r"controllers\['a'\] must be a Controller"),
        ({"controllers": PAIR | {"b": ampc.RobustMPC(ROOM.problem.replace(R=2))}}, "differ in R"),
    ],
)
def test_malformed_studies(options, message):
    with pytest.raises(ValueError, match=message):
        study_of(**options)
