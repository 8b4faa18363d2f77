"""Plots stay readable with long names, many subgroups and many candidates."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose
from readable import assert_readable
from scipy.stats import loguniform, randint
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor

import skjack
from skjack import (
    BootstrapEstimator,
    JackknifeEstimator,
    JackknifeSearchCV,
    metrics,
    plot_curves,
    plot_intervals,
)
from skjack.inspection import marginal_effects, partial_dependence

pytestmark = pytest.mark.filterwarnings(
    "ignore::skjack.JackknifeWarning", "error:.*(constrained|[Tt]ight).layout"
)

RNG = np.random.default_rng(0)
NAMES = [f"the_{word}_of_the_customer_at_the_time_of_the_first_order" for word in ("age", "debt")]
X = pd.DataFrame(RNG.normal(size=(240, 2)), columns=NAMES)
Y = (X.sum(axis=1) + RNG.normal(size=240)).rename("the revenue in dollars before taxes and refunds")
RISK = 1 / (1 + np.exp(-X.iloc[:, 0]))
LABELS = [f"a department with a rather long name, number {i}" for i in range(12)]
TWELVE = pd.Series(LABELS * 20, name="the department of the customer")
THREE = pd.Series([*"abc"] * 80, name="shop")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def ridge(alpha=1):
    return JackknifeEstimator(Ridge(alpha)).fit(X, Y)


def of_departments():
    encoder = make_column_transformer((OneHotEncoder(), ["dept"]), remainder="passthrough")
    model = make_pipeline(encoder, Ridge())
    return partial_dependence(model, X.assign(dept=TWELVE), Y, ["dept", NAMES[0]])


def race_of_100(**ranges):
    search = JackknifeSearchCV(DecisionTreeRegressor(), ranges, cv=3, n_iter=100, race=True)
    return search.fit(X, Y)


def wide_race():
    return race_of_100(
        max_depth=randint(1, 5),
        min_samples_leaf=randint(1, 40),
        min_impurity_decrease=loguniform(1e-5, 0.1),
        min_weight_fraction_leaf=loguniform(1e-3, 0.1),
    )


ON_ONE_PANEL = {
    "effects": lambda **ax: plot_intervals(marginal_effects(Ridge(), X, Y, per_step=True), **ax),
    "two results": lambda **ax: plot_intervals(ridge(), ridge(9), labels=LABELS[:2], **ax),
    "three curves": lambda **ax: plot_curves(metrics.roc_curve(Y > 0, 1 - RISK, by=THREE), **ax),
    "precision": lambda **ax: plot_curves(
        metrics.precision_recall_curve(Y > 0, RISK, by=THREE), **ax
    ),
    "calibration": lambda **ax: plot_curves(metrics.calibration_curve(Y > 0, RISK, by=THREE), **ax),
    "thresholds": lambda **ax: plot_curves(metrics.threshold_curve(Y > 0, RISK), **ax),
    "dependence": lambda **ax: plot_curves(partial_dependence(Ridge(), X, Y, 0, by=THREE), **ax),
    "replicates": lambda **ax: skjack.plot_replicates(
        ridge(), JackknifeEstimator(LinearRegression(), cv=5).fit(X, Y), **ax
    ),
    "influence": lambda **ax: skjack.plot_influence(
        JackknifeEstimator(Ridge()).fit(X, Y, groups=TWELVE), **ax
    ),
    "prediction": lambda **ax: skjack.plot_prediction_intervals(
        skjack.JackknifeRegressor(Ridge()).fit(X, Y), X, Y, x=NAMES[0], **ax
    ),
}
CROWDED = {
    "12 results": lambda: plot_intervals(*map(ridge, range(1, 13)), labels=LABELS),
    "12 slices": lambda: plot_intervals(
        metrics.metric_report(Y > 0, RISK, [roc_auc_score, log_loss], by=TWELVE)
    ),
    "12 ROC curves": lambda: plot_curves(metrics.roc_curve(Y > 0, RISK, by=TWELVE)),
    "12 curves": lambda: plot_curves(partial_dependence(Ridge(), X, Y, 0, by=TWELVE)),
    "12 in two panels": lambda: plot_curves(partial_dependence(Ridge(), X, Y, NAMES, by=TWELVE)),
    "12 in three panels": lambda: plot_curves(metrics.threshold_curve(Y > 0, RISK, by=TWELVE)),
    "12 levels": lambda: plot_curves(of_departments()),
    "100 candidates": lambda: plot_intervals(wide_race(), components=100),
    "100 on a curve": lambda: plot_curves(race_of_100(ccp_alpha=loguniform(1e-3, 1))),
}


@pytest.mark.parametrize("name", ON_ONE_PANEL | CROWDED)
def test_a_plot_is_readable(name):
    (ON_ONE_PANEL | CROWDED)[name]()
    assert_readable(pyplot.gcf())


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("name", ON_ONE_PANEL)
def test_a_plot_is_readable_in_a_figure_of_the_users_size(name, layout):
    figure, ax = pyplot.subplots(layout=layout)
    size = figure.get_size_inches().tolist()
    ON_ONE_PANEL[name](ax=ax)
    assert figure.get_size_inches().tolist() == size
    assert_readable(figure)


@pytest.mark.parametrize("name", [*ON_ONE_PANEL, "12 ROC curves", "12 in three panels"])
@pytest.mark.filterwarnings("ignore:The figure layout has changed")
def test_a_plot_stays_readable_after_tight_layout(name):
    (ON_ONE_PANEL | CROWDED)[name]()
    pyplot.tight_layout()
    assert_readable(pyplot.gcf())


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("n_across", [1, 2])
def test_a_long_legend_shrinks_to_fit_the_users_figure(n_across, layout):
    size = 5 * n_across, 4.8
    figure, axes = pyplot.subplots(1, n_across, figsize=size, layout=layout, squeeze=False)
    plot_curves(metrics.roc_curve(Y > 0, RISK, by=TWELVE), ax=axes[0, 0])
    for ax in axes[0, 1:]:
        plot_curves(partial_dependence(Ridge(), X, Y, 0, by=TWELVE), ax=ax)
    assert_readable(figure)
    assert all(ax.bbox.height > figure.bbox.height / 3 for ax in figure.axes)


def test_panels_keep_what_tells_their_names_apart():
    names = [f"the_number_of_times_that_{word}_was_late_in_the_last_two_years" for word in "AB"]
    wide = (1e5 * X + 1e6 / 3).set_axis(names, axis=1)
    panels = plot_curves(partial_dependence(Ridge(), wide, Y, names))
    assert [panel.get_xlabel().replace("\n", "") for panel in panels] == names
    assert_readable(panels[0].figure)


def test_predictions_can_be_seen_in_a_dark_style():
    with pyplot.style.context("dark_background"):
        ax = ON_ONE_PANEL["prediction"]()
    (band,) = ax.collections
    observed = next(line for line in ax.lines if "inside" in line.get_label())
    assert np.mean(band.get_facecolor()[0, :3]) < 0.3 < 0.9 < np.mean(to_rgb(observed.get_color()))


def test_a_notebook_does_not_crop_a_legend_below_several_panels():
    first, _ = CROWDED["12 in two panels"]()
    figure = first.figure
    figure.canvas.draw()
    kept = figure.get_tightbbox().transformed(figure.dpi_scale_trans)
    assert all(
        kept.contains(*corner) for corner in first.get_legend().get_window_extent().corners()
    )


def score_of(model):
    return skjack.cross_val_jackknife(make_pipeline(StandardScaler(), model), X, Y)


@pytest.mark.parametrize(
    ("make", "labels", "expected"),
    [
        (lambda: [score_of(Ridge()), score_of(Lasso())], ["old", "new"], ["old", "new"]),
        (lambda: [score_of(Ridge()), score_of(Lasso())], None, ["Ridge", "Lasso"]),
        (lambda: [score_of(Ridge(1)), score_of(Ridge(99))], None, ["Ridge (1)", "Ridge (2)"]),
        (lambda: [JackknifeEstimator(f).fit(Y) for f in (np.mean, np.std)], None, ["mean", "std"]),
        (
            lambda: [JackknifeEstimator(np.mean).fit(Y), BootstrapEstimator(np.mean).fit(Y)],
            None,
            ["delete-one jackknife", "bootstrap"],
        ),
    ],
)
def test_single_numbers_get_a_named_line_each(make, labels, expected):
    results = make()
    ax = plot_intervals(*results, labels=labels)
    assert [label.get_text() for label in ax.get_yticklabels()] == expected
    for line, (result, bar) in enumerate(zip(results, ax.collections, strict=True)):
        low, high = result.confidence_interval()
        assert_allclose(bar.get_segments()[0], [[low, line], [high, line]])
    assert_readable(ax.figure)


@pytest.mark.filterwarnings("ignore")
def test_a_candidate_that_failed_says_so():
    search = JackknifeSearchCV(Ridge(), {"alpha": [-1, 1]}).fit(X, Y)
    assert [text.get_text() for text in plot_intervals(search).texts] == ["no value"]
