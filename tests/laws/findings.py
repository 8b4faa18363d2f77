"""Findings: `misaligned` and `similar_labels` come from each argument with rows or labels."""

from functools import partial

import numpy as np
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

from .readings import ordinary_answer
from .tables import CLASSES, FEATURES, ORDINARY

LABEL_ARGUMENTS = ("groups", "strata", "by")
INPUT_CODES = {"misaligned", "similar_labels"}


def cases(entry):
    yield "none", partial(finds_nothing_in_sound_rows, entry)

    # The first argument sets the order that the others are held to.
    _, *others = [*entry.columns, *entry.optional_rows]
    for argument in others:
        yield f"misaligned_{argument}", partial(finds_misaligned_rows, entry, argument)
    if entry.takes("params") and not entry.is_frozen:
        yield "misaligned_params", partial(finds_misaligned_params, entry)

    for argument in LABEL_ARGUMENTS:
        if entry.takes(argument):
            yield f"similar_{argument}", partial(finds_similar_labels, entry, argument)
    if entry.takes("by") and entry.model is not None:
        yield "similar_by_name", partial(finds_similar_labels_in_a_column, entry)

    # skjack cannot know that the arguments of somebody's function are classes.
    has_a_function = "estimator" in entry.settings and entry.model is None
    if entry.reads(CLASSES) and not has_a_function:
        yield "similar_classes", partial(finds_similar_classes, entry)
    if entry.reads(CLASSES) == CLASSES and not has_a_function:
        yield "similar_predictions", partial(finds_predictions_spelled_otherwise, entry)


def assert_found(call, code, words):
    """The finding is warned of, has these words, and is kept with the result."""
    answer = call.run()
    messages = [finding.message for finding in answer.warned if finding.code == code]
    assert any(words in message for message in messages), messages
    assert code in [finding.code for finding in answer.result.diagnostics_]


def finds_nothing_in_sound_rows(entry):
    answer = ordinary_answer(entry, entry.optional_rows)
    assert not INPUT_CODES & {finding.code for finding in answer.warned}


def _call_with(entry, argument):
    optional = [argument] if argument in entry.optional_rows else []
    return entry.call(optional=[*optional, *entry.groups_if_taken])


def _with_reversed_index(data):
    """Only the labels move, so the values still make a call that can be run."""
    return data.set_axis(data.index[::-1])


def finds_misaligned_rows(entry, argument):
    call = _call_with(entry, argument)
    call = call.with_rows(**{argument: _with_reversed_index(call.rows[argument])})
    # A wrapped argument goes by a name of its own in the message.
    name = "" if argument in entry.wraps else argument
    assert_found(call, "misaligned", f"{name}.loc[")


def _taking_exposure(estimator):
    """A function or model like this one, with a keyword that has a value for each row."""
    if not hasattr(estimator, "fit"):
        return lambda *data, exposure, sample_weight=None: np.mean(np.asarray(exposure) * data[0])

    class WithExposure(type(estimator)):
        def fit(self, X, y, exposure=None):
            return super().fit(X, y, sample_weight=exposure)

    return WithExposure(**estimator.get_params())


def finds_misaligned_params(entry):
    call = entry.call(optional=entry.groups_if_taken)
    call = call.with_settings(
        estimator=_taking_exposure(entry.settings["estimator"]),
        params={"exposure": _with_reversed_index(ORDINARY.weight)},
    )
    assert_found(call, "misaligned", "exposure")


def _with_lookalikes(labels):
    """The last label becomes the first in capitals, so the rows are grouped as they were."""
    return labels.replace(labels.iloc[-1], labels.iloc[0].upper())


def finds_similar_labels(entry, argument):
    call = _call_with(entry, argument)
    labels = _with_lookalikes(call.rows[argument])
    assert_found(call.with_rows(**{argument: labels}), "similar_labels", argument)


def finds_similar_labels_in_a_column(entry):
    """`by` may also name a column of X."""
    call = entry.call()
    X = call.rows["X"].assign(site=_with_lookalikes(ORDINARY.site))
    without_site = make_column_transformer(("passthrough", FEATURES))
    call = call.with_rows(X=X).with_settings(
        estimator=make_pipeline(without_site, entry.model), by="site", cv=2
    )
    if entry.takes("features"):
        call = call.with_settings(features=[0])
    assert_found(call, "similar_labels", "COUNTRY")


def finds_similar_classes(entry):
    spellings = {0: "ill", 1: "ill "}
    table = ORDINARY.assign(**{column: ORDINARY[column].map(spellings) for column in CLASSES})
    # Of the usual scores, accuracy is the one that needs no positive class.
    if entry.takes("scoring"):
        entry = entry.with_settings(scoring="accuracy")
    assert_found(entry.call(table), "similar_labels", "'ill '")


def finds_predictions_spelled_otherwise(entry):
    table = ORDINARY.assign(
        ill=ORDINARY.ill.map({0: "no", 1: "yes"}), guess=ORDINARY.guess.map({0: "no", 1: "Yes"})
    )
    assert_found(entry.call(table), "similar_labels", "'Yes'")
