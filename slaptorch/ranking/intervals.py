"""Confidence intervals for the means that experiments report."""

import numpy as np
from scipy.special import stdtrit

from slaptorch.runtime import Floats


def mean_and_margin(samples: Floats) -> tuple[Floats, Floats]:
    """The mean [...] of independent `samples` [n, ...], and half the width of its 95% confidence interval by
    Student's t. For a single sample that is NaN."""
    mean = samples.mean(axis=0)
    count = len(samples)
    if count == 1:
        return mean, np.full_like(mean, np.nan)
    return mean, stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(count)
