"""One evaluation for each kind of row. Oracle: the function in a plain loop."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import classification, loop
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix, make_scorer

from skjack import BootstrapEstimator, JackknifeEstimator, ReplicateError, cross_val_jackknife
from skjack.metrics import metric_report

pytestmark = pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")

COSTS = np.array([[0, 1.3, 5.1], [2.7, 0, 0.4], [9.2, 3.3, 0]])
ANIMALS = np.array(["cat", "dog", "eel"], dtype=object)


def labels(n=200, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.integers(3, size=n)
    return y, np.where(rng.random(n) < 0.5, y, rng.integers(3, size=n))


def cost(y, guess, sample_weight=None):
    """Looking the labels up in a table has no shortcut of its own."""
    return np.average(COSTS[list(y), list(guess)], weights=sample_weight)


def counted(function, calls):
    def with_count(*args):
        calls.append(None)
        return function(*args)

    return with_count


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from(["rows", "pairs", "weights", "strata", "samples"]))
def test_the_replicates_are_those_of_true_refits(seed, design):
    y, guess = labels(300, seed)
    function = cost
    data = y, guess
    options = {
        "pairs": {"groups": np.arange(300) // 2},
        "weights": {"sample_weight": 1.0 + np.arange(300) % 2},
        "strata": {"strata": np.arange(300) < 100},
    }.get(design, {})
    if design == "samples":
        function = lambda a, b: np.mean(list(a)) / np.mean(list(b))  # noqa: E731
        data = ((y, guess[:100]),)

    ours = JackknifeEstimator(function).fit(*data, **options)
    refits = JackknifeEstimator(function, algorithm="refit").fit(*data, **options)
    assert ours.algorithm_ == "exact"
    assert_allclose(ours.replicates_, refits.replicates_, rtol=1e-13)
    assert_allclose(ours.se_, refits.se_, rtol=1e-9)


@pytest.mark.parametrize(
    "container",
    [
        np.asarray,
        lambda texts: texts.astype(str),
        lambda texts: pd.Series(texts, index=np.arange(200)[::-1] * 3),
        lambda texts: pd.Series(texts, dtype="category"),
        lambda texts: pd.Series(texts, dtype="string"),
        lambda texts: pl.Series(texts.tolist()),
    ],
)
def test_labels_may_be_text_in_any_container(container):
    def agreement(a, b):
        return np.mean([first == second for first, second in zip(a, b)])

    y, guess = (ANIMALS[each] for each in labels())
    result = JackknifeEstimator(agreement).fit(container(y), container(guess))
    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, loop(agreement, y, guess))


@pytest.mark.parametrize(
    "run", [lambda f, *data: JackknifeEstimator(f).fit(*data), lambda f, *d: metric_report(*d, f)]
)
def test_the_evaluations_do_not_grow_with_the_rows(run):
    calls = []
    run(counted(cost, calls), *labels(3000))
    assert len(calls) < 40


def longest_run(x):
    edges = np.flatnonzero(np.diff(np.r_[0, np.asarray(x) == 2, 0]))
    return np.diff(edges)[::2].max()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.mean(x[1:] == x[:-1]),
        lambda x: x[:50].mean(),
        lambda x: x.mean() + x[0],
        lambda x: x.mean() + x[-1],
        lambda x: x.mean() + x[77],
        lambda x: x.mean() + 1e-4 * x[::2].mean(),
        lambda x: pd.Series(x).ewm(alpha=0.1).mean().iloc[-1],
        lambda x: pd.Series(x).value_counts(sort=False).to_numpy(),
        lambda x: Counter(x.tolist()).most_common(1)[0][0],
        longest_run,
    ],
)
@settings(max_examples=5)
@given(seed=st.integers(0, 1000), shares=st.sampled_from([(34, 33, 33), (92, 5, 3)]))
def test_a_function_of_the_order_keeps_its_true_replicates(function, seed, shares):
    x = np.random.default_rng(seed).permutation(np.repeat([0, 1, 2], shares))
    assert_allclose(JackknifeEstimator(function).fit(x).replicates_, loop(function, x), rtol=1e-12)


@pytest.mark.parametrize(
    "function",
    [
        lambda y, score: y[np.argsort(-score, kind="stable")[:3]].mean(),
        lambda y, score: y[np.argmax(score)],
        lambda y, score: y[-1] + y.mean(),
        lambda y, score: (score[-1] == 3) + y.mean(),
        lambda y, score: score[np.argmax(y)] == 3,
    ],
)
def test_a_function_of_a_few_decisive_rows_keeps_its_true_replicates(function):
    """These take so few values that some orders agree by chance."""
    for seed in range(30, 50):
        rng = np.random.default_rng(seed)
        score = rng.integers(1, 6, 300)
        y = 1 * (rng.random(300) < score / 5 - 0.1)
        result = JackknifeEstimator(function, diagnose=False).fit(y, score)
        assert_allclose(result.replicates_, loop(function, y, score))


def test_the_reason_names_float32(capsys):
    costs = COSTS.astype(np.float32)
    JackknifeEstimator(lambda a, b: costs[list(a), list(b)].mean(), verbose=1).fit(*labels(1000))
    assert "use float64" in capsys.readouterr().out


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x.groupby(x.index.date).sum().mean(),
        lambda x: x.sum() / x.index.normalize().nunique(),
    ],
)
def test_a_function_of_the_row_labels_keeps_its_true_replicates(function):
    days = np.r_[np.arange(50) // 5, 15, 20 + np.arange(50) // 5]  # One day has a single row.
    index = pd.Timestamp("2020-01-01") + pd.to_timedelta(days * 1440 + np.arange(101), unit="min")
    x = pd.Series(labels(101)[0], index=index)
    assert_allclose(JackknifeEstimator(function).fit(x).replicates_, loop(function, x))


def test_the_reason_names_the_order(capsys):
    result = JackknifeEstimator(lambda x: np.mean(x[1:] == x[:-1]), verbose=1).fit(labels()[0])
    assert result.algorithm_ == "refit"
    assert "depends on the order" in capsys.readouterr().out


def test_a_function_of_chance_draws_the_same_numbers_as_refits():
    def noisy(x):
        return np.mean(list(x)) + np.random.normal()

    results = []
    for algorithm in ("auto", "refit"):
        np.random.seed(0)
        results.append(JackknifeEstimator(noisy, algorithm=algorithm).fit(labels()[0]))
    assert_array_equal(results[0].replicates_, results[1].replicates_)


@pytest.mark.parametrize("n", [150, 400])
def test_a_logged_metric_of_the_order_keeps_its_true_replicates(n):
    def repeated_errors(y, guess):
        is_wrong = np.asarray(list(y)) != guess
        return np.mean(is_wrong[1:] & is_wrong[:-1])

    y, guess = labels(n)
    result = metric_report(y, guess, repeated_errors)
    assert result.algorithm_ == "refit"
    if result.n_replicates_ == n:
        assert_allclose(result.replicates_, loop(repeated_errors, y, guess))


def test_a_failure_is_that_of_every_row_of_its_kind():
    def needs_three(x):
        return 1 / (list(x).count(7) - 2) + np.mean(list(x))

    x = labels()[0]
    x[[5, 50, 150]] = 7
    with pytest.raises(ReplicateError, match="without row 5 failed"):
        JackknifeEstimator(needs_three).fit(x)
    ours, refits = (
        JackknifeEstimator(needs_three, algorithm=algorithm, on_error="drop").fit(x)
        for algorithm in ("auto", "refit")
    )
    assert ours.algorithm_ == "exact"
    assert_allclose(ours.replicates_, refits.replicates_)
    assert_allclose(ours.se_, refits.se_)


def test_a_scorer_of_labels_is_called_a_few_times_beside_one_of_probabilities():
    X, y = classification(1500, classes=3)
    calls = []
    scoring = {"loss": "neg_log_loss", "cost": make_scorer(counted(cost, calls))}
    cross_val_jackknife(LogisticRegression(), X, y, cv=3, scoring=scoring)
    assert len(calls) < 100

    model = LogisticRegression().fit(X, y)
    result = JackknifeEstimator(FrozenEstimator(model), scoring=make_scorer(cost)).fit(X, y)
    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, loop(cost, y, model.predict(X)))


@pytest.mark.parametrize("cv", ["auto", "quick"])
def test_the_released_choice_of_blocks_stays(cv):
    ours, refits = (
        JackknifeEstimator(cost, cv=cv, algorithm=algorithm).fit(*labels(600))
        for algorithm in ("auto", "refit")
    )
    assert ours.n_replicates_ < 600
    assert ours.se_ == refits.se_


@pytest.mark.parametrize(
    ("function", "classes", "second_name"),
    [
        (confusion_matrix, ANIMALS, "true cat, predicted dog"),
        (confusion_matrix, np.array([1, 2, 3]), "true 1, predicted 2"),
        (confusion_matrix, np.array([0, 1, 2]), "confusion_matrix[0, 1]"),
        (partial(confusion_matrix, labels=["eel", "cat"]), ANIMALS, "true eel, predicted cat"),
    ],
)
def test_the_cells_of_a_confusion_matrix_are_named_by_class(function, classes, second_name):
    y, guess = (classes[each] for each in labels(100))
    result = JackknifeEstimator(function).fit(y, guess)
    assert result.algorithm_ == "exact"
    assert_array_equal(result.replicates_, loop(function, y, guess))
    for each in (
        result,
        metric_report(y, guess, function),
        BootstrapEstimator(function, n_resamples=20, random_state=0).fit(y, guess),
    ):
        assert each.summary()["name"][1] == second_name
