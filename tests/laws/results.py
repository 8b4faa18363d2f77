"""Results: each prints, plots, pickles and keeps its findings, and all offer the same methods.

A result does not depend on `n_jobs`, and making it leaves the inputs as they were.
"""

import copy
import inspect
import pickle
from functools import partial

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from readable import assert_readable

import skjack
from skjack import (
    BootstrapEstimator,
    JackknifeClassifier,
    JackknifeCurves,
    JackknifeEstimator,
    JackknifeRegressor,
    JackknifeResult,
    JackknifeSearchCV,
    Leaderboard,
    PermutationResult,
    Summary,
    compare,
    plot_curves,
    plot_influence,
    plot_intervals,
    plot_null_distribution,
    plot_prediction_intervals,
    plot_replicates,
)

from .readings import assert_same, ordinary_answer, read, read_result

# A result is drawn by the plots of every class here of which it is an instance.
PLOTS = {
    JackknifeResult: [plot_intervals, plot_influence, plot_replicates],
    JackknifeCurves: [plot_curves],
    Leaderboard: [plot_intervals],
    JackknifeEstimator: [plot_intervals, plot_influence, plot_replicates],
    BootstrapEstimator: [plot_intervals, plot_replicates],
    skjack._BootstrapResult: [plot_intervals, plot_replicates],
    JackknifeSearchCV: [plot_intervals, plot_curves],
    PermutationResult: [plot_null_distribution],
    JackknifeRegressor: [plot_prediction_intervals],
    JackknifeClassifier: [],
}
# These are only warned of, because they are about a run or a request, and not about the result.
NOT_KEPT = {"slow", "too_few_units", "too_few_trees", "too_few_resamples", "bca_fallback"}

# The few resamples of the registry could not give a small p-value.
N_RESAMPLES_FOR_A_TEST = 200

METHODS_WITH_OPTIONS = ("summary", "confidence_interval", "hypothesis_test")
OPTIONS = {
    "alternative",
    "bias_corrected",
    "component",
    "components",
    "confidence_level",
    "distribution",
    "exponentiate",
    "inflate",
    "labels",
    "method",
    "simultaneous",
    "transform",
    "value",
}

PREDICTORS = (JackknifeRegressor, JackknifeClassifier)


def cases(entry):
    yield "prints", partial(prints, entry)
    yield "plots", partial(plots, entry)
    yield "options", partial(refuses_unknown_options, entry)
    yield "pickles", partial(pickles, entry)
    yield "keeps_findings", partial(keeps_its_findings, entry)
    yield "keeps_inputs", partial(leaves_its_inputs_unchanged, entry)
    if entry.takes("n_jobs"):
        yield "n_jobs", partial(is_the_same_with_workers, entry)
    yield "derives", partial(derives, entry)
    yield "tests", partial(tests_a_hypothesis, entry)
    yield "compares", partial(compares, entry)
    if entry.target is BootstrapEstimator:
        yield "methods", partial(summarises_by_any_method, entry)


def _with_a_statistic(entry):
    """A predictor has estimates only if it is asked for them, and a search keeps them aside."""
    if entry.target in PREDICTORS:
        return entry.with_settings(statistic="auto").call().run().result
    result = ordinary_answer(entry).result
    return getattr(result, "result_", result)


def prints(entry):
    result = ordinary_answer(entry).result
    assert " object at 0x" not in repr(result)
    if entry.target in PREDICTORS:
        result = _with_a_statistic(entry)

    summary = result.summary()
    assert isinstance(summary, Summary)
    assert "<table" in summary._repr_html_()
    names = summary.to_pandas()["name"].tolist()
    assert len(names) == len(set(names)) > 0
    # A long name is cut in the middle, and a candidate's is set out in columns.
    shown = names[0].split("=") if entry.target is JackknifeSearchCV else [names[0][:10]]
    for display in (str(summary), summary._repr_html_(), summary.to_markdown()):
        assert all(part in display for part in shown)
        assert "algorithm" not in display
    assert max(map(len, str(summary).splitlines())) <= 88


def plots(entry):
    answer = ordinary_answer(entry)
    kinds = [kind for kind in PLOTS if isinstance(answer.result, kind)]
    assert kinds, "Add this kind of result to PLOTS."
    for kind in kinds:
        for plot in PLOTS[kind]:
            new_rows = [answer.new_rows] if kind in PREDICTORS else []
            try:
                panels = np.ravel(plot(answer.result, *new_rows))
                assert all(panel.has_data() for panel in panels), plot.__name__
                if plot in (plot_intervals, plot_curves):
                    assert_readable(panels[0].figure)
            finally:
                pyplot.close("all")


