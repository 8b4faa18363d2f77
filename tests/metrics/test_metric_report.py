"""`metric_report`. Oracles: scikit-learn's metrics in a plain loop, and `JackknifeEstimator`."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logged import by_plain_loop, made_up_log, three_classes, weights_of
from numpy.testing import assert_allclose, assert_array_equal
from oracles import codes
from sklearn import metrics as sk

from skjack import DeleteD, JackknifeEstimator, JackknifeWarning, compare
from skjack.metrics import classification_report, metric_report, roc_curve

LOG = made_up_log()
quiet = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")


def bias(y, guess, sample_weight=None):
    return np.average(guess - y, weights=sample_weight)


def without_shortcut(y, guess):
    return np.mean(np.abs(np.array(y.tolist()) - np.array(guess.tolist())))


KINDS = {
    "scores": ("y", "p", [sk.roc_auc_score, sk.log_loss, sk.average_precision_score]),
    "labels": ("y", "guess", [sk.f1_score, sk.matthews_corrcoef]),
    "numbers": ("amount", "forecast", [sk.r2_score, sk.mean_absolute_error, bias]),
}


@quiet
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4)
@given(seed=st.integers(0, 99), has_groups=st.booleans(), is_weighted=st.booleans())
def test_each_number_is_that_of_a_plain_loop(kind, seed, has_groups, is_weighted):
    truth, output, functions = KINDS[kind]
    log = made_up_log(48, seed)
    groups = log.user if has_groups else None

    def scores(table):
        return [
            function(rows[truth], rows[output], **weights_of(rows, is_weighted))
            for _, rows in table.groupby("region")
            for function in functions
        ]

    report = metric_report(
        log[truth],
        log[output],
        functions,
        by=log.region,
        groups=groups,
        **weights_of(log, is_weighted),
    )
    assert_allclose((report.estimate_, report.se_), by_plain_loop(scores, log, groups), atol=1e-10)


def test_a_slice_has_about_the_error_of_its_rows_alone():
    log = made_up_log(600)
    functions = [sk.roc_auc_score, sk.brier_score_loss]
    report = metric_report(log.y, log.p, functions, by=log[["region", "device"]])
    alone = [
        metric_report(rows.y, rows.p, functions) for _, rows in log.groupby(["region", "device"])
    ]
    assert_allclose(report.se_, np.ravel([each.se_ for each in alone]), rtol=0.02)


def test_the_names_of_functions_partials_and_keys():
    f2 = partial(sk.fbeta_score, beta=2)
    listed = metric_report(LOG.y, LOG.guess, [sk.f1_score, f2, f2, lambda y, guess: np.mean(guess)])
    assert listed.statistic_names_.tolist() == [
        "f1_score",
        "fbeta_score (1)",
        "fbeta_score (2)",
        "metric",
    ]
    keyed = metric_report(LOG.y, LOG.guess, {"F2": f2}, by=LOG.region)
    assert keyed.statistic_names_.tolist() == ["F2 | region=north", "F2 | region=south"]
    assert isinstance(metric_report(LOG.y, LOG.guess, f2).estimate_, float)


SPELLINGS_OF_TWO_COLUMNS = {
    "frame": LOG[["region", "device"]],
    "list": [LOG.region, LOG.device],
    "tuple": (LOG.region, LOG.device),
    "dict": {"region": LOG.region.tolist(), "device": LOG.device.to_numpy()},
    "polars": pl.DataFrame({name: LOG[name].tolist() for name in ("region", "device")}),
    "array": LOG[["region", "device"]].to_numpy(),
    "rows": LOG[["region", "device"]].to_numpy().tolist(),
}


@pytest.mark.parametrize("spelling", SPELLINGS_OF_TWO_COLUMNS)
def test_two_columns_give_their_combinations(spelling):
    report = metric_report(
        LOG.y, LOG.guess, sk.accuracy_score, by=SPELLINGS_OF_TWO_COLUMNS[spelling]
    )
    expected = (LOG.y == LOG.guess).groupby([LOG.region, LOG.device]).mean()
    assert_allclose(report.estimate_, expected)
    first, second = ("by0", "by1") if spelling in ("array", "rows") else ("region", "device")
    assert report.statistic_names_[1] == f"accuracy_score | {first}=north, {second}=phone"


@pytest.mark.parametrize(
    ("function", "output"), [(classification_report, "guess"), (roc_curve, "p")]
)
def test_the_older_functions_cross_columns_too(function, output):
    crossed = function(LOG.y, LOG[output], by=LOG[["region", "device"]])
    joined = function(LOG.y, LOG[output], by=LOG.region + LOG.device)
    assert_array_equal(crossed.se_, joined.se_)


def test_only_combinations_that_occur_are_subgroups():
    device = LOG.device.where(LOG.region == "north", "desk").mask(LOG.index < 3)
    report = metric_report(LOG.y, LOG.guess, sk.accuracy_score, by=[LOG.region, device])
    assert len(report.estimate_) == 3
    assert "3 rows have no 'device'" in str(report)


def test_a_matrix_of_probabilities():
    y, matrix = three_classes()
    functions = [sk.log_loss, partial(sk.roc_auc_score, multi_class="ovr")]
    table = pd.DataFrame(matrix).assign(y=y)
    expected = by_plain_loop(lambda rows: [f(rows.y, rows[[0, 1, 2]]) for f in functions], table)
    report = metric_report(y, matrix, functions)
    assert_allclose((report.estimate_, report.se_), expected)

    named = pd.DataFrame(matrix, columns=["ant", "bee", "cat"])[["cat", "ant", "bee"]]
    assert_allclose(metric_report(y, named, functions).estimate_, report.estimate_)


def test_both_columns_of_two_classes():
    functions = [sk.roc_auc_score, sk.log_loss, sk.brier_score_loss, sk.average_precision_score]
    report = metric_report(LOG.y, np.column_stack((1 - LOG.p, LOG.p)), functions)
    assert_allclose(report.estimate_, [function(LOG.y, LOG.p) for function in functions])


@pytest.mark.filterwarnings("error")
def test_float32_probabilities_keep_their_value_and_their_shortcut():
    y, matrix = three_classes()
    matrix[0] = np.array(["ant", "bee", "cat"]) == ("ant" if y[0] != "ant" else "bee")
    matrix = matrix.astype(np.float32)
    with pytest.warns(JackknifeWarning, match="Nearly all the variance"):
        report = metric_report(y, matrix, sk.log_loss)
    assert report.estimate_ == pytest.approx(sk.log_loss(y, matrix), rel=1e-5)
    assert report.algorithm_ == "exact"


@quiet
def test_a_metric_with_a_value_for_each_class():
    y, matrix = three_classes()
    guess = np.array(["ant", "bee", "cat"])[matrix.argmax(axis=1)]
    lacks_cats = (np.arange(len(y)) < 40) & (y != "cat") & (guess != "cat")
    recalls = partial(sk.recall_score, average=None)
    report = metric_report(y, guess, recalls, by=lacks_cats)
    assert report.statistic_names_[2] == "recall_score[2] | by=False"
    assert_allclose(report.estimate_[:3], recalls(y[~lacks_cats], guess[~lacks_cats]))
    assert np.isnan(report.estimate_[3:]).all()


# Subgroups that lack something.


def with_a_slice(**changes):
    """The log, with these values in a region of eight rows."""
    log = LOG.copy()
    log.loc[:7, "region"] = "west"
    for column, values in changes.items():
        log.loc[:7, column] = values
    return log


@pytest.mark.parametrize(
    ("function", "output", "changes"),
    [
        (sk.roc_auc_score, "p", {"y": 0}),
        (sk.average_precision_score, "p", {"y": 0}),
        (sk.recall_score, "guess", {"y": 0}),
        (sk.precision_score, "guess", {"guess": 0}),
        (lambda y, p: p[y == 1].sum() / y.sum(), "p", {"y": 0}),
        (lambda y, p: 1 / int(y.sum()) * y.sum() * p.mean(), "p", {"y": 0}),
    ],
)
def test_an_undefined_metric_is_nan_in_its_subgroup_alone(function, output, changes):
    log = with_a_slice(**changes)
    with pytest.warns(JackknifeWarning, match="west.* is NaN"):
        report = metric_report(log.y, log[output], [function, bias], by=log.region)
    assert np.isnan(report.estimate_).tolist() == [False] * 4 + [True, False]
    assert np.isnan(report.confidence_interval().low).tolist() == [False] * 4 + [True, False]


@pytest.mark.parametrize("negative", [0, 1])
def test_a_loss_exists_for_rows_of_one_class(negative):
    log = with_a_slice(y=0)
    report = metric_report(
        log.y + negative, log.p, [sk.log_loss, sk.brier_score_loss], by=log.region
    )
    p = log.p[:8]
    assert_allclose(report.estimate_[-2:], [-np.log(1 - p).mean(), np.mean(p**2)])


@quiet
@pytest.mark.parametrize("n_rows", [1, 2, 3, 8])
@pytest.mark.parametrize("has_groups", [False, True])
@pytest.mark.parametrize(
    ("function", "truth", "output"),
    [
        (sk.log_loss, "y", "p"),
        (sk.accuracy_score, "y", "guess"),
        (lambda y, guess: np.mean(y == guess), "y", "guess"),
        (sk.mean_absolute_error, "amount", "forecast"),
        (sk.median_absolute_error, "amount", "forecast"),
        (without_shortcut, "amount", "forecast"),
    ],
)
def test_a_few_easy_rows_get_no_confident_interval(function, truth, output, n_rows, has_groups):
    """They all have the same small error, and yet get about the margin of as many usual units."""
    easy = pd.DataFrame({"y": 0, "p": 0.02, "guess": 0, "amount": 1.0, "forecast": 1.01}, [0])
    units = -1 - np.arange(n_rows).repeat(20 if has_groups else 1)
    easy = easy.loc[[0] * len(units)].assign(region="west", user=units)
    log = pd.concat([made_up_log(240), easy], ignore_index=True)

    groups = log.user if has_groups else None
    report = metric_report(log[truth], log[output], function, by=log.region, groups=groups)
    low, high = (end[-1] for end in report.confidence_interval())
    n_usual = (log.user if has_groups else log.index.to_series())[log.region == "north"].nunique()
    usual_se = report.se_[0] * np.sqrt(n_usual / n_rows)
    assert np.isnan(low) or (high - low > usual_se and n_rows > 1)
    if function is sk.log_loss and n_rows > 1:
        assert low >= -1e-12


def test_a_subgroup_without_weight_is_nan():
    weights = LOG.weight * (LOG.region == "north")
    with pytest.warns(JackknifeWarning, match="is NaN"):
        report = metric_report(LOG.y, LOG.p, sk.log_loss, by=LOG.region, sample_weight=weights)
    assert np.isnan(report.estimate_).tolist() == [False, True]


def test_a_subgroup_whose_shortcut_fails_does_not_cost_the_others_theirs():
    log = made_up_log(900)
    log.loc[log.region == "south", "guess"] = 0
    report = metric_report(log.y, log.guess, sk.matthews_corrcoef, by=log.region)
    assert report.n_replicates_ == 900


def own_precision(y, guess):
    return y[guess == 1].mean()


def test_a_subgroup_that_no_row_moves_gets_the_usual_margin():
    log = made_up_log(900)
    log.loc[(log.region == "south") & (log.y == 0), "guess"] = 0
    report = metric_report(log.y, log.guess, own_precision, by=log.region)
    assert (report.estimate_[1], report.se_[1]) == (1, 0)
    assert 1 - report.confidence_interval().low[1] > report.se_[0]


@quiet
@pytest.mark.parametrize(
    "function",
    [
        sk.balanced_accuracy_score,
        partial(sk.f1_score, average="macro"),
        partial(sk.recall_score, average="macro"),
        sk.matthews_corrcoef,
        sk.cohen_kappa_score,
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_many_rows_of_one_class_say_little_of_a_score_of_both(function):
    """The slice's positives, which were not seen, might nearly all be missed."""
    log = made_up_log(900)
    log.loc[log.region == "south", ["y", "guess"]] = 0
    log.loc[log.index[log.region == "south"][:3], "guess"] = 1
    low = metric_report(log.y, log.guess, function, by=log.region).confidence_interval().low
    south = log[log.region == "south"]
    if_mostly_missed = function([*south.y, *[1] * 20], [*south.guess, 1, *[0] * 19])
    assert np.isnan(low[1]) or low[1] < if_mostly_missed
    assert np.isfinite(low[0])


