"""Whether a result's bias deserves a column: it must be large, and more than noise."""

from collections.abc import Sequence

import numpy as np

from .._exceptions import JackknifeWarning
from .._inference.moments import Moments
from .._typing import Array, FloatOrArray

_MIN_BIAS_IN_SE = 0.1
_MIN_BIAS_IN_NOISE = 3  # Noise passes this in about one row of 370.
# With one of these findings, the mean of the shifts is no bias.
_SPOIL_THE_BIAS = {
    "few_values",
    "grows_with_n",
    "noisy_bias",
    "not_converged",
    "not_smooth",
    "rounding",
    "zero_se",
}


def is_worth_showing(bias: Array, se: Array, noise_in_se: FloatOrArray = 0.0) -> bool:
    """Whether some component's bias stands out from its standard error, and from its own noise."""
    least = np.maximum(_MIN_BIAS_IN_SE, _MIN_BIAS_IN_NOISE * noise_in_se)
    has_error = se > 0
    return bool(np.any(has_error & (np.abs(bias) > least * np.where(has_error, se, 1))))


def noise_of_jackknife(moments: Moments, is_exact: bool) -> float:
    """The noise in a jackknife's bias, in standard errors.

    Where each unit is deleted once, the linear parts of the shifts cancel, and a smooth statistic
    has no noise left. Many units are deleted at a time because the statistic may be rough, unless a
    shortcut shows that it is not. The full fit is then as noisy as a replicate. All the shifts
    share that noise, and the bias is h - 1 times it, while the se is the root of h - 1 times it.
    """
    weighting = moments.weighting
    if weighting.is_separate and (is_exact or weighting.sizes.max() == 1):
        return 0.0
    return float(np.sqrt(moments.factor))


def with_spoilt_components(
    noise_in_se: float, names: Array, findings: Sequence[JackknifeWarning]
) -> Array:
    """That noise for each component, or infinity where a finding spoils its bias."""
    noise = np.full(len(names), noise_in_se)
    for finding in findings:
        if finding.code in _SPOIL_THE_BIAS:
            concerned = set(finding.components or names)
            noise[[name in concerned for name in names]] = np.inf
    return noise
