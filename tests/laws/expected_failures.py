"""The cases that skjack gets wrong, by their cause. Each is run, and must fail until it is mended.

Each cause has patterns for the names of its cases, "law/variant/entry".
"""

EXPECTED_FAILURES = {
    "BCa deletes blocks of a long Decimal or polars column, to keep the numbers of release 1.2.": [
        "containers/*decimal_alone/bootstrap_mean",
        "containers/polars_alone/bootstrap_mean",
    ],
}
