"""What is known of scikit-learn's metrics: which way is better, and what each one needs."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.multiclass import unique_labels

from .._sample import IndependentSamples, Sample
from .function import parameters_of
from .layout import Layout

_LOSSES = ("_loss", "_error", "_deviance", "davies_bouldin_score")
_SCORES = ("_score", "matthews_corrcoef")
_UNBOUNDED_SCORES = ("calinski_harabasz_score", "dcg_score", "mutual_info_score")

OF_LABELS = (
    "accuracy_score",
    "balanced_accuracy_score",
    "class_likelihood_ratios",
    "cohen_kappa_score",
    "confusion_matrix",
    "f1_score",
    "fbeta_score",
    "hamming_loss",
    "jaccard_score",
    "matthews_corrcoef",
    "precision_score",
    "recall_score",
    "zero_one_loss",
)
OF_PROBABILITIES = ("brier_score_loss", "d2_brier_score", "d2_log_loss_score", "log_loss")
OF_SCORES = (
    *OF_PROBABILITIES,
    "average_precision_score",
    "hinge_loss",
    "roc_auc_score",
    "top_k_accuracy_score",
)
# Told of all the classes, these have a value also for rows that lack some class.
_NEEDING_ALL_CLASSES = ("brier_score_loss", "hinge_loss", "log_loss", "top_k_accuracy_score")


def metric_name(function: Any) -> str:
    """The name of one of scikit-learn's metrics, also behind a partial; otherwise ""."""
    function = getattr(function, "func", function)
    is_metric = str(getattr(function, "__module__", "")).startswith("sklearn.metrics")
    return str(getattr(function, "__name__", "")) if is_metric else ""


def starts_with_truth(function: Any) -> bool:
    """Whether this is one of those metrics, and its first argument is the true y."""
    return bool(metric_name(function)) and next(iter(parameters_of(function)), "").endswith("_true")


def with_cells_named(layout: Layout, function: Any, sample: Sample) -> Layout:
    """The layout of a function of this sample, with a confusion matrix's cells named by class.

    The classes 0, 1, 2 and so on are their own positions, and so keep the names that they have.
    Any other numbers must not be taken for positions, and their names have another form.
    """
    if metric_name(function) != "confusion_matrix" or len(layout.shape) != 2:
        return layout
    classes = (getattr(function, "keywords", {}) | sample.params).get("labels")
    if classes is None:
        is_two_samples = isinstance(sample.X, IndependentSamples)
        columns = sample.X.parts if is_two_samples else (sample.X, sample.y)
        classes = unique_labels(*map(np.ravel, columns))
    texts = [str(each) for each in np.asarray(classes).tolist()]
    if texts == [str(position) for position in range(len(texts))]:
        return layout
    names = [f"true {actual}, predicted {predicted}" for actual in texts for predicted in texts]
    return replace(layout, names=names)


def direction_of(function: Any) -> float:
    """1 if a greater value of this function is better, -1 if a smaller is, and 0 if not known."""
    name = metric_name(function)
    if name.endswith(_LOSSES):
        return -1.0
    return 1.0 if name.endswith(_SCORES) else 0.0


def limits_of(function: Any) -> tuple[float, float]:
    """The least and the greatest value that a function is known to keep to."""
    direction = direction_of(function)
    is_count = not getattr(function, "keywords", {}).get("normalize", True)
    if direction > 0 and not (is_count or metric_name(function) in _UNBOUNDED_SCORES):
        return -np.inf, 1.0
    return (0.0 if direction < 0 else -np.inf), np.inf


def limits_of_scorer(scorer: Any) -> tuple[float, float]:
    """The same for a scorer, which negates a loss."""
    least, greatest = limits_of(getattr(scorer, "_score_func", None))
    if not getattr(scorer, "_kwargs", {}).get("normalize", True):
        return -np.inf, np.inf
    return (least, greatest) if getattr(scorer, "_sign", 1) > 0 else (-greatest, -least)


def keywords_for_classes(function: Any, given: dict[str, Any], classes: Any) -> dict[str, Any]:
    """The keywords that tell a metric of these sorted classes, beside the `given` ones.

    A metric takes its classes from the rows that it is given. The log loss of a subgroup without
    a positive would then fail, and its Brier score could be that of the wrong class.
    """
    name = metric_name(function)
    if name not in _NEEDING_ALL_CLASSES or classes is None or len(classes) < 2:
        return given
    if name == "brier_score_loss" and len(classes) == 2:
        # scikit-learn does not guess the positive one of two texts, and so nor does this.
        return given if isinstance(classes[-1], str) else {"pos_label": classes[-1]} | given
    return {"labels": classes} | given if "labels" in parameters_of(function) else given


def scorer_for_classes(scorer: Any, classes: Any) -> Any:
    """A scorer like this one, whose metric has the `keywords_for_classes`."""
    if not hasattr(scorer, "_kwargs"):
        return scorer
    told = copy.copy(scorer)
    told._kwargs = keywords_for_classes(scorer._score_func, scorer._kwargs, classes)
    return told
