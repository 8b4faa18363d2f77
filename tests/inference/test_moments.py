"""The moments of many replicates, which are summed in runs. Oracle: Tukey's formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skjack._inference.moments import Moments, Part, Weighting


@pytest.mark.parametrize("count", [7, 201, 1000, 150_000])
@pytest.mark.parametrize("offset", [0, 0.9, 1.1, 1e6])
@pytest.mark.parametrize("center", ["mean", "estimate"])
def test_the_variance_and_the_large_deviations(rng, count, offset, center):
    shifts = rng.normal(size=(count, 2))
    shifts[-1, 1] = 10 * count**0.5
    shifts += offset
    weighting = Weighting("units", np.ones(1), [Part(slice(None), count)])
    moments = Moments(shifts, weighting, center)
    deviations = (shifts - shifts.mean(axis=0) * (center == "mean")) * (1 - 1 / count) ** 0.5
    se = np.linalg.norm(deviations, axis=0)
    assert_allclose(moments.se, se, rtol=1e-11)
    assert_allclose(moments.bias, (count - 1) * shifts.mean(axis=0), rtol=1e-10)
    expected = map(tuple, np.argwhere(np.abs(deviations) > 0.6 * se))
    assert sorted(moments.beyond(0.6 * se)) == sorted(expected)
