"""Bad input to a classifier's curves and report gets its remedy."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import calibration
from sklearn import metrics as plain

from skjack import JackknifeEstimator, JackknifeWarning, compare, metrics

CURVES = [metrics.roc_curve, metrics.precision_recall_curve, metrics.calibration_curve]
Y = np.array([0, 1, 0, 0, 1, 1] * 5)
RISK = np.linspace(0.1, 0.9, 30)


@pytest.mark.parametrize("function", CURVES)
@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"y": np.ones(30)}, "both classes.*stratify"),
        ({"sample_weight": Y}, "both classes"),
        ({"y": np.arange(30) % 3}, "two classes.*against the rest"),
        ({"y": RISK, "risk": Y}, "true classes first"),
        ({"risk": Y[::-1]}, "predicted labels.*predict_proba"),
        ({"risk": RISK > 0.5}, "labels.*predict_proba"),
        ({"risk": ["no", "yes"] * 15}, "labels.*predict_proba"),
        ({"risk": np.column_stack((1 - RISK, RISK))}, r"predict_proba\(X\)\[:, 1\]"),
        ({"risk": [np.nan, *RISK[1:]]}, "missing.*row 0.*Drop"),
        ({"risk": pl.Series([None, *RISK[1:]])}, "missing.*row 0.*Drop"),
        ({"risk": [np.inf, *RISK[1:]]}, "infinite"),
        ({"y": pd.Series([pd.NA, *Y[1:]], dtype="Int64")}, "y_true is missing"),
        ({"y": [None, *["a", "b"] * 14, "a"]}, "y_true is missing"),
        ({"risk": RISK[1:]}, "inconsistent lengths"),
        ({"by": Y[1:]}, "inconsistent lengths"),
        ({"pos_label": "bad"}, "pos_label must be one of"),
    ],
)
def test_a_curve_names_the_remedy(function, changes, remedy):
    arguments = {"y": Y, "risk": RISK} | changes
    with pytest.raises(ValueError, match=remedy):
        function(arguments.pop("y"), arguments.pop("risk"), **arguments)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: metrics.roc_curve(Y, RISK, grid=50), "rates between 0 and 1"),
        (lambda: metrics.calibration_curve(Y, 5 * RISK), "CalibratedClassifierCV"),
        (lambda: metrics.calibration_curve(Y, RISK, strategy="equal"), "quantile"),
        (lambda: metrics.classification_report(Y, RISK), "threshold"),
        (lambda: metrics.classification_report(Y, Y.astype(str)), "same way"),
        (lambda: metrics.classification_report(Y, Y, labels=["bad"]), "labels must list"),
        (lambda: compare(*(metrics.calibration_curve(Y, RISK**k) for k in (1, 2))), "own bins"),
        (
            lambda: compare(*(metrics.roc_curve(Y, RISK, random_state=seed) for seed in (0, 1))),
            "random_state",
        ),
    ],
)
def test_other_mistakes_name_the_remedy(call, remedy):
    with pytest.raises(ValueError, match=remedy):
        call()


@pytest.mark.parametrize("function", [*CURVES[:2], metrics.classification_report])
def test_a_subgroup_that_lacks_a_class_spoils_only_itself(function):
    site = pd.Series(np.where((np.arange(30) < 9) & (Y == 0), "small", "large"), name="site")
    output = (RISK > 0.5).astype(int) if function is metrics.classification_report else RISK
    with pytest.warns(JackknifeWarning, match="site=small.*lacks a class"):
        result = function(Y, output, by=site)
    is_small = np.array(["small" in name for name in result.statistic_names_])
    assert np.isnan(result.estimate_[is_small]).any()
    assert np.isfinite(np.array(result.confidence_interval())[:, ~is_small]).all()


@pytest.mark.parametrize("function", CURVES[:2])
def test_a_class_without_rows_is_not_called_a_subgroup(function):
    matrix = np.column_stack((1 - RISK, RISK, 0 * RISK))
    with pytest.warns(JackknifeWarning, match="is NaN, because no row has that class"):
        function(Y, matrix, labels=[0, 1, 2])


@pytest.mark.parametrize(
    ("statistic", "name"),
    [
        (plain.roc_curve, "roc_curve"),
        (plain.precision_recall_curve, "precision_recall_curve"),
        (lambda y, risk: calibration.calibration_curve(y, risk, n_bins=40), "calibration_curve"),
        (lambda y, risk: plain.roc_curve(y, risk)[1], "roc_curve"),
        (lambda y, risk: plain.classification_report(y, risk > 0.5), "classification_report"),
    ],
)
def test_scikit_learns_function_as_a_statistic_names_ours(statistic, name):
    with pytest.raises((ValueError, TypeError), match=f"skjack.metrics.{name}"):
        JackknifeEstimator(statistic).fit(Y, RISK)


def test_scikit_learns_function_that_does_not_fail_gets_a_note():
    with pytest.warns(JackknifeWarning):
        jk = JackknifeEstimator(calibration.calibration_curve).fit(Y, RISK)
    assert any("skjack.metrics.calibration_curve" in note for note in jk.summary().notes)
