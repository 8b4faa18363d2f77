"""Oracle: what is drawn equals the numbers of the result."""

import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from oracles import regression
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_absolute_error, r2_score

import skjack
from skjack import BootstrapEstimator, JackknifeEstimator, JackknifeRegressor
from skjack.metrics import metric_report

X, Y = regression(60)


@pytest.fixture(autouse=True)
def drawn_but_never_shown(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("a plot called show"))
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


def test_intervals_line_up_by_name():
    frame = pd.DataFrame(X, columns=["a", r"cost in $ or \$_", "c" * 200])
    full, part = (JackknifeEstimator(Ridge()).fit(data, Y) for data in (frame, frame.iloc[:, 1:]))
    given = pyplot.subplots()[1]
    assert skjack.plot_intervals(full, part, ax=given) is given
    segments = np.array(given.collections[1].get_segments())
    assert_allclose(segments[:, :, 0].T, part.confidence_interval())
    assert segments[:, 0, 1].round().tolist() == [1, 2, 3]
    assert max(len(label.get_text()) for label in given.get_yticklabels()) <= 40


def test_many_components_are_cut_and_the_title_says_so(rng):
    ax = skjack.plot_intervals(
        JackknifeEstimator(lambda x: x.mean(0)).fit(rng.normal(size=(50, 200)))
    )
    assert len(ax.get_yticks()) == 40
    assert "40 of 200" in ax.get_title()


@pytest.mark.parametrize("inflate", [True, False])
def test_inflated_replicates_have_the_spread_of_the_bootstrap(inflate):
    results = JackknifeEstimator(np.mean).fit(Y), BootstrapEstimator(np.mean, random_state=0).fit(Y)
    density, edges, _ = skjack.plot_replicates(*results, inflate=inflate).patches[0].get_data()
    spread = np.sqrt(np.cov((edges[1:] + edges[:-1]) / 2, aweights=density, ddof=0))
    assert_allclose(spread, results[1].se_ / (1 if inflate else 59**0.5), atol=0.1 * results[1].se_)


def test_influence_labels_the_largest_of_a_million(rng):
    x = rng.normal(size=10**6)
    result = JackknifeEstimator(np.mean).fit(x)
    ax = skjack.plot_influence(result)
    assert {int(text.get_text()) for text in ax.texts} == set(np.argsort(abs(x - x.mean()))[-5:])
    assert len(ax.collections[0].get_segments()) <= 2000
    assert len(skjack.plot_replicates(result, component="mean").patches) == 1


def test_prediction_intervals():
    model = JackknifeRegressor(Ridge()).fit(X, Y)
    ax = skjack.plot_prediction_intervals(model, X, Y)
    order = np.argsort(model.predict(X))
    assert_allclose(
        np.array(ax.collections[0].get_segments())[:, :, 1].T, model.predict_interval(X[order])
    )


def test_the_null_distribution():
    test = skjack.permutation_test(np.sum, [1, 2, 3, 4, 5, -1], permute="signs")
    ax = skjack.plot_null_distribution(test)
    assert ax.patches[0].get_data().values.sum() == 64
    assert ax.lines[0].get_xdata()[0] == 14


def test_bad_arguments_are_explained():
    with pytest.raises(ValueError, match="fit first"):
        skjack.plot_intervals(JackknifeEstimator(np.mean))
    with pytest.raises(ValueError, match="one of 'mean'"):
        skjack.plot_influence(JackknifeEstimator(np.mean).fit(Y), component=3)


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ImportError, match=r"skjack\[plot\]"):
        patch.setitem(sys.modules, "matplotlib", None)
        skjack.plot_intervals(JackknifeEstimator(np.mean).fit(Y))


def test_components_labels_and_a_level():
    result = JackknifeEstimator(Ridge()).fit(pd.DataFrame(X, columns=list("abc")), Y)
    ax = skjack.plot_intervals(result, components=["c", 0], labels=["ours"], confidence_level=0.8)
    assert [each.get_text() for each in (*ax.get_yticklabels(), *ax.get_legend().texts)] == [
        "c",
        "a",
        "ours",
    ]
    ends = np.array(ax.collections[0].get_segments())[:, :, 0].T
    assert_allclose(ends, np.array(result.confidence_interval(0.8))[:, [0, 2]])


@pytest.mark.parametrize(("count", "own_axes"), [(40, False), (40, True), (400, False)])
def test_long_labels_neither_touch_nor_leave_the_figure(rng, count, own_axes):
    names = [
        f"columntransformer__Neighborhood_{i}_of_the_Iowa_State_University" for i in range(400)
    ]
    result = JackknifeEstimator(lambda d: d.mean()).fit(
        pd.DataFrame(rng.normal(size=(40, 400)), columns=names)
    )
    ax = skjack.plot_intervals(
        result, components=count, ax=pyplot.subplots()[1] if own_axes else None
    )
    ax.figure.canvas.draw()
    boxes = np.array([label.get_window_extent().extents for label in ax.get_yticklabels()])
    assert len({label.get_text() for label in ax.get_yticklabels()}) == count
    assert (boxes[:-1, 1] >= boxes[1:, 3]).all()
    assert 0 <= boxes.min() <= boxes[:, 3].max() <= ax.figure.bbox.height


@pytest.mark.parametrize("is_ranked", [False, True])
def test_long_names_of_subgroups_are_whole_and_each_score_has_its_own_together(rng, is_ranked):
    slices = [f"Civil, Environmental and Geomatic Engineering {i:02}" for i in range(12)]
    metrics = {"mae": mean_absolute_error, "r2": r2_score}
    result = metric_report(*rng.normal(size=(2, 600)), metrics, by={"school": slices * 50})
    expected = [f"{score} | school={each}" for score in metrics for each in slices]
    if is_ranked:
        result = skjack.leaderboard(result, component="r2")
        expected = [f"school={slices[i]}" for i in result.rank_.argsort()]

    ax = skjack.plot_intervals(result)
    ax.figure.canvas.draw()
    assert [label.get_text().replace("\n", " ") for label in ax.get_yticklabels()] == expected
    boxes = np.array([label.get_window_extent().extents for label in ax.get_yticklabels()])
    assert (boxes[:-1, 1] >= boxes[1:, 3]).all()
    assert boxes.min() >= 0


@pytest.mark.parametrize("sign", [1, -1])
def test_an_extreme_observed_value_is_not_hidden_by_the_frame(sign):
    test = skjack.permutation_test(np.mean, sign * np.arange(1.0, 7), permute="signs")
    low, high = skjack.plot_null_distribution(test).get_xlim()
    assert low + 0.1 < test.statistic < high - 0.1
