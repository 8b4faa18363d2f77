"""Every public way to turn rows into a result. A new feature needs one entry here."""

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import (
    accuracy_score,
    log_loss,
    mean_absolute_error,
    recall_score,
    roc_auc_score,
    root_mean_squared_error,
)
from sklearn.model_selection import KFold

from skjack import (
    BootstrapEstimator,
    DeleteD,
    JackknifeClassifier,
    JackknifeEstimator,
    JackknifeRegressor,
    JackknifeSearchCV,
    ReplicateWeights,
    compare,
    cross_val_jackknife,
    leaderboard,
    permutation_test,
)
from skjack.inspection import marginal_effects, partial_dependence, permutation_importance
from skjack.metrics import (
    calibration_curve,
    classification_report,
    metric_report,
    precision_recall_curve,
    roc_curve,
    threshold_curve,
)

from .entry import Entry
from .tables import FEATURES, REPLICATE_WEIGHTS

REGRESSION = {"X": FEATURES, "y": "cost"}
CLASSIFICATION = {"X": FEATURES, "y": "ill"}
SCORES = {"y_true": "ill", "y_score": "score"}

LINEAR = LinearRegression()
# The slight penalty keeps the coefficient of a level without events finite.
LOGISTIC = LogisticRegression(C=100, solver="newton-cholesky", tol=1e-10)

# Unshuffled folds keep the wards whole, and split copies of the rows as they split the rows.
FOLDS = KFold(2)
RESAMPLES = {"n_resamples": 20, "random_state": 0}
MAE = "neg_mean_absolute_error"

SHARE = (0, 1)
POSITIVE = (0, np.inf)
NEGATIVE = (-np.inf, 0)


def cost(is_ill, is_flagged, sample_weight=None):
    return np.average(5 * (is_ill & ~is_flagged) + (~is_ill & is_flagged), weights=sample_weight)


