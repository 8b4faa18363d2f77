"""Containers and bad input. Oracles: a plain loop, and s / sqrt(n)."""

from collections import namedtuple
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import codes, fitter, loop, regression
from scipy import sparse
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline

from skjack import JackknifeEstimator, JackknifeWarning, ReplicateError

both = pytest.mark.parametrize("algorithm", ["auto", "refit"])
VALUES = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3]


@both
def test_a_series_keeps_pandas_ddof(algorithm):
    result = JackknifeEstimator(lambda v: v.std(), algorithm=algorithm).fit(pd.Series(VALUES))
    assert_allclose(result.replicates_, loop(lambda x: np.std(x, ddof=1), VALUES))


@both
def test_a_masked_value_moves_nothing(algorithm):
    x = np.ma.masked_greater([*range(1, 11), 1000], 100)
    result = JackknifeEstimator(np.mean, algorithm=algorithm).fit(x)
    assert result.estimate_ == result.replicates_[-1] == 5.5


@both
@pytest.mark.parametrize("index", [[7, 2, 9, 0, 1, 3, 8, 4, 6, 5], [0, 1] * 5, list("abcdefghij")])
def test_rows_go_by_position(algorithm, index):
    frame = pd.DataFrame({"v": VALUES}, index=index)
    result = JackknifeEstimator(lambda d: d.v.mean(), algorithm=algorithm).fit(frame)
    assert_allclose(result.pseudovalues_, VALUES)
    assert result.replicate_labels_.tolist() == index


@both
@pytest.mark.parametrize(
    ("data", "statistic"),
    [
        (VALUES, np.var),
        (np.array(VALUES), lambda x: x.sum()),
        (np.array(VALUES, dtype=np.uint8), np.mean),
        (np.array(VALUES) > 3, np.mean),
        (pd.Series([*VALUES, None], dtype="Int64"), lambda v: v.mean()),
        (pd.Series([True, False, None, True], dtype="boolean"), lambda v: v.mean()),
        (pl.Series(VALUES), lambda v: v.std()),
        (pl.DataFrame({"v": VALUES}), lambda d: d["v"].mean()),
        (sparse.csr_matrix(np.c_[VALUES, VALUES[::-1]]), lambda x: x.mean()),
        (sparse.csc_array(np.c_[VALUES, VALUES[::-1]]), lambda x: x.mean(axis=0)),
        (np.arange(60.0).reshape(10, 2, 3) ** 2, lambda x: x.mean(axis=0)),
        (np.arange(60.0).reshape(10, 2, 3) ** 2, np.var),
    ],
)
@pytest.mark.filterwarnings("ignore:.*grows or shrinks")
def test_containers_agree_with_the_loop(algorithm, data, statistic):
    result = JackknifeEstimator(statistic, algorithm=algorithm).fit(data)
    assert_allclose(result.replicates_, loop(statistic, data))


@both
def test_a_sparse_matrix_for_a_model(algorithm):
    X, y = regression()
    result = JackknifeEstimator(Ridge(tol=1e-12), algorithm=algorithm).fit(sparse.coo_matrix(X), y)
    assert_allclose(result.replicates_, loop(fitter(Ridge()), X, y))


def test_a_list_of_texts():
    texts = ["a cat", "dog dog", "cat dog", "cat cat", "the dog", "the cat"]
    y = np.arange(6.0)
    model = make_pipeline(CountVectorizer(), Ridge(tol=1e-12))
    result = JackknifeEstimator(model).fit(texts, y)
    assert_allclose(result.replicates_, loop(fitter(model), texts, y), atol=1e-12)
    assert result.statistic_names_.tolist() == ["cat", "dog", "the", "intercept"]


@pytest.mark.parametrize(("offset", "dtype"), [(1e3, np.float32), (1e9, np.float64)])
def test_an_offset_costs_the_mean_nothing(rng, offset, dtype):
    x = (offset + rng.normal(size=20_000)).astype(dtype)
    result = JackknifeEstimator(np.mean).fit(x)
    assert abs(result.bias_) < 1e-12
    assert_allclose(result.se_, np.std(x.astype(float) - offset, ddof=1) / np.sqrt(len(x)), 1e-12)


