"""Cross-validated scores by subgroup. Oracle: each fold's predictions, in a plain loop."""

import numpy as np
import pandas as pd
import pytest
from logged import by_plain_loop, made_up_log, weights_of
from numpy.testing import assert_allclose, assert_array_equal
from oracles import codes
from sklearn import metrics as sk
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneOut,
    RepeatedKFold,
    TimeSeriesSplit,
    cross_val_predict,
)
from sklearn.pipeline import make_pipeline

from skjack import JackknifeWarning, compare, cross_val_jackknife, leaderboard
from skjack.inspection import marginal_effects
from skjack.metrics import metric_report

LOG = made_up_log(150)
X = LOG[["p"]]
MODEL = LogisticRegression()
MAE = "neg_mean_absolute_error"


def held_out_rows(model, y, cv, groups=None, is_weighted=False, log=LOG):
    """The log's rows as each fold tests them, with the fold's number and its prediction."""

    parts = []
    for fold, (train, test) in enumerate(cv.split(log, y, groups)):
        weights = weights_of(log.iloc[train], is_weighted)
        fitted = clone(model).fit(log[["p"]].iloc[train], y.iloc[train], **weights)
        rows = log.iloc[test]
        respond = getattr(fitted, "predict_proba", fitted.predict)
        parts.append(rows.assign(fold=fold, out=respond(rows[["p"]]).reshape(len(test), -1)[:, -1]))
    return pd.concat(parts)


def mean_of_folds(table, score):
    return [
        np.nanmean([score(rows) for _, rows in own.groupby("fold")])
        for _, own in table.groupby("region")
    ]


@pytest.mark.parametrize(
    ("cv", "has_groups", "is_weighted"),
    [
        (KFold(3), False, False),
        (GroupKFold(3), True, True),
        (RepeatedKFold(n_splits=2, n_repeats=2, random_state=0), False, True),
        (TimeSeriesSplit(2), False, False),
    ],
)
@pytest.mark.filterwarnings("ignore:The score .* is a mean over folds")
def test_each_subgroup_is_that_of_a_plain_loop(cv, has_groups, is_weighted):
    groups = LOG.user if has_groups else None
    table = held_out_rows(Ridge(), LOG.amount, cv, groups, is_weighted)

    def score(rows):
        weights = rows.weight if is_weighted else None
        return -np.sqrt(np.average((rows.amount - rows.out) ** 2, weights=weights))

    units = table.user if has_groups else table.index
    expected = by_plain_loop(lambda rows: mean_of_folds(rows, score), table, units)
    settings = {"cv": cv, "groups": groups, "by": LOG.region, **weights_of(LOG, is_weighted)}
    result = cross_val_jackknife(
        Ridge(), X, LOG.amount, scoring=["neg_root_mean_squared_error", "r2"], **settings
    )
    assert_allclose((result.estimate_[::2], result.se_[::2]), expected)
    assert result.statistic_names_[-1] == "r2 | region=south"


def with_a_fold_that_lacks_positives():
    return LOG.assign(y=LOG.y.where((LOG.region == "north") | (LOG.index >= 50), 0))


def test_a_fold_without_a_score_is_left_out():
    log = with_a_fold_that_lacks_positives()
    table = held_out_rows(MODEL, log.y, KFold(3), log=log)

    def recall(rows):
        return np.mean(rows.out[rows.y == 1] > 0.5)

    result = cross_val_jackknife(MODEL, X, log.y, scoring="recall", cv=KFold(3), by=log.region)
    expected = by_plain_loop(lambda rows: mean_of_folds(rows, recall), table)
    assert_allclose((result.estimate_, result.se_), expected)
    assert "'recall | region=south' has no value in some folds" in " ".join(result.summary().notes)


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize("negative", [0, 1])
def test_a_loss_counts_the_folds_of_one_class(negative):
    log = with_a_fold_that_lacks_positives()
    table = held_out_rows(MODEL, log.y, KFold(3), log=log)
    scoring = ["neg_log_loss", "neg_brier_score"][: 2 - negative]
    result = cross_val_jackknife(
        MODEL, X, log.y + negative, scoring=scoring, cv=KFold(3), by=log.region
    )
    expected = mean_of_folds(table, lambda rows: np.log(np.abs(1 - rows.y - rows.out)).mean())
    assert_allclose(result.estimate_[:: len(scoring)], expected)


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize("metric", [sk.matthews_corrcoef, sk.cohen_kappa_score])
def test_a_fold_of_one_class_does_not_count_as_no_agreement(metric):
    log = with_a_fold_that_lacks_positives()
    table = held_out_rows(MODEL, log.y, KFold(3), log=log)

    def score(rows):
        return metric(rows.y, rows.out > 0.5) if rows.y.nunique() > 1 else np.nan

    scoring = sk.make_scorer(metric)
    result = cross_val_jackknife(MODEL, X, log.y, scoring=scoring, cv=KFold(3), by=log.region)
    assert_allclose(result.estimate_, mean_of_folds(table, score))


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize(
    ("model", "truth", "scoring", "is_biased"),
    [
        (Ridge(), "amount", "r2", True),
        (Ridge(), "amount", MAE, False),
        (MODEL, "y", "average_precision", True),
        (MODEL, "y", "roc_auc", False),
        (MODEL, "y", "neg_log_loss", False),
    ],
)
def test_a_score_that_is_biased_in_thin_folds_gets_a_finding(model, truth, scoring, is_biased):
    result = cross_val_jackknife(model, X, LOG[truth], scoring=scoring, cv=10, by=LOG.region)
    assert ("thin_folds" in codes(result)) == is_biased


