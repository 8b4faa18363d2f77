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
}
