"""How a search's table and plot show its candidates."""

import re
from itertools import pairwise

import numpy as np
import pytest
from matplotlib import pyplot
from oracles import regression
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.ensemble import BaggingRegressor
from sklearn.feature_selection import f_regression, r_regression
from sklearn.linear_model import Lasso, Ridge
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skjack import JackknifeSearchCV, plot_intervals
from skjack._results.parameter_columns import parameter_columns, parameter_texts

X, Y = regression(60, 3)
RELEASED_COLUMNS = ["name", "rank", "estimate", "se", "low", "high", "gap", "se_gap", "tied"]


def scaled(model):
    return make_pipeline(StandardScaler(), model)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.0254481, 12.3456, 98765.4, 3e-6], ["0.0254", "12.3", "98765", "3e-06"]),
        ([0.99991, 0.99992], ["0.99991", "0.99992"]),
        ([1, 1.0, np.int64(123456), None, "sqrt"], ["1", "1.0", "123456", "None", "sqrt"]),
        ([(8,), (8, 8), {0: 1, 1: np.float64(2.5)}], ["(8,)", "(8, 8)", "{0: 1, 1: 2.5}"]),
        ([f_regression, r_regression], ["f_regression", "r_regression"]),
        ([lambda: 1, lambda: 2], ["<lambda> (1)", "<lambda> (2)"]),
        (
            [scaled(Ridge()), Lasso(), "passthrough"],
            ["StandardScaler+Ridge", "Lasso", "passthrough"],
        ),
        ([Ridge(), Ridge(), Lasso()], ["Ridge", "Ridge", "Lasso"]),
        (
            [BaggingRegressor(n_estimators=n) for n in (3, 4)],
            ["BaggingRegressor(n_estimators=3)", "BaggingRegressor(n_estimators=4)"],
        ),
        (
            [make_column_transformer((StandardScaler(), [column])) for column in "ab"],
            ["ColumnTransformer (1)", "ColumnTransformer (2)"],
        ),
        ([Ridge(1, tol=0.1), Ridge(2, tol=0.1)], ["Ridge(alpha=1)", "Ridge(alpha=2)"]),
        (
            [scaled(Ridge(1)), scaled(Ridge(2))],
            ["StandardScaler+Ridge(alpha=1)", "StandardScaler+Ridge(alpha=2)"],
        ),
    ],
)
def test_values_are_short_and_stay_apart(values, expected):
    columns = parameter_columns([{"varies": value, "fixed": 1} for value in values])
    assert parameter_texts(columns) == {"varies": expected}


def test_headings():
    names = ["columns__numbers__strategy", "columns__words__strategy", "model__rank", "model__C"]
    columns = parameter_columns([dict.fromkeys(names, value) for value in (1, 2)])
    assert list(columns) == [*names[:2], "param_rank", "C"]


def test_the_summary_displays_the_parameters_and_keeps_its_columns():
    grid = [{"m": [Ridge()], "m__alpha": [0.123456, 50]}, {"m": [Lasso(100)]}]
    search = JackknifeSearchCV(Pipeline([("m", Ridge())]), grid).fit(X, Y)
    summary = search.summary()
    assert list(summary.to_pandas()) == RELEASED_COLUMNS
    assert summary["name"][0] == "m=Ridge(), m__alpha=0.123456"
    assert summary["m__alpha"].tolist() == [0.123456, 50, ""]

    lines = [line.split()[:3] for line in repr(summary).splitlines()[1:4]]
    assert lines == [["m", "m__alpha", "rank"], ["Ridge", "0.123", "1"], ["Ridge", "50", "2"]]
    assert re.findall(r"<th [^>]*>(.*?)<", summary._repr_html_())[:2] == ["m", "m__alpha"]
    assert repr(search.result_).splitlines()[1].split()[:3] == ["m", "m__alpha", "estimate"]


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_a_plot_of_a_hundred_candidates_can_be_read():
    ranges = {
        "min_samples_leaf": stats.randint(1, 20),
        "min_impurity_decrease": stats.loguniform(1e-6, 1),
        "min_weight_fraction_leaf": stats.uniform(0, 0.3),
        "ccp_alpha": stats.loguniform(1e-6, 1),
        "splitter": ["best", "random"],
    }
    tree = DecisionTreeRegressor(random_state=0)
    search = JackknifeSearchCV(tree, ranges, n_iter=100, cv=2, race=True).fit(X, Y)
    ax = plot_intervals(search)
    ax.figure.canvas.draw()

    assert {each.get_text() for each in ax.texts} == set(ranges)
    best = [search.best_params_[name] for name in sorted(ranges)]
    *numbers, splitter = ax.get_yticklabels()[0].get_text().split()
    assert list(map(float, numbers)) == pytest.approx(best[:-1], rel=0.005)
    assert splitter == best[-1]

    labels = [each.get_window_extent() for each in ax.get_yticklabels()]
    assert not any(above.overlaps(below) for above, below in pairwise(labels))
    for box in [*labels, *(each.get_window_extent() for each in [*ax.texts, ax.xaxis.label])]:
        assert ax.figure.bbox.containsx(box.x0) and ax.figure.bbox.contains(box.x1, box.y1)
    assert ax.get_position().width > 0.45
    pyplot.close(ax.figure)