@quiet
@pytest.mark.parametrize("function", [sk.accuracy_score, sk.brier_score_loss])
def test_a_few_heavy_rows_count_as_few(function):
    """Five easy rows hold nearly all of the weight, so the margin is about that of five rows."""
    log = made_up_log(400)
    easy = log[(log.region == "south") & (log.y == 0)].p.nsmallest(5).index
    output = log.guess if function is sk.accuracy_score else log.p
    weights = np.where(log.index.isin(easy), 1e4, 1)
    report = metric_report(log.y, output, function, by=log.region, sample_weight=weights)
    low, high = report.confidence_interval()
    assert (high - low)[1] > (high - low)[0]


# The scheme.


@pytest.mark.parametrize("function", [without_shortcut, sk.median_absolute_error, sk.r2_score])
@pytest.mark.parametrize("n_rows", [60, 600])
@quiet
def test_the_deletions_are_those_of_auto(function, n_rows):
    log = made_up_log(n_rows)
    y, forecast = log.amount.to_numpy(), log.forecast.to_numpy()
    expected = JackknifeEstimator(function, cv="auto").fit(y, forecast)
    report = metric_report(y, forecast, function)
    assert report.n_replicates_ == expected.n_replicates_
    assert_allclose(report.replicates_, expected.replicates_)
    assert compare(report, expected).se_ < 1e-12


