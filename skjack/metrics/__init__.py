"""Metrics, curves and reports of a model's held-out predictions, with error bars."""

from ._calibration import calibration_curve
from ._metric_report import metric_report
from ._rankings import precision_recall_curve, roc_curve
from ._report import classification_report
from ._thresholds import threshold_curve

__all__ = [
    "calibration_curve",
    "classification_report",
    "metric_report",
    "precision_recall_curve",
    "roc_curve",
    "threshold_curve",
]
