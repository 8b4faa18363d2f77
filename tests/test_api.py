"""The public signatures are a promise: later releases may add keywords, and change nothing."""

import inspect
from functools import reduce

import pytest

import skjack

RUN = "n_jobs=None, memory=None, verbose=0"
FIT = "self, X, y=None, *, groups=None, sample_weight=None, **fit_params"
PREDICTOR = f"estimator, *, cv=None, statistic=None, algorithm='auto', {RUN}"
INSPECTION = (
    "categorical_features=None, by=None, response_method='auto', max_samples=None, groups=None, "
    "sample_weight=None, params=None, cv='quick', freeze=None, algorithm='auto', random_state=0, "
    + RUN
)
ROWS = "by=None, groups=None, sample_weight=None, random_state=0"
SIGNATURES = {
    "JackknifeEstimator": "estimator, *, statistic='auto', scoring=None, cv=None, center='mean', "
    f"algorithm='auto', on_error='raise', diagnose=True, {RUN}, freeze=None",
    "JackknifeEstimator.fit": FIT.replace("groups=None", "groups=None, strata=None"),
    "ReplicateWeights": "weights, *, scale=None, df=None",
    "cross_val_jackknife": "estimator, X, y=None, *, scoring=None, cv=5, groups=None, "
    f"sample_weight=None, params=None, {RUN}, by=None",
    "leaderboard": "results, *, component=None, greater_is_better=None, confidence_level=0.95",
    "Leaderboard.summary": "self, confidence_level=None, *, distribution='auto', value=None, "
    "exponentiate=False, simultaneous=False",
    "JackknifeSearchCV": "estimator, param_grid, *, scoring=None, cv=5, refit=True, select='best', "
    f"confidence_level=0.95, error_score=nan, {RUN}, "
    "pre_dispatch='2*n_jobs', return_train_score=False, n_iter=None, race=False, "
    "random_state=0",
    "JackknifeSearchCV.fit": FIT,
    "JackknifeEstimator.confidence_interval": "self, confidence_level=0.95, *, "
    "distribution='auto', bias_corrected=False, transform=None, alternative='two-sided', "
    "simultaneous=False",
    "JackknifeEstimator.joint_test": "self, components=None, value=0.0",
    "JackknifeEstimator.hypothesis_test": "self, value=0.0, *, distribution='auto', "
    "bias_corrected=False, alternative='two-sided'",
    "JackknifeEstimator.summary": "self, confidence_level=0.95, *, distribution='auto', "
    "value=None, exponentiate=False, simultaneous=False",
    "JackknifeEstimator.influence": "self, n_top=10",
    "JackknifeEstimator.derive": "self, func",
    "DeleteD": "d=None, *, n_resamples=1000, random_state=None",
    "compare": "a, b, *, paired=True",
    "JackknifeRegressor": PREDICTOR,
    "JackknifeRegressor.fit": FIT,
    "JackknifeRegressor.predict": "self, X, return_std=False",
    "JackknifeRegressor.predict_interval": "self, X, confidence_level=0.95, *, method='plus'",
    "JackknifeClassifier": PREDICTOR,
    "JackknifeClassifier.predict_proba": "self, X, return_std=False",
    "JackknifeClassifier.predict_set": "self, X, confidence_level=0.95, *, per_class=False",
    "interval_scorer": "confidence_level=0.95",
    "coverage_scorer": "confidence_level=0.95",
    "BootstrapEstimator": "estimator, *, statistic='auto', scoring=None, n_resamples=2000, "
    f"algorithm='auto', on_error='raise', random_state=None, {RUN}, simulate=None, freeze=None",
    "BootstrapEstimator.fit": FIT.replace("groups=None", "groups=None, strata=None"),
    "BootstrapEstimator.confidence_interval": "self, confidence_level=0.95, *, method='bca', "
    "alternative='two-sided'",
    "BootstrapEstimator.hypothesis_test": "self, value=0.0, *, method='bca', "
    "alternative='two-sided'",
    "BootstrapEstimator.summary": "self, confidence_level=0.95, *, method='bca'",
    "BootstrapEstimator.derive": "self, func",
    "PermutationResult": "statistic, pvalue, adjusted_pvalue, exact, null_distribution, "
    "statistic_names",
    "PermutationResult.summary": "self",
    "permutation_test": "estimator, X, y=None, *, permute='y', feature=None, statistic='auto', "
    "scoring=None, cv=None, groups=None, strata=None, alternative='two-sided', n_resamples=9999, "
    "random_state=None, n_jobs=None, verbose=0",
    "inspection.marginal_effects": "estimator, X, y, *, features=None, step=None, per_step=False, "
    f"reference=None, {INSPECTION}",
    "inspection.partial_dependence": "estimator, X, y, features, *, grid_resolution=20, "
    f"percentiles=(0.05, 0.95), custom_values=None, centered=False, {INSPECTION}",
    "inspection.permutation_importance": "estimator, X, y, *, scoring=None, features=None, "
    "n_repeats=5, cv=None, groups=None, sample_weight=None, params=None, random_state=0, "
    "n_jobs=None, verbose=0",
    "metrics.roc_curve": f"y_true, y_score, *, pos_label=None, labels=None, grid=None, {ROWS}",
    "metrics.precision_recall_curve": "y_true, y_score, *, pos_label=None, labels=None, "
    f"grid=None, {ROWS}",
    "metrics.metric_report": "y_true, y_pred, metrics, *, by=None, groups=None, "
    "sample_weight=None, cv='auto', random_state=0",
    "metrics.threshold_curve": "y_true, y_score, metrics=None, *, pos_label=None, grid=None, "
    + ROWS,
    "metrics.calibration_curve": "y_true, y_prob, *, pos_label=None, labels=None, n_bins=10, "
    f"strategy='quantile', {ROWS}",
    "metrics.classification_report": f"y_true, y_pred, *, labels=None, {ROWS}",
    "plot_intervals": "*results, components=None, labels=None, confidence_level=0.95, "
    "distribution='auto', ax=None",
    "plot_curves": "*results, curves=None, labels=None, confidence_level=0.95, "
    "simultaneous=False, ax=None",
    "plot_replicates": "*results, component=0, inflate=True, ax=None",
    "plot_influence": "result, component=0, ax=None",
    "plot_prediction_intervals": (
        "regressor, X, y=None, ax=None, *, confidence_level=0.95, method='plus', x=None"
    ),
    "plot_null_distribution": "test, ax=None, *, component=0",
}


@pytest.mark.parametrize(("name", "expected"), SIGNATURES.items())
def test_signatures(name, expected):
    parameters = inspect.signature(reduce(getattr, name.split("."), skjack)).parameters
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters.values()]
    assert str(inspect.Signature(bare)) == f"({expected})"