@quiet
@pytest.mark.parametrize("function", [without_shortcut, sk.median_absolute_error])
@pytest.mark.parametrize("has_groups", [False, True])
def test_subgroups_share_the_blocks_or_halves(function, has_groups):
    log = made_up_log(900)
    groups = log.user if has_groups else None
    functions = [function, sk.mean_squared_error]

    def scores(table):
        parts = [table[table[:, 2] == is_south] for is_south in (0, 1)]
        return [f(part[:, 0], part[:, 1]) for part in parts for f in functions]

    table = np.column_stack((log.amount, log.forecast, log.region == "south"))
    expected = JackknifeEstimator(scores, cv="auto").fit(table, groups=groups)
    report = metric_report(log.amount, log.forecast, functions, by=log.region, groups=groups)
    assert_allclose(report.se_, expected.se_)


@quiet
@pytest.mark.parametrize("cv", [None, 7, DeleteD(n_resamples=30, random_state=0)], ids=repr)
@pytest.mark.parametrize("has_groups", [False, True])
@pytest.mark.parametrize("is_listed", [True, False])
def test_given_deletions_are_used(cv, has_groups, is_listed, monkeypatch):
    if not is_listed:
        monkeypatch.setattr("skjack._schemes.delete_d._MAX_STORED_ROWS", 0)
    groups = LOG.user if has_groups else None
    functions = [without_shortcut, sk.median_absolute_error, sk.r2_score]

    def scores(table):
        parts = [table[table[:, 2] == is_south] for is_south in (0, 1)]
        return [f(part[:, 0], part[:, 1]) for part in parts for f in functions]

    table = np.column_stack((LOG.amount, LOG.forecast, LOG.region == "south"))
    expected = JackknifeEstimator(scores, cv=cv).fit(table, groups=groups)
    report = metric_report(LOG.amount, LOG.forecast, functions, by=LOG.region, groups=groups, cv=cv)
    assert_allclose(report.replicates_, expected.replicates_)
    assert_allclose(report.se_, expected.se_)