@pytest.mark.parametrize(
    ("offset", "dtype", "n"), [(1e3, np.float32, 1000), (1e12, np.float64, 1000)]
)
def test_refits_that_lose_the_shifts_say_so(rng, offset, dtype, n):
    with pytest.warns(JackknifeWarning, match="float32"):
        result = JackknifeEstimator(np.mean, algorithm="refit")
        result.fit((offset + rng.normal(size=n)).astype(dtype))
    assert codes(result) == ["rounding"]


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_se_neither_underflows_nor_overflows(scale):
    result = JackknifeEstimator(np.mean).fit(scale * np.array(VALUES))
    assert_allclose(result.se_, scale * np.std(VALUES, ddof=1) / np.sqrt(10))


@both
@pytest.mark.parametrize(
    "statistic", [np.var, np.mean, np.max, np.sum, lambda x: ((x - x.mean()) ** 2).mean()]
)
def test_deleting_a_huge_outlier_is_accurate(rng, algorithm, statistic):
    x = np.append(1 + 0.1 * rng.normal(size=30), 1e12)
    result = JackknifeEstimator(statistic, algorithm=algorithm, diagnose=False).fit(x)
    assert_allclose(result.replicates_[-1], statistic(x[:-1]), rtol=1e-9)


def sorts_in_place(x):
    x.sort()
    return x[:2]


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("n", [20, 200_000])
@pytest.mark.xdist_group("processes")
def test_a_statistic_may_change_or_return_its_argument(rng, n_jobs, n):
    x = rng.normal(size=n)
    before = x.copy()
    blocks = np.arange(n) // (n // 4)
    result = JackknifeEstimator(sorts_in_place, cv=4, n_jobs=n_jobs, diagnose=False).fit(x)
    assert_array_equal(x, before)
    assert_array_equal(result.replicates_, loop(sorts_in_place, x, groups=blocks))


@pytest.mark.parametrize(
    "overwrite",
    [
        lambda x: np.clip(x, 0, 1, out=x),
        lambda x: x.clip(0, 1, x),
        lambda x: np.round(x, out=x),
        lambda x: np.nan_to_num(x, copy=False),
        lambda x: np.negative(x, out=x),
        lambda x: x.__isub__(1),
    ],
)
def test_the_shortcut_changes_no_data_either(rng, overwrite):
    x = np.append(rng.normal(size=20), np.nan)
    before = x.copy()
    result = JackknifeEstimator(lambda v: np.nanmean(overwrite(v))).fit(x)
    assert_array_equal(x, before)
    assert_allclose(result.replicates_, loop(lambda v: np.nanmean(overwrite(v)), x))


def test_a_model_that_overwrites_its_input_harms_nothing():
    X, y = regression()
    model = LinearRegression(copy_X=False)
    before = X.copy()
    result = JackknifeEstimator(model).fit(X, y)
    assert_array_equal(X, before)
    assert not hasattr(model, "coef_")
    assert_allclose(result.replicates_, loop(fitter(model), X, y))


def test_nan_is_located_and_nanmean_works():
    x = np.array([1, 2, np.nan, 4, 5])
    with pytest.raises(ValueError, match="not finite.*row 2"):
        JackknifeEstimator(np.mean).fit(x)
    assert_allclose(JackknifeEstimator(np.nanmean).fit(x).replicates_, loop(np.nanmean, x))


@pytest.mark.parametrize(
    ("statistic", "data", "options", "cause"),
    [
        (np.mean, [1, 2, 3], {"groups": [1, np.nan, 2]}, "missing labels"),
        (np.mean, [1, 2, 3], {"groups": ["a", None, "b"]}, "missing labels"),
        (np.mean, [1, 2, 3], {"groups": [1, 1, 1]}, "one group"),
        (np.mean, [1], {}, "at least 2 rows"),
        (np.mean, [1, 2, 3], {"y": [1, 2]}, "lengths: 3 and 2"),
        (np.mean, [1, 2, 3], {"groups": [1, 2]}, "lengths: 3 and 2"),
        (np.mean, [1, None, 3], {}, "row 1"),
        (np.mean, [1j, 2, 3], {}, "complex"),
        (lambda x: "text", [1, 2, 3], {}, "real numbers"),
        (lambda x: None, [1, 2, 3], {}, "real numbers"),
        (np.mean, [1, 2, 3], {"sample_weight": [1, 1, 1]}, "neither"),
        (np.average, [1, 2, 3], {"sample_weight": [1, -1, 1]}, "not negative"),
        (Ridge, [1, 2, 3], {}, "instance"),
    ],
)
def test_bad_input_names_its_cause(statistic, data, options, cause):
    with pytest.raises(ValueError, match=cause):
        JackknifeEstimator(statistic).fit(data, **options)


