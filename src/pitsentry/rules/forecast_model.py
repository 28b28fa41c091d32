"""Where a series is heading.

A record is taken as the sum of reading noise, steps that stay, a rate that wanders and dies away, and a constant
rate. Their proportions are not known, so a fixed set of mixtures is tried, each weighted by how well it explains the
record (Gaussian-process regression, averaged over models). Noise alone forecasts the mean, steps alone "no change",
a constant rate a straight line. Nothing depends on the unit or the size of the values.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from pitsentry.rules.forecast_series import Array

# A wandering rate is remembered for about one stage of digging.
_RATE_MEMORY_DAYS = 30.0
# Variances as multiples of the reading noise's: steps (per day), wandering rate and constant rate (per day²).
_MIXTURES = np.array(
    [
        *product((0, 1, 30), (0, 0.1, 1, 10, 100, 1000), (0,)),
        *product((0, 1, 30), (0,), (0.01, 1, 100)),
    ],
    dtype=float,
)
_STEPS, _WANDER, _CONSTANT = _MIXTURES.T[:, :, None, None]


class Estimate(NamedTuple):
    mean: Array
    error: Array  # one standard deviation


class Projection(NamedTuple):
    readings: Estimate  # a row for each day asked for, a column for each depth
    rate: Estimate  # per day, now; one for each depth


def project(days: Array, values: Array, ahead: Array) -> Projection:
    """`days` ends at 0, the latest reading; `ahead` counts on from it. Everything is relative to that reading."""
    past, changes = days[:-1], values[:-1] - values[-1]
    covariance = _movement(past[:, None], past) + 1 + np.eye(len(past))
    precision = np.linalg.inv(covariance)
    solved = precision @ changes
    misfit = np.maximum((solved * changes).sum(axis=1), 1e-18)
    evidence = -0.5 * (np.linalg.slogdet(covariance)[1][:, None] + len(past) * np.log(misfit))
    weights = np.exp(evidence - evidence.max(axis=0))
    weights = (weights / weights.sum(axis=0))[:, None, :]
    noise = (misfit / (len(past) - 2))[:, None, :]

    def estimate(cross: Array, own: Array) -> Estimate:
        means = cross @ solved
        variances = np.maximum(own - ((cross @ precision) * cross).sum(axis=2, keepdims=True), 0) * noise
        mean = (weights * means).sum(axis=0)
        return Estimate(mean, np.sqrt((weights * (variances + (means - mean) ** 2)).sum(axis=0)))

    later, tomorrow = ahead[:, None], np.ones((1, 1))
    readings = estimate(_movement(later, past) + 1, _movement(later, later) + 2)
    rate = estimate(_drift(tomorrow, past), _drift(tomorrow, tomorrow))
    return Projection(Estimate(values[-1] + readings.mean, readings.error), Estimate(rate.mean[0], rate.error[0]))


def _movement(first: Array, second: Array) -> Array:
    """For each mixture, the covariance of the movements from day 0 to these days."""
    shared_days = (np.abs(first) + np.abs(second) - np.abs(first - second)) / 2
    covariance: Array = _STEPS * shared_days + _drift(first, second)
    return covariance


def _drift(first: Array, second: Array) -> Array:
    """The part of it that comes from a rate."""
    covariance: Array = _WANDER * (_spread(first) + _spread(second) - _spread(first - second))
    covariance += _CONSTANT * (first * second)
    return covariance


def _spread(days: Array) -> Array:
    """Half the variance of the movement that a wandering rate causes in this time."""
    memories = np.abs(days) / _RATE_MEMORY_DAYS
    spread: Array = _RATE_MEMORY_DAYS**2 * (memories + np.expm1(-memories))
    return spread
