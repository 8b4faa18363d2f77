"""The variance of a bagged prediction, from its members alone (Wager, Hastie and Efron, 2014).

It is the mean of the jackknife-after-bootstrap and the infinitesimal jackknife, less their Monte
Carlo bias. With few members that is very noisy, and often negative. So it is taken as a ratio to
the variance between the members, and shrunk towards that ratio's mean.
"""

from dataclasses import dataclass

import numpy as np

from .._batches import batch_slices
from .._typing import Array

# These three constants were chosen by the study of forests in benchmarks/coverage.
_MIN_MEMBERS = 30
_MAX_NOISE_SHARE = 0.5  # With more noise than this in the mean ratio, the user is warned.
_ROW_NOISE_FACTOR = 1.3  # One row's ratio has a noise of this times sqrt(2 n) / members.

_MIN_UNSEEN_SHARE = 1 / 30  # The mean of fewer members than this is mostly Monte Carlo noise.
_BATCH_COUNTS = 2**21  # As float64, these take 16 MiB.


@dataclass
class BaggedVariance:
    """What a bagged model needs to give standard errors.

    Predictions have the shape (rows, members, columns).
    """

    form: Array  # (members, members). The raw variance is this quadratic form of centred members.
    rho: Array  # The mean ratio, for each column.
    sigma: float  # The Monte Carlo noise of one row's ratio.
    min_between: Array  # The floor of the variance between members, for rows where all agree.
    is_noisy: bool

    @classmethod
    def of(cls, counts: Array, predictions: Array) -> "BaggedVariance":
        """From how often each member drew each row, of shape (rows, members).

        The predictions must be for made-up rows. Rows that the members have seen would overstate
        the ratio.
        """
        n_rows, n_members = counts.shape
        form = _quadratic_form(counts)

        between = predictions.var(axis=1)
        rho, noise = np.zeros((2, predictions.shape[2]))
        for k in np.flatnonzero(between.any(axis=0)):
            used = predictions[between[:, k] > 0, :, k]
            scaled = (used - used.mean(axis=1, keepdims=True)) / used.std(axis=1, keepdims=True)
            products = form * (scaled.T @ scaled) / len(scaled)
            rho[k] = products.sum()
            noise[k] = np.sqrt(2 * np.square(products).sum())

        noise_share = np.median(noise / np.maximum(rho + 1 / n_members, 1e-9))
        return cls(
            form,
            rho=np.maximum(rho, noise / 2) + 1e-12,
            sigma=_ROW_NOISE_FACTOR * np.sqrt(2 * n_rows) / n_members,
            min_between=between.mean(axis=0) / n_members + np.finfo(float).tiny,
            is_noisy=bool(n_members < _MIN_MEMBERS or noise_share > _MAX_NOISE_SHARE),
        )

    def se(self, predictions: Array) -> Array:
        """The standard error of each bagged prediction, of shape (rows, columns).

        With v the variance between B members, and r the raw variance over v, the variance is
        v (max(rho + (r - rho) rho^2 / (rho^2 + 4 sigma^2), rho / 4) + 1 / B).
        """
        n_members = len(self.form)
        centred = (predictions - predictions.mean(axis=1, keepdims=True)).swapaxes(1, 2)
        between = np.maximum(np.square(centred).mean(axis=2), self.min_between)
        flat = centred.reshape(-1, n_members)
        ratio = np.einsum("rb,rb->r", flat @ self.form, flat).reshape(between.shape) / between

        trust = self.rho**2 / (self.rho**2 + 4 * self.sigma**2)
        ratio = np.maximum(self.rho + trust * (ratio - self.rho), self.rho / 4)
        return np.asarray(np.sqrt((ratio + 1 / n_members) * between))


def are_uneven(counts: Array) -> bool:
    """Whether the members drew some rows more often than others, as they do by weights."""
    between, within = _count_variances(counts)
    # Among even draws, the rows' mean counts have the variance `within` / (members - 1).
    return bool(between * (counts.shape[1] - 1) > within * (1 + 6 * np.sqrt(2 / len(counts))))


def _count_variances(counts: Array) -> tuple[float, float]:
    """The variance of the counts between rows, and that between the members within a row."""
    squares = np.einsum("nb,nb->", counts, counts, dtype=np.float64) / counts.size
    row_means = counts.mean(axis=1)
    return float(row_means.var()), float(squares - np.square(row_means).mean())


def _quadratic_form(counts: Array) -> Array:
    """The matrix that turns the members' centred predictions into the raw variance."""
    n_rows, n_members = counts.shape
    between, within = _count_variances(counts)
    is_uneven = are_uneven(counts)
    # Drawing without replacement makes the counts vary less, and their covariances smaller.
    scale = counts.mean() / (within if is_uneven else between + within) / n_members
    min_unseen = _MIN_UNSEEN_SHARE * n_members if is_uneven else 0

    form = np.zeros((n_members, n_members))
    for rows in batch_slices(n_rows, _BATCH_COUNTS // n_members + 1):
        is_unseen = counts[rows] == 0
        n_unseen = is_unseen.sum(axis=1, keepdims=True)
        # A heavy row is hardly ever left out, so only its changing count shows what it does.
        is_heavy = n_unseen < min_unseen
        left_out = (is_unseen & ~is_heavy) / np.maximum(n_unseen, 1)
        form += (n_rows - 1) / n_rows / 2 * (left_out.T @ left_out)

        drawn = counts[rows] - counts[rows].mean(axis=1, keepdims=True)
        drawn *= scale * np.sqrt(np.where(is_heavy, 1, 1 / 2))
        form += drawn.T @ drawn

    form -= form.mean(axis=0) + form.mean(axis=1, keepdims=True) - form.mean()
    # The Monte Carlo bias is what the form gives for members that are mere noise.
    form -= np.trace(form) / (n_members - 1) * (np.eye(n_members) - 1 / n_members)
    return np.asarray(form)