@pytest.mark.parametrize(
    "option", ["center", "algorithm", "on_error", "diagnose", "n_jobs", "verbose", "cv", "memory"]
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=option):
        JackknifeEstimator(np.mean, **{option: 1.5}).fit(VALUES)


@pytest.mark.parametrize(
    "labels",
    [
        list("bacab"),
        pd.Categorical(list("bacab")),
        pd.to_datetime(["2021", "2020", "2022", "2020", "2021"]),
        pl.Series(list("bacab")),
    ],
)
def test_group_labels_of_any_type(labels):
    result = JackknifeEstimator(np.mean).fit(VALUES[:5], groups=labels)
    assert_allclose(result.replicates_, loop(np.mean, VALUES[:5], groups=list("bacab")))


Pair = namedtuple("Pair", "mean var")


@both
@pytest.mark.parametrize(
    ("pack", "names"),
    [
        (lambda a, b: (a, b), ["statistic[0]", "statistic[1]"]),
        (lambda a, b: np.array([a, b]), ["statistic[0]", "statistic[1]"]),
        (Pair, ["mean", "var"]),
        (lambda a, b: {"mean": a, "var": b}, ["mean", "var"]),
        (lambda a, b: pd.Series({"mean": a, "var": b}), ["mean", "var"]),
    ],
)
def test_kinds_of_result(algorithm, pack, names):
    result = JackknifeEstimator(lambda x: pack(x.mean(), x.var()), algorithm=algorithm).fit(VALUES)
    assert result.statistic_names_.tolist() == names
    assert_allclose(result.replicates_, loop(lambda x: (np.mean(x), np.var(x)), VALUES))


def needs_a_nine(x):
    return np.mean(x) if 9 in x else 1 / 0


@pytest.mark.parametrize(
    ("statistic", "cause"),
    [
        (needs_a_nine, "ZeroDivisionError"),
        (lambda x: np.mean(x) + 0 * x[x == 9].mean(), "not finite"),
        (lambda x: np.full(1 + (9 in x), np.mean(x)), "changed shape"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_failed_replicate_is_named_or_dropped(statistic, cause):
    x = pd.Series(VALUES, index=list("abcdefghij"))
    jackknife = JackknifeEstimator(lambda v: statistic(v.to_numpy()))
    with pytest.raises(ReplicateError, match=f"row 'f'.*{cause}.*on_error='drop'"):
        jackknife.fit(x)
    with pytest.warns(JackknifeWarning, match="1 of 10"):
        jackknife.set_params(on_error="drop").fit(x)
    others = np.delete(loop(np.mean, VALUES), 5)
    assert np.isnan(jackknife.replicates_[5]).all()
    assert_allclose(jackknife.bias_, 9 * (others.mean() - np.mean(VALUES)))
    assert_allclose(jackknife.se_, np.sqrt(9 * others.var()))
    assert jackknife.df_ == 8


@pytest.mark.parametrize("labels", [[5, 0, 3], [5, -1, 3], [500, 0, 3]])
@pytest.mark.parametrize("dtype", [np.int16, np.int64, np.float64])
def test_groups_come_in_sorted_order_whatever_their_numbers(labels, dtype):
    groups = np.tile(labels, 3).astype(dtype)
    x = np.arange(9.0) ** 2
    result = JackknifeEstimator(np.mean).fit(x, groups=groups)
    assert result.replicate_labels_.tolist() == sorted(labels)
    assert result.replicate_labels_.dtype == dtype
    assert np.allclose(result.replicates_, [x[groups != each].mean() for each in sorted(labels)])


@pytest.mark.parametrize(
    "pack",
    [
        lambda a, b, c: (a, np.array([b, c])),
        lambda a, b, c: sparse.csr_array([[a, b, c]]),
        lambda a, b, c: np.ma.array([a, b, c]),
        lambda a, b, c: np.array([a, Fraction(b), c], dtype=object),
    ],
    ids=["ragged", "sparse", "masked", "objects"],
)
def test_what_a_statistic_may_return(pack):
    result = JackknifeEstimator(lambda x: pack(x.mean(), x.var(), x.std())).fit(VALUES)
    expected = loop(lambda x: (np.mean(x), np.var(x), np.std(x)), VALUES)
    assert_allclose(result.replicates_.reshape(10, 3), expected)
