"""Labels that repeat in a resample, and rows that do not line up. Oracle: plain arrays.

A finding is an error here, so a run outside `found` also shows that there is none.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from oracles import THIRDS, YS, V, W, found
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, adjusted_rand_score, f1_score

from skjack import (
    BootstrapEstimator,
    JackknifeEstimator,
    compare,
)
from skjack.inspection import permutation_importance
from skjack.metrics import classification_report

bootstrap = partial(BootstrapEstimator, n_resamples=300, random_state=0)
IDS = np.repeat(np.arange(40), 5)
GROUPED = pd.DataFrame({"id": IDS, "v": V[:200] + V[-40:][IDS]})


def test_pandas_cannot_join_the_copies_of_a_row():
    frame = pd.DataFrame({"y": YS, "w": W, "t": THIRDS > 0})
    result = bootstrap(lambda d: (d.y[d.t] * d.w).sum() / d.w[d.t].sum()).fit(frame)
    plain = bootstrap(lambda a: np.average(a[:, 0], weights=a[:, 1] * a[:, 2])).fit(
        1.0 * frame.to_numpy(float)
    )
    assert_allclose(result.replicates_, plain.replicates_)
    assert_allclose((result.se_, result.bias_), (0.47, 0), atol=0.06)


def test_nor_those_of_two_series():
    result = bootstrap(lambda a, b: (a[b > 0] - b).mean()).fit(pd.Series(YS), pd.Series(V[:60]))
    assert_allclose(result.se_, bootstrap(lambda a, b: (a - b)[b > 0].mean()).fit(YS, V[:60]).se_)


@pytest.mark.parametrize(
    ("statistic", "data"),
    [
        (lambda d: d.groupby("id").v.mean().mean(), [GROUPED]),
        (lambda d: d.groupby("id").v.mean().mean(), [GROUPED.astype({"id": "category"})]),
        (lambda s: s.groupby(level=0).mean().mean(), [GROUPED.set_index("id").v]),
        (lambda d: d.group_by("id").mean()["v"].mean(), [pl.DataFrame(dict(GROUPED.items()))]),
        (lambda v, i: np.mean([v[i == each].mean() for each in set(i)]), [GROUPED.v.values, IDS]),
        (lambda v, i: v.groupby(i).mean().mean(), [GROUPED.v, GROUPED.id]),
    ],
)
def test_each_copy_of_a_group_has_its_own_id(statistic, data):
    plain = bootstrap(np.mean, n_resamples=40).fit(GROUPED.v.values, groups=IDS)
    assert_allclose(
        bootstrap(statistic, n_resamples=40).fit(*data, groups=IDS).replicates_, plain.replicates_
    )


@pytest.mark.parametrize(
    "ids", [IDS, np.char.add("g", (IDS + 10).astype(str))], ids=["ints", "text"]
)
@pytest.mark.parametrize("first", [0, 3], ids=["equal", "unequal"])
@pytest.mark.parametrize(
    "statistic",
    [
        lambda d: d.groupby("id").v.mean().mean(),
        lambda d: d.v.groupby(level="id").mean().mean(),
        lambda d: d.v.groupby(d.index).mean().mean(),
        lambda d: d.reset_index().groupby("id").v.mean().mean(),
    ],
)
def test_groups_in_the_index_have_their_own_ids_too(statistic, first, ids):
    frame = GROUPED.assign(id=ids).set_index("id")[first:]
    plain = bootstrap(np.mean, n_resamples=20).fit(frame.groupby("id").v.mean().values)
    result = bootstrap(statistic, n_resamples=20).fit(frame, groups=frame.index)
    assert_allclose(result.replicates_, plain.replicates_)


def test_pandas_cannot_join_the_copies_within_one_of_several_samples():
    def statistic(a, b):
        return (a[a > 0] - a / 2).mean() - b.mean()

    plain = bootstrap(lambda a, b: a[a > 0].mean() / 2 - b.mean()).fit((YS, V[:40]))
    assert_allclose(bootstrap(statistic).fit((pd.Series(YS), pd.Series(V[:40]))).se_, plain.se_)


CODED = GROUPED.assign(
    name=[f"firm {each:02}" for each in IDS], code=1.0 * IDS + 500, town=IDS // 8, shop=IDS % 8
).assign(note=pd.array([None, *"ab" * 99, "c"], dtype="string"))[2:]
NEEDS_KEYS = {
    "mean": lambda d, keys: d.groupby(keys).v.mean().mean(),
    "median": lambda d, keys: d.groupby(keys).v.mean().quantile(0.4),
    "totals": lambda d, keys: d.groupby(keys).v.sum().std(),
    "towns": lambda d, keys: d.groupby(["town", *keys]).v.mean().groupby(level=0).mean().std(),
}


@pytest.mark.parametrize("statistic", NEEDS_KEYS.values(), ids=NEEDS_KEYS)
@pytest.mark.parametrize("keys", [["name"], ["code"], ["town", "shop"]], ids=str)
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_any_coding_of_the_groups_keeps_their_copies_apart(statistic, keys, dtype):
    frame = CODED.astype({"v": dtype})
    result = bootstrap(partial(statistic, keys=keys), n_resamples=5)
    result.fit(frame.drop(columns="id"), groups=frame.id)
    drawn = bootstrap(lambda ids: ids, n_resamples=5)
    with warnings.catch_warnings(action="ignore"):
        draws = drawn.fit(np.arange(40)).replicates_
    for value, draw in zip(result.replicates_, draws):
        copies = pd.concat(frame[frame.id == each].assign(id=k) for k, each in enumerate(draw))
        assert_allclose(value, statistic(copies, ["id"]), rtol=1e-5)


@pytest.mark.parametrize(
    "statistic",
    [
        lambda d: d.groupby("town").v.mean().mean(),
        lambda d: d.v[d.staff >= 0].mean(),
        lambda d: d.v.corr(d.staff),
        *(lambda d, k=k: d.v.round()[d.town != k].median() for k in range(5)),
    ],
)
@pytest.mark.filterwarnings("ignore:The standard error", "ignore:.*rests on one")  # of the ties
def test_a_column_of_the_groups_that_is_read_for_its_values_stays(statistic):
    """Equal towns and tied medians would leave most of these estimates as they are."""
    for seed in range(4):
        effects = np.random.default_rng(seed).normal(0.3, 1, 40)[IDS]
        frame = pd.DataFrame({"v": effects + V[:200] / 4, "town": IDS // 8, "staff": 7 * IDS % 40})
        plain = bootstrap(
            lambda rows, d=frame: statistic(d.iloc[rows].reset_index()), n_resamples=12
        )
        expected = plain.fit(np.arange(200), groups=IDS).replicates_
        assert_allclose(
            bootstrap(statistic, n_resamples=12).fit(frame, groups=IDS).replicates_, expected
        )


def test_a_random_statistic_of_plain_arrays_reads_no_labels(rng):
    result = bootstrap(lambda v, town: v.mean() + rng.random() / 99, n_resamples=20)
    assert not result.fit(V[:200], IDS // 8, groups=IDS).diagnostics_


def test_a_name_that_is_read_as_well_is_reported():
    estimator = bootstrap(
        lambda d: d[d.name != "firm 03"].groupby("name").v.mean().mean(), n_resamples=9
    )
    found(lambda: estimator.fit(CODED, groups=CODED.id), "repeated_labels")


@pytest.mark.parametrize("arms", [2, 3, 6])
def test_a_balanced_index_is_not_taken_for_one_that_is_unused(arms):
    frame = pd.DataFrame({"arm": np.arange(60) % arms, "v": YS + 9 * (np.arange(60) % arms)})
    estimator = bootstrap(lambda d: d.groupby("arm").v.mean().mean(), n_resamples=20)
    result, _ = found(lambda: clone(estimator).fit(frame.set_index("arm")), "repeated_labels")
    assert_allclose(result.replicates_, estimator.fit(frame).replicates_)


def test_a_statistic_that_reads_its_labels_keeps_them():
    result, _ = found(
        lambda: bootstrap(lambda s: (s * W[s.index]).mean()).fit(pd.Series(YS)), "repeated_labels"
    )
    in_a_column = bootstrap(lambda d: (d.y * d.w).mean()).fit(pd.DataFrame({"y": YS, "w": W}))
    assert_allclose(result.replicates_, in_a_column.replicates_)


@pytest.mark.parametrize("cv", [None, 5])
def test_compare_refuses_shuffled_rows(cv):
    s = pd.Series(V)
    shuffled = s.sample(frac=1, random_state=0)
    with pytest.raises(ValueError, match="same order"):
        compare(
            JackknifeEstimator(np.mean, cv=cv).fit(s),
            JackknifeEstimator(np.mean, cv=cv).fit(shuffled),
        )
    assert (
        compare(
            JackknifeEstimator(np.mean, cv=cv).fit(shuffled),
            JackknifeEstimator(np.var, cv=cv).fit(shuffled.values),
        ).se_
        > 0
    )


@pytest.mark.parametrize("wrap", [JackknifeEstimator, bootstrap])
@pytest.mark.parametrize("samples", [(V[:30], V[30:60]), [V[:30], V[30:70]]])
def test_samples_that_are_read_as_rows(wrap, samples):
    _, message = found(
        lambda: wrap(lambda s: s[0].mean() - s[-1].mean()).fit(samples), "samples_as_rows"
    )
    assert "lambda a, b" in message
    assert not wrap(lambda a, b: a.mean() - b.mean()).fit(samples).diagnostics_


@pytest.mark.parametrize("spelling", [{"no": "No", "yes": "Yes"}, {"no": "N", "yes": "Y"}])
def test_classes_that_are_spelled_otherwise_than_in_the_predictions(spelling):
    X = np.arange(40.0)[:, None]
    y = pd.Series(np.where(X[:, 0] % 7 > 2, "yes", "no"))
    other = y.map(spelling)
    fitted = LogisticRegression().fit(X, other)
    for work in (
        lambda: classification_report(y, other),
        lambda: JackknifeEstimator(accuracy_score).fit(y, other),
        lambda: BootstrapEstimator(partial(f1_score, average="macro"), n_resamples=5).fit(y, other),
        lambda: JackknifeEstimator(FrozenEstimator(fitted), scoring="accuracy").fit(X, y),
        lambda: permutation_importance(fitted, X, y),
    ):
        assert repr(spelling["no"]) in found(work, "similar_labels")[1].replace("Yes", "No")

    # The labels of clusters need not be those of the classes.
    clusters = JackknifeEstimator(adjusted_rand_score).fit(y, other[::-1].to_numpy())
    assert "similar_labels" not in [finding.code for finding in clusters.diagnostics_]
