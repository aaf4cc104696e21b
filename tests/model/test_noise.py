import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ampc_helpers as ampc

BOUND = np.array([0.3, 0.1, 0.2])
LAWS = [
    ampc.UniformNoise(BOUND),
    ampc.TruncatedGaussianNoise([0.1, 0.2, 0.05], BOUND),
    ampc.EmpiricalNoise(BOUND * (2 * np.random.default_rng(1).beta(2, 5, (5000, 3)) - 1), BOUND),
]


@pytest.mark.parametrize("risk", [1e-4, 0.01, 0.1, 0.5])
def test_slanted_uniform_quantile_is_that_of_a_triangle(risk):
    found = ampc.UniformNoise([1, 2]).quantile([2, -1], 1 - risk)
    assert found == pytest.approx(4 - np.sqrt(32 * risk), abs=1e-5)


def test_truncated_gaussian_matches_scipy():
    noise, law = ampc.TruncatedGaussianNoise(0.2, [0.3, 1]), stats.truncnorm(-1.5, 1.5, scale=0.2)
    assert noise.quantile([-2, 0], 0.9) == pytest.approx(2 * law.ppf(0.9))
    assert_allclose(noise.cdf([1, 0], [-0.1, 0.25]), law.cdf([-0.1, 0.25]), atol=1e-7)


def test_a_loose_bound_leaves_the_gaussian_quantile():
    noise = ampc.TruncatedGaussianNoise([3e-4, 4e-4], [100, 100])
    assert noise.quantile([1, 1], 0.99) == pytest.approx(5e-4 * stats.norm.ppf(0.99), rel=1e-5)


@pytest.mark.parametrize("noise", LAWS, ids=repr)
@pytest.mark.parametrize("direction", [[1, 0, 0], [0, -1, 0], [1, -2, 0.5], [1, 1e-9, 0]])
def test_quantile_and_cdf_agree_with_samples(noise, direction):
    draws = noise.sample(100_000, seed=0)
    assert (np.abs(draws) <= BOUND).all()
    for probability in (0.3, 0.9):
        quantile = noise.quantile(direction, probability)
        assert (draws @ direction <= quantile).mean() == pytest.approx(probability, abs=0.006)
        assert noise.cdf(direction, quantile) == pytest.approx(probability, abs=1e-3)
    assert noise.quantile(direction, 1) == pytest.approx(np.abs(direction) @ BOUND)


def test_entries_without_noise():
    for noise in ampc.UniformNoise([0, 1]), ampc.TruncatedGaussianNoise([0, 1], [0, 1]):
        assert noise.quantile([1, 0], 0.9) == 0
        assert noise.quantile([5, 1], 0.9) == noise.quantile([0, 1], 0.9) > 0
        assert not noise.sample(5, seed=0)[:, 0].any()


def test_a_confident_quantile_covers_the_true_one_that_often():
    logs = np.random.default_rng(0).random((2000, 60))

    def covered(confidence):
        return np.mean(
            [ampc.EmpiricalNoise(log, 1, confidence).quantile(1, 0.9) >= 0.9 for log in logs]
        )

    assert 0.8 <= covered(0.8) < 0.9
    assert covered(None) < 0.5


def test_too_few_samples_give_the_worst_case():
    # The largest of n samples is above the 0.9 quantile with probability 1 - 0.9ⁿ.
    assert ampc.EmpiricalNoise(np.full(28, 0.1), 1, 0.95).quantile(1, 0.9) == 1
    assert ampc.EmpiricalNoise(np.full(29, 0.1), 1, 0.95).quantile(1, 0.9) == 0.1


def test_dataframes_give_the_same_law():
    frame = pd.DataFrame(LAWS[2].samples, columns=["a", "b", "c"])
    for table in frame, frame.astype("Float64"), frame.astype(object):
        assert ampc.EmpiricalNoise(table, BOUND).quantile([1, 1, 1], 0.9) == LAWS[2].quantile(
            [1, 1, 1], 0.9
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ampc.UniformNoise([0.1, -0.1]), "bound must hold"),
        (lambda: ampc.UniformNoise([np.inf]), "bound must hold finite"),
        (lambda: ampc.TruncatedGaussianNoise(0, [1]), "std must be positive"),
        (lambda: ampc.TruncatedGaussianNoise([1, 1], BOUND), "std must be a vector of length 3"),
        (lambda: ampc.EmpiricalNoise([0.5, 2], 1), r"row 1 has 2 .* at least \[2\]"),
        (lambda: ampc.EmpiricalNoise(np.zeros((3, 9)), BOUND), "transposed"),
        (lambda: ampc.EmpiricalNoise(np.zeros((0, 3)), BOUND), "at least one row"),
        (
            lambda: ampc.EmpiricalNoise(pd.DataFrame({"w": [0.1, None]}), 1),
            r"NaN at index \[1, 0\]",
        ),
        (lambda: ampc.EmpiricalNoise(pd.DataFrame({"w": ["0,1"]}), 1), "real numbers"),
        (lambda: ampc.EmpiricalNoise([0.5], 1, confidence=95), "confidence must lie"),
        (lambda: LAWS[0].quantile([1, 0, 0], 90), "probability must be"),
        (lambda: LAWS[0].sample(5, None), "seed must be"),
    ],
)
def test_malformed_noise(call, message):
    with pytest.raises(ValueError, match=message):
        call()