def refuses_unknown_options(entry):
    """Also where the kind of result has no use for the option."""
    answer = ordinary_answer(entry)
    new_rows = [answer.new_rows] if entry.target in PREDICTORS else []
    kinds = [kind for kind in PLOTS if isinstance(answer.result, kind)]
    calls = [partial(plot, answer.result, *new_rows) for kind in kinds for plot in PLOTS[kind]]
    result = _with_a_statistic(entry)
    calls += [getattr(result, name) for name in METHODS_WITH_OPTIONS if hasattr(result, name)]
    for call in calls:
        for option in OPTIONS & inspect.signature(call).parameters.keys():
            with pytest.raises(ValueError, match=option.removesuffix("s")):
                call(**{option: "nonsense"})
    assert not pyplot.get_fignums()


def pickles(entry):
    answer = ordinary_answer(entry, entry.optional_rows)
    restored = pickle.loads(pickle.dumps(answer.result))
    assert type(restored) is type(answer.result)
    assert_same(read_result(restored, answer.new_rows), read(answer), tolerance=0)
    assert repr(restored) == repr(answer.result)


def keeps_its_findings(entry):
    """What is warned of is in `diagnostics_`, and stays there in a pickle."""
    call = entry.call(optional=entry.optional_rows)
    # To have a finding, the index of the last argument is reversed.
    name, data = [*call.rows.items()][-1]
    answer = call.with_rows(**{name: data.set_axis(data.index[::-1])}).run()

    warned = {finding.message for finding in answer.warned if finding.code not in NOT_KEPT}
    for result in (answer.result, pickle.loads(pickle.dumps(answer.result))):
        assert {finding.message for finding in result.diagnostics_} == warned


def leaves_its_inputs_unchanged(entry):
    # An array is shared with the caller, where pandas would make a copy on the first write.
    call = entry.call(optional=entry.optional_rows).converted(lambda data: data.to_numpy(copy=True))
    rows = copy.deepcopy(call.rows)
    model = pickle.dumps(call.settings["estimator"]) if entry.model is not None else None
    call.run()
    for name, data in call.rows.items():
        assert np.array_equal(data, rows[name]), name
    if model is not None:
        assert pickle.dumps(call.settings["estimator"]) == model


def is_the_same_with_workers(entry):
    # A shortcut would leave the workers nothing to do.
    if entry.takes("algorithm"):
        entry = entry.with_settings(algorithm="refit")
    call = entry.call(optional=entry.groups_if_taken)
    assert_same(read(call.with_settings(n_jobs=2).run()), read(call.run()), tolerance=1e-12)


def derives(entry):
    result = _with_a_statistic(entry)
    doubled = result.derive(lambda values: 2 * values)
    assert_allclose(doubled.estimate_, 2 * result.estimate_)
    assert_allclose(doubled.se_, 2 * result.se_, atol=1e-12)

    last = result.derive(lambda values: values[result.statistic_names_[-1]])
    assert_allclose(last.se_, np.ravel(result.se_)[-1], atol=1e-12)
    low, high = last.confidence_interval()
    assert f"{last:.3f}" == f"{np.ravel(result.estimate_)[-1]:.3f} ({low:.3f} to {high:.3f})"


def tests_a_hypothesis(entry):
    """A value at the estimate is never rejected, and one far outside the interval always is."""
    if entry.target is BootstrapEstimator:
        entry = entry.with_settings(n_resamples=N_RESAMPLES_FOR_A_TEST)
    result = _with_a_statistic(entry)
    varies = np.ravel(result.se_) > 0
    far_below = result.estimate_ - 100 * result.se_

    def pvalues(value, **settings):
        return np.ravel(result.hypothesis_test(value, **settings).pvalue)[varies]

    assert np.all(pvalues(result.estimate_) > 0.05)
    assert np.all(pvalues(far_below, alternative="greater") < 0.05)
    assert np.all(pvalues(far_below, alternative="less") > 0.95)


def compares(entry):
    """Results from the same rows are paired, so one differs from itself by exactly nothing."""
    result = _with_a_statistic(entry)
    difference = compare(result, copy.deepcopy(result))
    assert not np.any(difference.estimate_)
    assert not np.any(difference.se_)


def summarises_by_any_method(entry):
    result = entry.with_settings(n_resamples=N_RESAMPLES_FOR_A_TEST).call().run().result
    for method in ("bca", "percentile"):
        table = result.summary(method=method).to_pandas()
        low, high = result.confidence_interval(method=method)
        assert_allclose(table[["low", "high"]], np.column_stack((low, high)))
        assert np.all(result.hypothesis_test(result.estimate_, method=method).pvalue > 0.05)