def own_median(y, guess):
    return np.median(np.array((y - guess).tolist()))


@quiet
@pytest.mark.parametrize("function", [sk.median_absolute_error, own_median])
def test_given_deletions_that_do_not_suit_the_metric_get_a_finding(function):
    assert "not_smooth" in codes(metric_report(LOG.amount, LOG.forecast, function, cv=None))
    halves = DeleteD(n_resamples=100, random_state=0)
    assert "not_smooth" not in codes(metric_report(LOG.amount, LOG.forecast, function, cv=halves))


@quiet
def test_reports_whose_deletions_differ_are_told_how_to_be_paired():
    log = made_up_log(600)

    def reports(**settings):
        functions = without_shortcut, own_median
        return [metric_report(log.amount, log.forecast, each, **settings) for each in functions]

    with pytest.raises(ValueError, match=r"metric_report cv=DeleteD\(random_state=0\)"):
        compare(*reports())
    assert compare(*reports(cv=DeleteD(random_state=0))).se_ > 0


def test_halves_of_many_rows_are_not_listed(monkeypatch):
    log = made_up_log(3000)
    listed = metric_report(log.amount, log.forecast, sk.median_absolute_error, by=log.region)
    monkeypatch.setattr("skjack._schemes.delete_d._MAX_STORED_ROWS", 0)
    drawn = metric_report(log.amount, log.forecast, sk.median_absolute_error, by=log.region)
    assert "random halves" in drawn.summary().title
    assert_allclose(drawn.se_, listed.se_, rtol=0.2)


def test_the_number_of_evaluations_does_not_grow_with_the_rows():
    calls = []

    def counted(y, guess):
        calls.append(None)
        return without_shortcut(y, guess)

    log = made_up_log(3000)
    metric_report(log.amount, log.forecast, counted, by=log.region)
    assert len(calls) < 300


def test_the_seed_draws_the_blocks():
    log = made_up_log(600)
    first, same, other = (
        metric_report(log.amount, log.forecast, without_shortcut, random_state=seed)
        for seed in (1, 1, 2)
    )
    assert first.se_ == same.se_ != other.se_