def test_a_subgroup_without_any_score_is_nan_alone():
    y = LOG.y.where(LOG.region == "north", 0)
    with pytest.warns(JackknifeWarning, match="south.* is NaN"):
        result = cross_val_jackknife(MODEL, X, y, scoring=["roc_auc", "accuracy"], by=LOG.region)
    assert np.isnan(result.estimate_).tolist() == [False, False, True, False]
    assert np.isnan(result.se_).tolist() == [False, False, True, False]


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
@pytest.mark.parametrize("scoring", ["accuracy", "neg_log_loss"])
@pytest.mark.parametrize("n_rows", [1, 2, 4, 8])
def test_a_few_easy_rows_get_no_confident_interval(scoring, n_rows):
    is_easy = LOG.index.isin(LOG.p[LOG.y == 0].nsmallest(n_rows).index)
    result = cross_val_jackknife(MODEL, X, LOG.y, scoring=scoring, by=is_easy)
    low = result.confidence_interval().low[1]
    usual_se = result.se_[0] * np.sqrt(len(LOG) / n_rows)
    assert np.isnan(low) if n_rows == 1 else result.estimate_[1] - low > 1.5 * usual_se


@pytest.mark.filterwarnings("ignore:Nearly all the variance")
def test_folds_of_one_row_give_the_report_of_their_predictions():
    result = cross_val_jackknife(Ridge(), X, LOG.amount, cv=LeaveOneOut(), by=LOG.region)
    predictions = cross_val_predict(Ridge(), X, LOG.amount, cv=LeaveOneOut())
    report = metric_report(LOG.amount, predictions, sk.r2_score, by=LOG.region)
    assert_allclose((result.estimate_, result.se_), (report.estimate_, report.se_))


def test_a_scorer_that_reads_the_rows():
    def reads_the_rows(model, X, y):
        return -sk.mean_absolute_error(y, model.predict(X[["p"]]))

    named, own = (
        cross_val_jackknife(
            Ridge(), X[:40], LOG.amount[:40], scoring=each, cv=2, by=LOG.region[:40]
        )
        for each in (MAE, reads_the_rows)
    )
    assert_allclose((own.estimate_, own.se_), (named.estimate_, named.se_))


def test_it_takes_no_more_fits_or_predictions():
    calls = []

    class Counting(Ridge):
        def fit(self, X, y):
            calls.append("fit")
            return super().fit(X, y)

        def predict(self, X):
            calls.append("predict")
            return super().predict(X)

    cross_val_jackknife(Counting(), X, LOG.amount, scoring=MAE, cv=3, by=LOG[["region", "device"]])
    assert calls == ["fit", "predict"] * 3


@pytest.mark.parametrize("by", [["region", "device"], ("region", LOG.device), [1, 2]])
@pytest.mark.parametrize("function", [cross_val_jackknife, marginal_effects])
def test_by_names_several_columns_of_X(by, function):
    model = make_pipeline(make_column_transformer(("passthrough", ["p"])), Ridge())
    table = LOG[["p", "region", "device"]]
    settings = {"features": "p"} if function is marginal_effects else {"scoring": MAE}
    crossed = function(model, table, LOG.amount, by=by, **settings)
    joined = function(model, table, LOG.amount, by=LOG.region + LOG.device, **settings)
    assert_array_equal(crossed.se_, joined.se_)
    assert crossed.statistic_names_[0].endswith(" | region=north, device=desk")


def test_two_models_in_each_subgroup():
    a, b = (
        cross_val_jackknife(Ridge(alpha), X, LOG.amount, scoring=MAE, by=LOG.region)
        for alpha in (0.1, 100)
    )
    board = leaderboard({"a": a, "b": b}, component=f"{MAE} | region=south")
    assert board.se_gap_.max() == pytest.approx(compare(a, b).se_[1])


def test_stored_fits_are_not_taken_for_other_subgroups(tmp_path):
    def run(by, **settings):
        return cross_val_jackknife(Ridge(), X, LOG.amount, scoring=MAE, by=by, **settings)

    run(LOG.region, memory=tmp_path)
    assert_array_equal(run(LOG.device, memory=tmp_path).se_, run(LOG.device).se_)