ENTRIES = [
    # A function of the rows.
    Entry("mean", JackknifeEstimator, {"X": "cost"}, {"estimator": np.average}),
    Entry(
        "recall",
        JackknifeEstimator,
        {"X": "ill", "y": "guess"},
        {"estimator": recall_score},
        bounds=SHARE,
    ),
    Entry(
        "auc",
        JackknifeEstimator,
        {"X": "ill", "y": "score"},
        {"estimator": roc_auc_score},
        bounds=SHARE,
    ),
    Entry(
        "log_loss",
        JackknifeEstimator,
        {"X": "ill", "y": "risk"},
        {"estimator": log_loss},
        bounds=POSITIVE,
    ),
    # A model.
    Entry("linear", JackknifeEstimator, REGRESSION, {"estimator": LINEAR}),
    Entry("logistic", JackknifeEstimator, CLASSIFICATION, {"estimator": LOGISTIC}),
    Entry(
        "frozen_score",
        JackknifeEstimator,
        CLASSIFICATION,
        {"estimator": FrozenEstimator(LOGISTIC), "scoring": "accuracy"},
        bounds=SHARE,
    ),
    # Other ways to leave rows out.
    Entry(
        "blocks",
        JackknifeEstimator,
        REGRESSION,
        {"estimator": LINEAR, "cv": 3},
        refuses=("strata",),
    ),
    Entry(
        "quick",
        JackknifeEstimator,
        {"X": "cost"},
        {"estimator": np.median, "cv": "quick"},
        refuses=("sample_weight",),
    ),
    Entry(
        "delete_d",
        JackknifeEstimator,
        {"X": "cost"},
        {"estimator": np.average, "cv": DeleteD(**RESAMPLES)},
        refuses=("strata",),
    ),
    Entry(
        "replicate_weights",
        JackknifeEstimator,
        {"X": "cost", "sample_weight": "weight", "cv": REPLICATE_WEIGHTS},
        {"estimator": np.average},
        refuses=("groups", "strata"),
        wraps={"cv": ReplicateWeights},
    ),
    # The bootstrap and permutation tests.
    Entry(
        "bootstrap_mean", BootstrapEstimator, {"X": "cost"}, {"estimator": np.average, **RESAMPLES}
    ),
    Entry("bootstrap_linear", BootstrapEstimator, REGRESSION, {"estimator": LINEAR, **RESAMPLES}),
    Entry(
        "permutation_test",
        permutation_test,
        REGRESSION,
        {"estimator": LINEAR, "n_resamples": 5, "random_state": 0},
    ),
    # Cross-validated scores.
    Entry(
        "cross_val_jackknife",
        cross_val_jackknife,
        CLASSIFICATION,
        {"estimator": LOGISTIC, "scoring": ["roc_auc", "recall"], "cv": FOLDS},
        bounds=SHARE,
    ),
    Entry(
        "search",
        JackknifeSearchCV,
        REGRESSION,
        {
            "estimator": LINEAR,
            "param_grid": {"positive": [False, True]},
            "scoring": MAE,
            "cv": FOLDS,
        },
        bounds=NEGATIVE,
    ),
    Entry(
        "race",
        JackknifeSearchCV,
        REGRESSION,
        {
            "estimator": LINEAR,
            "param_grid": {"positive": [False, True]},
            "scoring": MAE,
            "cv": KFold(3),
            "race": True,
        },
        bounds=NEGATIVE,
    ),
    # Prediction.
    Entry("regressor", JackknifeRegressor, REGRESSION, {"estimator": LINEAR}),
    Entry("classifier", JackknifeClassifier, CLASSIFICATION, {"estimator": LOGISTIC}, bounds=SHARE),
    # Inspection.
    Entry("linear_effects", marginal_effects, REGRESSION, {"estimator": LINEAR}),
    Entry(
        "step_effects", marginal_effects, CLASSIFICATION, {"estimator": LOGISTIC, "per_step": True}
    ),
    Entry("logistic_effects", marginal_effects, CLASSIFICATION, {"estimator": LOGISTIC}),
    Entry(
        "partial_dependence",
        partial_dependence,
        CLASSIFICATION,
        {"estimator": LOGISTIC, "features": [0, 1, 2], "grid_resolution": 3},
        bounds=SHARE,
    ),
    Entry(
        "frozen_importance",
        permutation_importance,
        REGRESSION,
        {"estimator": FrozenEstimator(LINEAR), "n_repeats": 2},
    ),
    Entry(
        "cross_val_importance",
        permutation_importance,
        REGRESSION,
        {"estimator": LINEAR, "features": [0, 2], "n_repeats": 1, "cv": FOLDS},
    ),
    # A classifier's predictions.
    Entry("roc_curve", roc_curve, SCORES, bounds=SHARE),
    Entry("precision_recall_curve", precision_recall_curve, SCORES, bounds=SHARE),
    Entry(
        "calibration_curve",
        calibration_curve,
        {"y_true": "ill", "y_prob": "risk"},
        {"n_bins": 3},
        bounds=SHARE,
    ),
    Entry(
        "classification_report",
        classification_report,
        {"y_true": "ill", "y_pred": "guess"},
        bounds=SHARE,
    ),
    # Any metrics of logged predictions.
    Entry(
        "report_of_labels",
        metric_report,
        {"y_true": "ill", "y_pred": "guess"},
        {"metrics": accuracy_score},
        bounds=SHARE,
    ),
    Entry(
        "report_of_risks",
        metric_report,
        {"y_true": "ill", "y_pred": "risk"},
        {"metrics": [roc_auc_score, log_loss]},
        bounds=POSITIVE,
    ),
    Entry(
        "report_of_numbers",
        metric_report,
        {"y_true": "cost", "y_pred": "forecast"},
        {"metrics": [mean_absolute_error, root_mean_squared_error]},
        bounds=POSITIVE,
    ),
    Entry("threshold_curve", threshold_curve, SCORES, bounds=SHARE),
    Entry(
        "threshold_cost",
        threshold_curve,
        {"y_true": "ill", "y_score": "risk"},
        {"metrics": cost, "grid": [0.1, 0.4]},
        bounds=POSITIVE,
    ),
    # Results that are made from results.
    Entry(
        "leaderboard",
        cross_val_jackknife,
        REGRESSION,
        {"estimator": LINEAR, "scoring": MAE, "cv": FOLDS},
        then=lambda run: leaderboard({"two": run(), "three": run(cv=KFold(3))}, component=0),
        covers=(leaderboard,),
        bounds=NEGATIVE,
    ),
    Entry(
        "leaderboard_of_thresholds",
        threshold_curve,
        {"y_true": "ill", "y_score": "risk"},
        {"grid": [0.1, 0.4]},
        then=lambda run: leaderboard(run(), component="f1"),
        bounds=SHARE,
    ),
    Entry("areas", roc_curve, SCORES, then=lambda run: run().areas_, bounds=SHARE),
    Entry(
        "compare_unpaired",
        metric_report,
        {"y_true": "ill", "y_pred": "risk"},
        {"metrics": [roc_auc_score, log_loss]},
        then=lambda run: compare(run(), run().derive(np.square), paired=False),
    ),
    Entry(
        "compare",
        cross_val_jackknife,
        REGRESSION,
        {"estimator": LINEAR, "scoring": MAE, "cv": FOLDS},
        then=lambda run: compare(run(), run(scoring="neg_root_mean_squared_error")),
        covers=(compare,),
    ),
    Entry(
        "compare_bootstraps",
        BootstrapEstimator,
        REGRESSION,
        {"estimator": LINEAR, **RESAMPLES},
        then=lambda run: compare(run().derive(lambda values: 2 * values), run()),
    ),
    Entry(
        "derive",
        classification_report,
        {"y_true": "ill", "y_pred": "guess"},
        then=lambda run: run().derive(lambda scores: scores[4] - scores[1]),
        bounds=(-1, 1),
    ),
]
