"""Estimates with 95 % confidence intervals."""

from math import floor, isfinite, log10
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from .._arrays import Array


class Interval(NamedTuple):
    """An estimate, and the ends of its 95 % confidence interval.

    Examples
    --------
    >>> print(Interval(25.97, 25.28, 26.66))
    25.97 [25.28, 26.66]
    >>> Interval(0.021, 0.0168, 0.026).percent()
    '2.1 % [1.7, 2.6]'
    """

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        if not isfinite(self.value):
            return "none"
        half = (self.high - self.low) / 2
        # Two digits of the half-width are worth showing, and no more of the estimate.
        digits = max(1 - floor(log10(half)), 0) if isfinite(half) and half > 0 else 99
        style = f"z.{digits}f" if digits < 8 else "z.4g"
        return f"{self.value:{style}} [{self.low:{style}}, {self.high:{style}}]"

    def percent(self) -> str:
        """As text, for a share between 0 and 1."""
        if not isfinite(self.value):
            return "none"
        style = ".2f" if 0 < self.value < 0.001 else ".1f"
        value, low, high = (format(100 * part, style) for part in self)
        return f"{value} % [{low}, {high}]"


def mean_interval(values: Array) -> Interval:
    """The mean of independent values, with Student's t interval."""
    if len(values) < 2:
        return Interval(float(values[0]) if len(values) else np.nan, -np.inf, np.inf)
    half = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return Interval(*(float(values.mean() + shift) for shift in (0, -half, half)))


def share_interval(share: float, trials: float) -> Interval:
    """A share of independent trials, with the Clopper-Pearson interval."""
    hits = share * trials
    low = betaincinv(hits, trials - hits + 1, 0.025) if share > 0 else 0.0
    high = betaincinv(hits + 1, trials - hits, 0.975) if share < 1 else 1.0
    return Interval(float(share), float(low), float(high))


def rate_interval(hits: Array, steps: Array) -> Interval:
    """The share of all steps that hit, from each run's counts.

    The steps of one run are not independent, so they count as the number of independent trials
    that would give the variance seen between runs. Where none is seen, a run counts as one.
    """
    total, runs = steps.sum(), np.count_nonzero(steps)
    if not total:
        return Interval(np.nan, 0.0, 1.0)
    rate = hits.sum() / total
    variance = ((hits - rate * steps) ** 2).sum() / total**2 * runs / max(runs - 1, 1)
    trials = rate * (1 - rate) / variance if variance > 1e-20 else runs
    return share_interval(rate, float(np.clip(trials, runs, total)))
