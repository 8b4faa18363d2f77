"""Where a law does not apply, and why. What skjack gets wrong is in `expected_failures.py`."""

from oracles import IS_OLDEST_SKLEARN

# Each reason has patterns for the names of its cases, "law/variant/entry". These are not run.
EXEMPT_CASES = {
    "A shuffle draws a donor for each row, so copies of the rows get other random shuffles.": [
        "groups/*/frozen_importance",
        "groups/*/cross_val_importance",
    ],
    "A number of blocks cuts rows in their order but deals groups out, so the blocks differ.": [
        "groups/*/blocks",
        "two_routes/groups_of_one/blocks",
    ],
    "The weights name the units, so copies of the rows bring no new ones.": [
        "sanity/more_rows/replicate_weights",
    ],
    "A prediction interval holds the noise of the new row, which more rows do not lessen.": [
        "sanity/more_rows/regressor",
    ],
    "scikit-learn itself cannot fit a search around a FrozenEstimator.": [
        "wrappers/frozen_in_search/*",
    ],
    "The law asks for a derivative, which has no whole step.": [
        "wrappers/tree_in_*/step_effects",
    ],
    "A permutation test is a test already, and has no standard error to carry further.": [
        "results/derives/permutation_test",
        "results/tests/permutation_test",
        "results/compares/permutation_test",
    ],
}

if IS_OLDEST_SKLEARN:
    EXEMPT_CASES["This log loss is so near to float64's that its twin is accepted by chance."] = [
        "containers/float32_alone/log_loss"
    ]

EXEMPT_NAMES = {
    "ReplicateError": "It is an exception, which takes no rows and holds no result.",
    "coverage_scorer": "It makes a scorer for scikit-learn, which returns a plain number.",
    "interval_scorer": "It makes a scorer for scikit-learn, which returns a plain number.",
}
