"""No long silent wait. A made-up clock counts one second for each refit."""

import io
import sys
import warnings

import numpy as np
import pytest
from oracles import found, regression
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor, VotingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skjack import JackknifeEstimator, JackknifeRegressor, JackknifeWarning

X, Y = regression(300)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def run_for(seconds, monkeypatch):
    calls = []
    monkeypatch.setattr("skjack._refits.progress.perf_counter", calls.__len__)

    def statistic(x):
        calls.append(None)
        return x.mean()

    JackknifeEstimator(statistic, algorithm="refit", diagnose=False).fit(Y[:seconds])


def test_the_warning_comes_at_a_minute(monkeypatch):
    run_for(55, monkeypatch)
    assert "cv='quick'" in found(lambda: run_for(65, monkeypatch), "slow")[1]


@pytest.mark.parametrize(
    ("seconds", "stream", "has_bar"),
    [(20, Terminal, True), (9, Terminal, False), (20, io.StringIO, False)],
)
def test_the_bar_shows_after_ten_seconds(monkeypatch, seconds, stream, has_bar):
    monkeypatch.setattr(sys, "stderr", stream())
    run_for(seconds, monkeypatch)
    assert ("20/20" in sys.stderr.getvalue()) if has_bar else not sys.stderr.getvalue()


@pytest.mark.parametrize("wrapper", [JackknifeEstimator, JackknifeRegressor])
@pytest.mark.parametrize(
    "trees",
    [DecisionTreeRegressor(), RandomForestRegressor(2), HistGradientBoostingRegressor(max_iter=2)],
)
def test_trees_row_by_row_warn_before_any_refit(monkeypatch, wrapper, trees):
    monkeypatch.setattr(
        "skjack._refits.parallel_map.in_order", lambda *_: pytest.fail("It refitted.")
    )
    with pytest.raises(JackknifeWarning, match="300 times.*cv='quick'"):
        wrapper(make_pipeline(StandardScaler(), trees)).fit(X, Y)


@pytest.mark.parametrize("groups", [None, np.arange(300) % 10])
def test_trees_in_blocks_do_not(groups):
    with warnings.catch_warnings(action="error"):
        model = JackknifeRegressor(DecisionTreeRegressor(), cv="quick").fit(X, Y, groups=groups)
    assert model.diagnostics_ == []


def test_auto_does_not_warn_of_refits_that_it_chose_itself():
    X = np.arange(60.0)[:, None]
    vote = VotingRegressor([("tree", DecisionTreeRegressor(max_depth=1))])
    result = JackknifeRegressor(vote, cv="auto").fit(X, np.sin(X[:, 0]))
    assert len(result.oof_predictions_) == 60
