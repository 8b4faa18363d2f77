"""The cases that skjack gets wrong, by their cause. Each is run, and must fail until it is mended.

Each cause has patterns for the names of its cases, "law/variant/entry".
"""

EXPECTED_FAILURES = {
    # Containers
    "Decimal columns reach functions and scorers as they are, and do not mix with floats.": [
        "containers/decimal/bootstrap_mean",
        "containers/decimal/delete_d",
        "containers/decimal/mean",
        "containers/polars_decimal/bootstrap_mean",
        "containers/polars_decimal/delete_d",
        "containers/polars_decimal/mean",
        "containers/*decimal*/replicate_weights",
    ],
    "scikit-learn fits a model to polars' Decimal columns, and then cannot predict from them.": [
        "containers/polars_decimal/classifier",
        "containers/polars_decimal/compare",
        "containers/polars_decimal/cross_val_*",
        "containers/polars_decimal/frozen_*",
        "containers/polars_decimal/*_effects",
        "containers/polars_decimal/partial_dependence",
        "containers/polars_decimal/regressor",
        "containers/polars_decimal/search",
    ],
    "A function of a Decimal column has no shortcut.": [
        "containers/*decimal/quick",
        "containers/*decimal_alone/auc",
        "containers/*decimal_alone/bootstrap_mean",
        "containers/*decimal_alone/delete_d",
        "containers/*decimal_alone/mean",
        "containers/*decimal_alone/quick",
    ],
    "NumPy's functions of a polars column have no shortcut, so BCa also falls back on blocks.": [
        "containers/polars/delete_d",
        "containers/polars/mean",
        "containers/polars/quick",
        "containers/polars_alone/bootstrap_mean",
        "containers/polars_alone/delete_d",
        "containers/polars_alone/mean",
        "containers/polars_alone/quick",
    ],
    "The twin of the log loss declines float32 probabilities.": [
        "containers/float32_alone/log_loss",
    ],
    "New values cannot be made in the dtype of a sparse pandas column.": [
        "containers/sparse/*_effects",
        "containers/sparse/partial_dependence",
    ],
    # Zero weights
    "Rows of weight 0 have a say in the default step and grid.": [
        "zero_weights/junk/logistic_effects",
        "zero_weights/junk/partial_dependence",
    ],
    "Rows of weight 0 give their values to other rows in a shuffle.": [
        "zero_weights/junk/*_importance",
    ],
    # Groups
    "The denominator of a bounded score counts rows, and not units.": [
        "groups/*/classification_report",
        "groups/*/precision_recall_curve",
        "groups/*/roc_curve",
        "groups/no_errors/calibration_curve",
        "groups/no_errors/cross_val_jackknife",
        "groups/no_errors/recall",
        "groups/small_counts/calibration_curve",
        "groups/small_counts/cross_val_jackknife",
        "groups/small_counts/recall",
    ],
    "A coefficient's correction for few events counts rows, and not units.": [
        "groups/no_errors/logistic",
        "groups/small_counts/logistic",
    ],
    # Wrappers
    "A FrozenEstimator is refused when it is bare, and not looked for inside a wrapper.": [
        "wrappers/frozen_in_*",
    ],
    # Two routes
    "A coefficient's correction for few units or events does not reach its effect.": [
        "two_routes/small_counts/*_coefficient_and_effect",
    ],
    # Sanity
    "On the logit scale, the lower end of an AUC's interval falls as the AUC nears 1.": [
        "sanity/nearly_perfect/*",
    ],
    "A difference of two scores at their bounds gets no width from derive, and no note.": [
        "sanity/no_errors/derive",
    ],
    "A mean probability has the t interval, which can leave the range from 0 to 1.": [
        "sanity/no_errors/partial_dependence",
        "sanity/small_counts/partial_dependence",
    ],
    # Findings
    "Only groups, strata and by are searched for similar labels, and not classes.": [
        "findings/similar_classes/*",
        "findings/similar_predictions/*",
    ],
    # Refusals
    "Scores that were read as text are taken for predicted labels.": [
        "refusals/text_risk/calibration_curve",
        "refusals/text_score/*_curve",
    ],
    "A fitted model's scorer is called without a y, and gives its own error.": [
        "refusals/no_y/frozen_*",
    ],
}