def test_a_total_is_told_of():
    def errors(y, guess):
        return np.sum(np.abs(y - guess))

    assert "grows with the number of rows" in str(metric_report(LOG.y, LOG.guess, errors))
    with pytest.warns(JackknifeWarning, match="standard error is too small"):
        metric_report(LOG.amount, LOG.forecast, [errors, sk.median_absolute_error])


@quiet
def test_a_maximum_gets_its_finding():
    assert "few_values" in codes(metric_report(LOG.amount, LOG.forecast, sk.max_error))


def test_a_metric_warns_once():
    y, matrix = three_classes()
    with pytest.warns(UserWarning, match="sum to one") as caught:
        metric_report(y, matrix / 2, sk.log_loss, by=np.arange(len(y)) % 2)
    assert len(caught) == 1


# Bad input.

CLASSES, MATRIX = three_classes(len(LOG))
AMOUNTS = LOG.amount.to_numpy()


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((LOG.y, LOG.guess, sk.roc_auc_score), {}, "holds predicted labels. Pass model.predict_p"),
        ((LOG.y, LOG.guess == 1, sk.log_loss), {}, "holds predicted labels"),
        ((CLASSES, CLASSES, sk.log_loss), {}, "holds predicted labels"),
        ((LOG.user % 3, LOG.user % 3, sk.log_loss), {}, "holds predicted labels"),
        ((LOG.y, LOG.p, sk.f1_score), {}, "needs predicted classes.*threshold_curve"),
        ((CLASSES, MATRIX, sk.accuracy_score), {}, "needs predicted classes"),
        ((LOG.p, LOG.y, sk.roc_auc_score), {}, "Pass the true classes first"),
        ((LOG.y, MATRIX, sk.log_loss), {}, "has 3 column.*each of the 2 classes"),
        ((CLASSES, MATRIX[:, :2], sk.log_loss), {}, "has 2 column.*each of the 3 classes"),
        ((CLASSES, MATRIX[:, 0], sk.roc_auc_score), {}, "has 1 column.*each of the 3 classes"),
        ((CLASSES, MATRIX, sk.roc_auc_score), {}, "multi_class.*functools.partial"),
        ((CLASSES, MATRIX, sk.roc_auc_score), {"by": LOG.region}, "multi_class.*partial"),
        ((CLASSES, LOG.guess, sk.accuracy_score), {}, "Code both in the same way"),
        ((CLASSES, pd.Series(MATRIX.tolist()), sk.log_loss), {}, "np.stack"),
        ((0 * LOG.y, LOG.p, sk.roc_auc_score), {}, "has no value.*every class"),
        ((LOG.y, LOG.p.replace(LOG.p[0], np.inf), sk.log_loss), {}, "infinite"),
        ((LOG.y, LOG.p, "roc_auc"), {}, "A scorer, or a scorer's name"),
        ((LOG.y, LOG.p, [sk.get_scorer("roc_auc")]), {}, "A scorer, or a scorer's name"),
        ((LOG.y, LOG.p, []), {}, "metrics is empty"),
        ((LOG.y, LOG.p, lambda y, p: y.iloc[0]), {}, "two NumPy arrays"),
        ((LOG.y, LOG.p, lambda y, p: np.mean(AMOUNTS * p)), {}, "only the rows that it is given"),
        ((LOG.y, LOG.p, without_shortcut), {"sample_weight": LOG.weight}, "no `sample_weight`"),
        (
            (LOG.y, LOG.p, partial(sk.log_loss, sample_weight=LOG.weight)),
            {"by": LOG.region},
            "to this call as sample_weight",
        ),
        ((LOG.y, LOG.p, sk.log_loss), {"cv": "halves"}, "cv must be None, 'auto'"),
        ((LOG.y, LOG.p, sk.log_loss), {"by": LOG.amount}, "only a row or two.*qcut"),
        ((LOG.y, LOG.p, sk.log_loss), {"by": [LOG.user, LOG.region]}, "only a row or two"),
        ((LOG.y, LOG.p, sk.log_loss), {"by": "region"}, "labels themselves"),
        ((LOG.y, LOG.p, sk.log_loss), {"by": ["region", "device"]}, "labels themselves"),
        ((LOG.y, LOG.p, sk.log_loss), {"by": [LOG.region, LOG.device[1:]]}, "inconsistent len"),
    ],
)
def test_bad_input_gets_its_remedy(arguments, keywords, message):
    with pytest.raises(ValueError, match=message):
        metric_report(*arguments, **keywords)
