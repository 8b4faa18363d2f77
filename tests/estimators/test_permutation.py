"""Oracles: SciPy's exact tests, full enumeration, and the level of a test under its null."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from oracles import classification, difference, regression
from scipy import sparse, stats
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeCV
from sklearn.model_selection import KFold

from skjack import JackknifeWarning, PermutationResult, permutation_test

sides = pytest.mark.parametrize("alternative", ["less", "greater"])
LABELS = np.repeat([1, 0], [5, 7])


def test_caffo_insect_sprays(reference):
    data = reference("InsectSprays").query("spray in ['B', 'C']")
    options = {"alternative": "greater", "n_resamples": 999, "random_state": 0}
    test = permutation_test(difference, data["count"], data.spray == "B", **options)
    assert_allclose((test.statistic, test.pvalue), (13.25, 1 / 1000))
    assert not test.exact


@sides
def test_the_rank_sum_test(rng, alternative):
    x = rng.normal(size=12) + LABELS
    test = permutation_test(difference, stats.rankdata(x), LABELS, alternative=alternative)
    peer = stats.mannwhitneyu(x[:5], x[5:], alternative=alternative, method="exact")
    assert test.exact
    assert len(test.null_distribution) == 792
    assert_allclose(test.pvalue, peer.pvalue, rtol=0, atol=1e-12)


@sides
def test_fishers_exact_test(alternative):
    x = np.array([1, 1, 1, 1, 0, 1, 1, 0, 0, 0, 0, 0])
    peer = stats.fisher_exact([[4, 1], [2, 5]], alternative=alternative)
    test = permutation_test(difference, x, LABELS, alternative=alternative)
    assert_allclose(test.pvalue, peer.pvalue, rtol=0, atol=1e-12)


@sides
@pytest.mark.parametrize("container", [np.array, pd.Series, pl.Series])
def test_the_signed_rank_test(rng, alternative, container):
    x = rng.normal(0.4, size=9)
    ranks = container(np.append(np.sign(x) * stats.rankdata(abs(x)), 0))
    test = permutation_test(lambda r: r.sum(), ranks, permute="signs", alternative=alternative)
    assert len(test.null_distribution) == 2**9
    assert_allclose(
        test.pvalue, stats.wilcoxon(x, alternative=alternative).pvalue, rtol=0, atol=1e-12
    )


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (10, 0), (1e-20, 0), (1, 1e6)])
def test_ties_are_judged_on_the_scale_of_the_null(scale, offset):
    x = scale * np.array([0.1, 0.2, 0.3, 0.3, 0.2, 0.1]) + offset
    test = permutation_test(difference, x, [1, 1, 1, 0, 0, 0], alternative="greater")
    assert_allclose(test.pvalue, 0.7)
    assert permutation_test(difference, x, [1, 1, 1, 0, 0, 0]).pvalue == 1


def arrangements(y, **options):
    test = permutation_test(lambda x, y: y, np.zeros(len(y)), y, **options)
    return sorted(map(tuple, test.null_distribution.tolist()))


def test_each_distinct_arrangement_comes_once():
    assert arrangements([1, 2, 2, 3, 3]) == sorted(set(permutations([1, 2, 2, 3, 3])))
    within = [(1, 3, 2, 4), (1, 4, 2, 3), (2, 3, 1, 4), (2, 4, 1, 3)]
    assert arrangements([1, 3, 2, 4], strata=list("abab")) == within
    assert set(arrangements([1, 3, 2, 4], strata=list("abab"), n_resamples=3)) <= set(within)


def test_whole_groups_exchange_labels():
    assert arrangements([1, 1, 0, 0], groups=list("aabc")) == [
        (0, 0, 0, 1),
        (0, 0, 1, 0),
        (1, 1, 0, 0),
    ]
    assert arrangements([1, 3, 2, 4], groups=list("abab")) == [(1, 3, 2, 4), (3, 1, 4, 2)]
    signs = permutation_test(np.sum, [1, 2, 4], permute="signs", groups=list("aab"))
    assert sorted(signs.null_distribution) == [-7, -1, 1, 7]


def test_pandas_cannot_align_the_labels_back(rng):
    x = rng.normal(size=12)
    index = rng.permutation(12)
    test = permutation_test(difference, pd.Series(x, index), pd.Series(LABELS, index))
    assert_allclose(
        test.null_distribution, permutation_test(difference, x, LABELS).null_distribution
    )


def test_max_t_follows_its_definition(rng):
    X = (rng.normal(size=(12, 3)) + np.outer(LABELS, [2, 1, 0])) * [1, 100, 0.01]
    test = permutation_test(lambda x, g: x[g == 1].mean(0), X, LABELS, alternative="greater")
    null = test.null_distribution
    observed = (test.statistic - null.mean(0)) / null.std(0)
    largest = stats.zscore(null).max(axis=1, keepdims=True)
    assert_allclose(test.adjusted_pvalue, (largest >= observed - 1e-9).mean(axis=0))
    assert (test.adjusted_pvalue > test.pvalue).all()


@pytest.mark.parametrize(
    ("X", "y", "options", "cause"),
    [
        ([1, np.nan, 3, 4], [0, 0, 1, 1], {}, "not finite"),
        ([1, 2, 3, 4], [0, np.nan, 1, 1], {}, "NaN"),
        ([1, 2, 3, 4], None, {}, "needs y"),
        ([1, 2, 3, 4], [0, 1, 1, 1], {"groups": [1, 1, 1, 2]}, "unequal size"),
        ([1, 2, 3, 4], [0, 0, 1, 1], {"strata": [0, 0, 1, 1]}, "one arrangement"),
        ([1, 2, 3, 4], [0, 0, 1, 1], {"feature": 0}, "go together"),
        (np.eye(4), [0, 0, 1, 1], {"permute": "feature", "feature": "a"}, "position below 4"),
        (np.eye(4), [0, 0, 1, 1], {"permute": "feature", "feature": 0}, "explain it fully"),
    ],
)
def test_bad_input(X, y, options, cause):
    with pytest.raises(ValueError, match=cause):
        permutation_test(difference, X, y, **options)


def test_a_nan_in_one_arrangement_is_an_error():
    with pytest.raises(ValueError, match="Arrangement.*not finite"):
        permutation_test(lambda x, y: np.nan if y[0] else 1.0, [1, 2, 3], [0, 0, 1])


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame])
def test_a_feature_by_name_agrees_with_the_t_test(container):
    X, y = regression(80)
    design = np.c_[X, np.ones(80)]
    coef, (rss,), *_ = np.linalg.lstsq(design, y)
    t = coef[2] / np.sqrt(rss / 76 * np.linalg.inv(design.T @ design)[2, 2])
    options = {"permute": "feature", "feature": "c", "n_resamples": 399, "random_state": 0}
    test = permutation_test(LinearRegression(), container(dict(zip("abc", X.T))), y, **options)
    assert_allclose(test.statistic, coef[2])
    assert_allclose(test.pvalue, 2 * stats.t.sf(abs(t), 76), atol=0.04)


def test_a_feature_of_a_multinomial_model_has_a_coefficient_for_each_class():
    options = {"permute": "feature", "feature": 1, "n_resamples": 5}
    test = permutation_test(LogisticRegression(), *classification(classes=3), **options)
    assert test.statistic_names.tolist() == ["0: x1", "1: x1", "2: x1"]


def slope(X, y):
    return np.linalg.lstsq(np.c_[X, np.ones(len(y))], y)[0][0]


def null_case(kind, rng):
    x = rng.normal(size=24)
    noise = rng.normal(size=24)
    groups = np.arange(24) // 3
    if kind == "feature":
        X = np.c_[0.95 * x + np.sqrt(1 - 0.95**2) * rng.normal(size=24), x]
        return (slope, X, 2 * x + noise), {"permute": "feature", "feature": 0}
    if kind == "signs":
        return (np.mean, x), {"permute": "signs"}
    if kind == "groups":
        return (difference, x + 3 * noise[groups], groups % 2), {"groups": groups}
    return (lambda a, b: a @ b, x + groups, noise + groups), {"strata": groups}


@pytest.mark.parametrize("kind", ["strata", "groups", "signs", "feature"])
def test_a_true_null_is_rarely_rejected(rng, kind):
    cases = (null_case(kind, rng) for _ in range(400))
    pvalues = [permutation_test(*a, **k, n_resamples=39, random_state=rng).pvalue for a, k in cases]
    assert np.mean(np.array(pvalues) <= 0.05) <= 0.075


def test_labels_may_be_text():
    text = np.where(LABELS, "treated", "control").tolist()
    test = permutation_test(lambda x, y: x[y == "treated"].sum(), np.arange(12) ** 2, text)
    sums = [sum(each) for each in combinations(np.arange(12) ** 2, 5)]
    assert sorted(test.null_distribution) == sorted(sums)


def test_the_signs_of_a_sparse_matrix():
    X = sparse.csr_array([[1, 0], [0, 0], [2, 4]])
    test = permutation_test(lambda X: X.sum(), X, permute="signs")
    assert sorted(test.null_distribution) == [-7, -5, 5, 7]


@pytest.mark.parametrize("size", [1, 3], ids=["rows", "groups"])
@pytest.mark.parametrize("as_strata", [False, True])
def test_only_what_text_and_numbers_leave_of_a_feature_moves(rng, size, as_strata):
    x = rng.normal(size=6)
    other = rng.normal(size=6)
    kind = np.array(list("aabbab"))
    design = np.c_[other, kind == "a", kind == "b"]
    rest = x - design @ np.linalg.lstsq(design, x)[0]
    orders = map(list, permutations(range(6)))
    expected = [x - rest + rest[at] for at in orders if not as_strata or all(kind[at] == kind)]

    groups = np.repeat(np.arange(6), size)
    X = pd.DataFrame({"x": x, "other": other, "kind": kind}).iloc[groups]
    options = {"groups": groups, "strata": X.pop("kind") if as_strata else None}
    test = permutation_test(
        lambda d: d.x.values[::size], X, permute="feature", feature="x", **options
    )
    found = test.null_distribution
    weights = rng.normal(size=6)
    assert_allclose(np.sort(found @ weights), np.sort(expected @ weights), atol=1e-12)


def test_a_seed_reaches_the_splitter_inside_a_model():
    model = RidgeCV(np.logspace(-1, 2, 9), cv=KFold(3, shuffle=True))
    a, b = (permutation_test(model, *regression(), n_resamples=4, random_state=0) for _ in "ab")
    assert_allclose(a.null_distribution, b.null_distribution, rtol=0)
    assert model.cv.random_state is None


def test_the_summary_has_each_component_and_the_findings():
    X = pd.DataFrame({"a": [1.0, 4, 2, 8, 5, 7], "b": [3.0, 1, 4, 1, 5, 9]})
    y = pd.Series([0, 0, 0, 1, 1, 1], index=range(5, -1, -1))
    with pytest.warns(JackknifeWarning, match="another order"):
        test = permutation_test(
            lambda X, y: X[y.to_numpy() == 1].mean(), X, y, alternative="greater"
        )
    summary = test.summary()
    assert summary["name"].tolist() == ["a", "b"]
    assert_allclose(summary["statistic"], [20 / 3, 5])
    # Of the 20 triples, one has as large a sum of a, and five as large a sum of b.
    assert_allclose(summary["pvalue"], [1 / 20, 5 / 20])
    assert_allclose(summary["adjusted_pvalue"], test.adjusted_pvalue)
    assert "all 20 arrangements; one-sided (greater)" in summary.title
    assert [finding.code for finding in test.diagnostics_] == ["misaligned"]
    assert "Warning (misaligned)" in repr(summary)


def test_a_result_from_its_bare_parameters_has_a_summary_and_no_findings():
    """That is all that a pickle of release 1.2 holds."""
    test = PermutationResult(2.0, 0.25, 0.25, True, np.arange(8.0), np.array(["mean"]))
    assert test.diagnostics_ == []
    assert test.summary()["pvalue"].tolist() == [0.25]
