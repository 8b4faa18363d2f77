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
}
