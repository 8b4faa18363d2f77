"""Wrappers: a model inside a wrapper is recognised as the bare one is.

Each case takes a model that skjack must treat specially, checks that the bare one is treated so,
and then asks the same of the wrapped one.
"""

from functools import cache, partial

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import BaggingClassifier, BaggingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from .readings import assert_same, read
from .tables import FEATURES, ORDINARY

ONE_SPLIT = ShuffleSplit(1, test_size=0.4, random_state=0)
VISITS = FEATURES.index("visits")


def in_a_bagger(model):
    bagger = BaggingClassifier if is_classifier(model) else BaggingRegressor
    return bagger(model, n_estimators=1, bootstrap=False, random_state=0)


FOR_ANY_MODEL = {
    "pipeline": make_pipeline,
    "search": partial(GridSearchCV, param_grid={}, cv=ONE_SPLIT),
    "bagger": in_a_bagger,
}
FOR_CLASSIFIERS = FOR_ANY_MODEL | {
    "calibrator": partial(CalibratedClassifierCV, cv=2),
    "threshold": partial(FixedThresholdClassifier, threshold=0.5),
}
FOR_REGRESSORS = FOR_ANY_MODEL | {"transformed_y": TransformedTargetRegressor}

# These predict what the model inside them does, and skjack can read its coefficients.
TRANSPARENT = ("pipeline", "search", "transformed_y")

# The visits become three codes, which are not evenly spaced.
CODED = ORDINARY.assign(visits=np.take([10, 20, 45], ORDINARY.visits % 3))
# Only the first ward has the lowest code, which is the one that an encoder drops.
RARE_BASELINE = CODED.assign(visits=CODED.visits.mask(CODED.index < 4, 5))


def cases(entry):
    if not entry.refits_a_model:
        return
    wrappers = FOR_CLASSIFIERS if is_classifier(entry.model) else FOR_REGRESSORS
    reads_coefficients = entry.takes("statistic") and entry.takes("on_error")

    for name, wrap in wrappers.items():
        if name in TRANSPARENT:
            yield f"numbers_in_{name}", partial(gives_the_same_numbers, entry, wrap)
        if name in TRANSPARENT and reads_coefficients:
            yield f"baseline_in_{name}", partial(misses_the_baseline, entry, wrap)
        if entry.takes("categorical_features"):
            yield f"encoder_in_{name}", partial(reads_codes_as_categories, entry, wrap)
            yield f"frozen_in_{name}", partial(notices_a_frozen_model, entry, wrap)
        if entry.takes("step"):
            yield f"tree_in_{name}", partial(doubts_the_slope_of_a_tree, entry, wrap)


def bare(model):
    return model


def _run(entry, model, table=CODED):
    # A wrapper gives the model's parameters other names, so a search varies none of them.
    if entry.takes("param_grid"):
        entry = entry.with_settings(param_grid={})
    return entry.with_model(model).call(table, entry.groups_if_taken).run()


def _codes(answer):
    return [finding.code for finding in answer.warned]


def _behind_an_encoder(model, **settings):
    encoder = OneHotEncoder(handle_unknown="ignore", sparse_output=False, **settings)
    return make_pipeline(
        make_column_transformer((encoder, [VISITS]), remainder="passthrough"), model
    )


@cache
def _reading_of_own_model(entry, wrap):
    return read(_run(entry, wrap(entry.model)))


def gives_the_same_numbers(entry, wrap):
    actual, expected = _reading_of_own_model(entry, wrap), _reading_of_own_model(entry, bare)
    assert actual.names == expected.names
    assert_same(actual, expected)


@cache
def _names_behind_an_encoder(entry, wrap):
    model = wrap(_behind_an_encoder(entry.model, drop="first"))
    # With room for all three codes, a grid would hold them even if they were read as numbers.
    if entry.takes("grid_resolution"):
        entry = entry.with_settings(grid_resolution=2)
    return read(_run(entry.with_settings(cv=2), model)).names


def reads_codes_as_categories(entry, wrap):
    expected = _names_behind_an_encoder(entry, bare)
    assert any("visits" in name and "45" in name for name in expected)
    assert _names_behind_an_encoder(entry, wrap) == expected


@cache
def _codes_with_a_rare_baseline(entry, wrap):
    model = wrap(_behind_an_encoder(entry.model, drop="first"))
    return _codes(_run(entry, model, RARE_BASELINE))


def misses_the_baseline(entry, wrap):
    assert "baseline_lost" in _codes_with_a_rare_baseline(entry, bare)
    assert "baseline_lost" in _codes_with_a_rare_baseline(entry, wrap)


@cache
def _is_told_that_trees_have_no_slope(entry, wrap):
    tree = DecisionTreeClassifier if is_classifier(entry.model) else DecisionTreeRegressor
    model = wrap(tree(max_depth=3, random_state=0))
    answer = _run(entry.with_settings(features=0, step=0, cv=2), model)
    return any(each.code == "not_smooth" and "`step`" in each.message for each in answer.warned)


def doubts_the_slope_of_a_tree(entry, wrap):
    assert _is_told_that_trees_have_no_slope(entry, bare)
    assert _is_told_that_trees_have_no_slope(entry, wrap)


def notices_a_frozen_model(entry, wrap):
    """No refit moves a frozen model, so the errors of what it has learned would all be near 0."""
    call = entry.with_settings(cv=2).call()
    frozen = FrozenEstimator(clone(entry.model).fit(call.rows["X"], call.rows["y"]))
    for model in (frozen, wrap(frozen)):
        try:
            told = [each.message for each in call.with_settings(estimator=model).run().warned]
        except ValueError as refusal:
            told = [str(refusal)]
        assert "frozen" in " ".join(told).lower()
