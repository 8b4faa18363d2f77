"""Histograms of a result's replicates, and of a permutation test's null distribution."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import check_choice
from .._results.components import position_of_component
from .._results.jackknife import JackknifeMixin
from .._results.permutation import PermutationResult
from .canvas import HEIGHT_WITHOUT_LEGEND, axes_or_new, plot_text, shared_bins
from .layout import finish_with_legend
from .results import Result, check_results, default_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_replicates(
    *results: Result, component: int | str = 0, inflate: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """Draw histograms of each result's replicates.

    Parameters
    ----------
    *results : fitted JackknifeEstimator, BootstrapEstimator or JackknifeResult
        Each gets a histogram, on the same bins.
    component : int or str, default=0
        A flattened component, by position or name.
    inflate : bool, default=True
        Spread a jackknife's replicates about their mean by the square root of its variance
        factor, so that their spread is the standard error and they can lie over a bootstrap's.
    ax : matplotlib Axes, default=None
        Where to draw. None makes a new figure.

    Returns
    -------
    matplotlib Axes
        The Axes that were drawn on.

    See Also
    --------
    plot_influence : See which row each of a jackknife's replicates belongs to.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import BootstrapEstimator, JackknifeEstimator, plot_replicates
    >>> x = np.random.default_rng(0).normal(size=50)
    >>> jackknife = JackknifeEstimator(np.mean).fit(x)
    >>> bootstrap = BootstrapEstimator(np.mean, random_state=0).fit(x)
    >>> plot_replicates(jackknife, bootstrap).get_ylabel()
    'density'
    """
    check_choice("inflate", inflate, (False, True))
    samples = []
    labels = default_labels(check_results(results))
    for i, result in enumerate(results):
        position = position_of_component(result.statistic_names_, component)
        values = result.replicates_.reshape(result.n_replicates_, -1)[:, position]
        if inflate and isinstance(result, JackknifeMixin):
            moments = result._moments()
            spread = moments.deviations()[:, position] * np.sqrt(moments.n_kept)
            values = np.nanmean(values) + spread
            labels[i] = f"{labels[i]}, inflated"
        samples.append(values[~np.isnan(values)])
        if not len(samples[-1]):
            raise ValueError(f"Component {component!r} is absent from a replicate. Pick another.")

    owns_figure = ax is None
    ax = axes_or_new(ax, HEIGHT_WITHOUT_LEGEND)
    from matplotlib.colors import to_rgba

    bins, tail_note = shared_bins(samples)
    for i, (values, label) in enumerate(zip(samples, labels)):
        density = np.histogram(values, bins)[0] / len(values) / np.diff(bins)
        # With an outline, no histogram hides another.
        outline: dict[str, Any] = {"edgecolor": f"C{i}", "linewidth": 1.2}
        # Before 3.9.1, matplotlib cannot read a pair such as ("C0", 0.3) as a colour.
        facecolor = to_rgba(f"C{i}", alpha=0.3)
        ax.stairs(density, bins, fill=True, facecolor=facecolor, label=label, **outline)

    first = results[0]
    position = position_of_component(first.statistic_names_, component)
    ax.axvline(np.ravel(first.estimate_)[position], color="0.5", linestyle="--", label="estimate")
    ax.set(xlabel=plot_text(first.statistic_names_[position]) + tail_note, ylabel="density")
    finish_with_legend(ax, owns_figure)
    return ax


def plot_null_distribution(
    test: PermutationResult, ax: "Axes | None" = None, *, component: int | str = 0
) -> "Axes":
    """Draw the statistic over a permutation test's arrangements, and its observed value.

    Parameters
    ----------
    test : PermutationResult
        What `permutation_test` returned.
    ax : matplotlib Axes, default=None
        Where to draw. None makes a new figure.
    component : int or str, default=0
        A flattened component, by position or name.

    Returns
    -------
    matplotlib Axes
        The Axes that were drawn on.

    See Also
    --------
    permutation_test : Run the test.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import permutation_test, plot_null_distribution
    >>> test = permutation_test(np.mean, [3, 1, 4, 1, 5, -2], permute="signs")
    >>> plot_null_distribution(test).get_ylabel()
    'arrangements'
    """
    if not hasattr(test, "null_distribution"):
        raise ValueError(f"Expected the result of permutation_test; got {type(test).__name__}.")
    position = position_of_component(test.statistic_names, component)
    null = test.null_distribution.reshape(len(test.null_distribution), -1)[:, position]
    observed = np.ravel(test.statistic)[position]

    owns_figure = ax is None
    ax = axes_or_new(ax, HEIGHT_WITHOUT_LEGEND)
    bins, tail_note = shared_bins([null])
    label = f"{len(null):,} arrangements"
    if test.exact:
        label = f"all {label}"
    ax.stairs(np.histogram(null, bins)[0], bins, fill=True, alpha=0.6, label=label)

    label = f"observed {observed:.4g}, p = {np.ravel(test.pvalue)[position]:.3g}"
    ax.axvline(observed, color="C3", label=label)
    if np.isfinite(observed):  # At an end of the axis, the frame would hide the line.
        low, high = ax.get_xlim()
        margin = 0.03 * (high - low)
        ax.set_xlim(min(low, observed - margin), max(high, observed + margin))
    ax.set(xlabel=plot_text(test.statistic_names[position]) + tail_note, ylabel="arrangements")
    finish_with_legend(ax, owns_figure)
    return ax
