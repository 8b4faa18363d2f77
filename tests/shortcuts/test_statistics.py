"""The shortcut for plain statistics. Oracle: true refits."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from random_statistics import STATISTICS
from scipy import stats
from sklearn import metrics
from spellings import SPELLINGS, data_for, source_of

from skjack import DeleteD, JackknifeEstimator

RNG = np.random.default_rng(1)
X1 = RNG.gamma(3, size=24)
X2 = RNG.normal(2, size=(24, 3))
G = np.arange(24) % 2
W = RNG.uniform(0.5, 2, size=24)
HOLES = np.where(RNG.random((24, 3)) < 0.2, np.nan, X2)
FRAME = pd.DataFrame(
    {"a": X1, "b": X2[:, 0], "c": HOLES[:, 1], "g": np.where(G, "yes", "no")}, index=[0, 1, 2] * 8
)
GROUPS = RNG.integers(7, size=24)
SCHEMES = [
    ({}, {}),
    ({}, {"groups": GROUPS}),
    ({"cv": DeleteD(4, n_resamples=9, random_state=0)}, {}),
]


def agree(statistic, *data, schemes=SCHEMES, expected="exact", **keywords):
    for options, extra in schemes:
        fast, slow = (
            JackknifeEstimator(statistic, algorithm=a, diagnose=False, **options).fit(
                *data, **extra, **keywords
            )
            for a in ("auto", "refit")
        )
        assert fast.algorithm_ == expected
        assert_allclose(fast.replicates_, slow.replicates_, rtol=1e-10, atol=1e-12)


def cases(*statistics):
    return pytest.mark.parametrize("statistic", statistics, ids=source_of)


@cases(
    np.sum,
    np.mean,
    np.var,
    np.std,
    np.median,
    np.min,
    np.max,
    np.ptp,
    np.average,
    np.cov,
    lambda x: x.std(ddof=1) / np.sqrt(len(x)),
    lambda x: x.sum() / x.shape[0] / x.size,
    lambda x: np.exp(np.log(x).mean()),
    lambda x: 1 / np.mean(1 / x),
    lambda x: (x > 3).mean(),
    lambda x: np.where(x > 3, x, 0).sum(),
    lambda x: x[x > 2].mean() * len(x[x > 3]),
    lambda x: np.quantile(x, [0.1, 0.5, 0.93]),
    lambda x: np.subtract(*np.percentile(x, [75, 25])),
    lambda x: np.diff(np.quantile(x, [0.2, 0.8]))[0],
    lambda x: np.median(x[x > 2]),
    lambda x: [x.min(), x.max()],
    lambda x: {"m": x.mean(), "q": np.quantile(x, [0.2, 0.4])},
    lambda x: np.log(np.array([x.mean(), x.var()])),
    lambda x: np.tanh(x.mean()) ** x.std(),
    lambda x: abs(x.mean() - 3),
    lambda x: np.clip(x, 1, 4).mean(),
    lambda x: x @ x,
    lambda x: (((x - x.mean()) / x.std()) ** 3).mean(),
    lambda x: (x / x.mean()).var(ddof=1),
    lambda x: x.astype(int).sum(),
    lambda x: np.count_nonzero(x > 2) / len(x),
    stats.skew,
    stats.kurtosis,
    partial(stats.skew, bias=False),
    partial(stats.kurtosis, bias=False, fisher=False),
    partial(np.quantile, q=0.3),
    lambda x: np.quantile(x, 0.3, method="linear"),
    lambda x: (-(x - x.mean()) * x).sum(),
    lambda x: ((x - x.mean()) ** 2).sum() / len(x - x.mean()),
    lambda x: x.mean().item(),
    lambda x: stats.ttest_ind(x[x > 3], x[x <= 3]),
    lambda x: np.stack([x.mean(), x.var()]),
)
def test_statistics_of_one_column(statistic):
    agree(statistic, X1)


@cases(
    np.mean,
    np.var,
    np.median,
    np.max,
    lambda x: x.mean(0),
    lambda x: x.std(axis=0, ddof=1),
    lambda x: np.quantile(x, [0.3, 0.6], axis=0),
    lambda x: x[:, 0].mean() / x[:, -1].mean(),
    lambda x: np.cov(x, rowvar=False),
    lambda x: np.cov(x.T, bias=True),
    lambda x: np.corrcoef(x.T),
    lambda x: np.corrcoef(*x[:, :2].T)[0, 1],
    lambda x: np.trace(np.cov(x.T, ddof=0)),
    lambda x: x[x[:, 0] > 2, 1].mean(),
    lambda x: x[:, [2, 0]].var(0)[::-1],
    lambda x: x.sum(axis=1).var(),
    lambda x: (x @ np.array([1, 2, 3])).std(),
    lambda x: (x * [1, 2, 3]).mean(0).sum(),
    lambda x: ((x - x.mean(0)) ** 2).sum(0),
    lambda x: np.average(x, 0, np.exp(x[:, 0])),
    lambda x: np.append(x.mean(0), x.var()),
    lambda x: np.cov(x.T)[np.triu_indices(3, 1)],
    stats.skew,
    stats.kurtosis,
    lambda x: np.cov(x.T).diagonal(),
    lambda x: np.ravel(np.cov(x.T)),
    lambda x: x[..., 1].var(),
    lambda x: np.ravel(x[:, :1]).std(),
    lambda x: (x @ x.mean(0)).var(),
    lambda x: np.concatenate([x.mean(0), x.var(0)]),
)
def test_statistics_of_a_matrix(statistic):
    agree(statistic, X2)


@pytest.mark.parametrize("name", ["sum", "mean", "var", "std", "median", "max"])
@pytest.mark.parametrize("axis", [None, 0])
def test_reductions_that_skip_nan(name, axis):
    agree(partial(getattr(np, f"nan{name}"), axis=axis), HOLES)


@cases(
    lambda d: d.a.mean() / d["b"].mean(),
    lambda d: d.a.corr(d.c),
    lambda d: d.c.cov(d.b),
    lambda d: d.c.std(),
    lambda d: np.std(d.c),
    lambda d: d.c.median(),
    lambda d: d.c.sem(),
    lambda d: d[["a", "c"]].var(),
    lambda d: d[["a", "b"]].corr(),
    lambda d: d.c.count(),
    lambda d: d[["a", "b"]].cov().loc["b", "a"],
    lambda d: d[["a", "c"]].quantile([0.2, 0.7]),
    lambda d: d[d.g == "yes"].a.mean() - d.loc[d.g == "no", "a"].mean(),
    lambda d: d.c.dropna().sum(),
    lambda d: d.iloc[:, 1].var(ddof=0),
    lambda d: d.a.to_numpy().std(),
    lambda d: d.a.values.var(),
    lambda d: d[["a", "b"]].mean().a,
    lambda d: d[["a", "b"]].std() / d[["a", "b"]].mean(),
    lambda d: np.average(d.b, weights=d.a),
    lambda d: np.corrcoef(d.a, d.b)[0, 1],
    lambda d: np.log(d.a).mean() * len(d),
    lambda d: d.g.isin(["yes"]).mean(),
    lambda d: ((d.a - d.a.mean()) * d.b).sum(),
    lambda d: d[["a", "c"]].mean(axis=1).var(),
    lambda d: d[d.columns[:2]].agg("mean"),
)
def test_pandas(statistic):
    agree(statistic, FRAME)


def test_two_arguments_and_weights():
    agree(lambda x, g: x[g == 1].mean() - np.median(x[g == 0]), X1, G)
    agree(np.average, X1, sample_weight=W)


@cases(
    lambda x: np.abs(x - x.mean()).mean(),
    lambda x: x[0] + x.mean(),
    lambda x: x[::2].mean(),
    lambda x: np.diff(x).mean(),
    lambda x: np.cumsum(x).mean(),
    lambda x: np.sort(x)[3],
    lambda x: (x * np.arange(len(x))).mean(),
    lambda x: x.mean() if x.mean() > 3 else x.var(),
    lambda x: x[x > np.median(x)].mean(),
    lambda x: np.floor(x.sum()),
    lambda x: sum(v for v in x),
    lambda x: max(x.mean(), 3),
    lambda x: np.quantile(x, 0.3, method="lower"),
    lambda x: np.mean(x, where=x > 2),
    lambda x: x.mean() if isinstance(x, np.ndarray) else x.var(),
    stats.iqr,
    lambda x: (x[:, None] * x).mean(),
    lambda x: np.average(x, weights=np.linspace(1, 2, len(x))),
    lambda x: x.astype(np.uint8).min() - x.astype(np.uint8).max() // 2,
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_what_cannot_be_expressed_declines(statistic):
    agree(statistic, X1, schemes=SCHEMES[:2], expected="refit")


@cases(
    lambda d: d.a.rank().corr(d.b.rank()),
    lambda d: d.a.iloc[0],
    lambda d: d.a.rank().var(),
    lambda d: d.groupby("g").a.first(),
    lambda d: d[["a", "c"]].corr(),
    lambda d: d.a.diff().std(),
    lambda d: (d[["a", "b"]].mean() - d[["b", "a"]].var()).sum(),
    lambda d: d.a[0].mean(),
)
def test_what_cannot_be_expressed_in_pandas_declines(statistic):
    agree(statistic, FRAME, schemes=SCHEMES[:1], expected="refit")


def test_a_refusal_cannot_be_swallowed():
    def forgiving(x):
        try:
            return x.mean() + 100 * bool(x.min() > X1.min())
        except Exception:
            return x.mean()

    agree(forgiving, X1, expected="refit")


def test_the_audit_includes_the_most_influential_replicate():
    x = np.insert(X1, 5, 100.0)
    agree(
        lambda v: v.mean() + (type(v) is np.ndarray and 100 not in v),
        x,
        schemes=SCHEMES[:1],
        expected="refit",
    )


def test_a_branch_on_the_length_is_followed():
    agree(lambda x: x.mean() if len(x) > 20 else x.var(), X1)


def test_the_stand_in_is_silent_unless_verbose(capsys):
    def wary(x):
        if not isinstance(x, np.ndarray):
            warnings.warn("not an array", stacklevel=1)
        return np.cumsum(x).mean()

    with warnings.catch_warnings(action="error"):
        JackknifeEstimator(wary, diagnose=False).fit(X1)
    assert capsys.readouterr() == ("", "")
    JackknifeEstimator(wary, diagnose=False, verbose=1).fit(X1)
    out, err = capsys.readouterr()
    assert "np.cumsum" in out
    assert "24/24" in err


LABELS = {
    "binary": (G, np.where(RNG.random(24) < 0.7, G, 1 - G)),
    "multi": (np.array(list("aabbc" * 4 + "abcd")), np.array(list("abbbc" * 4 + "ecca"))),
    "proba": (G, np.round(np.clip(0.3 * G + RNG.random(24) * 0.7, 0, 1), 1)),
    "probas": (np.arange(24) % 3, RNG.dirichlet([2, 2, 2], size=24)),
    "real": (X1, X1 + X2[:, 0]),
    "reals": (X2, X2**2 / 2),
}
AVERAGED = [
    ("multi", partial(metric, average=average, zero_division=0))
    for metric in (metrics.precision_score, metrics.recall_score, metrics.f1_score)
    for average in ("macro", "micro", "weighted")
]


@pytest.mark.parametrize(
    ("kind", "statistic"),
    [
        *AVERAGED,
        ("binary", metrics.accuracy_score),
        ("binary", metrics.precision_score),
        ("binary", metrics.recall_score),
        ("binary", metrics.f1_score),
        ("binary", partial(metrics.fbeta_score, beta=2, pos_label=0)),
        ("binary", partial(metrics.recall_score, average=None)),
        ("binary", metrics.matthews_corrcoef),
        ("multi", metrics.matthews_corrcoef),
        ("multi", partial(metrics.accuracy_score, normalize=False)),
        ("multi", partial(metrics.balanced_accuracy_score, adjusted=True)),
        ("multi", partial(metrics.f1_score, labels=["b", "a"], average="macro")),
        ("proba", metrics.log_loss),
        ("proba", metrics.brier_score_loss),
        ("proba", metrics.roc_auc_score),
        ("proba", partial(metrics.brier_score_loss, pos_label=0)),
        ("probas", metrics.log_loss),
        ("real", metrics.mean_squared_error),
        ("real", metrics.mean_absolute_error),
        ("real", metrics.root_mean_squared_error),
        ("reals", metrics.root_mean_squared_error),
        ("real", metrics.r2_score),
        ("reals", metrics.r2_score),
        ("reals", partial(metrics.r2_score, multioutput="variance_weighted")),
        ("reals", partial(metrics.mean_absolute_error, multioutput="raw_values")),
    ],
)
@pytest.mark.filterwarnings("ignore:y_pred contains")
def test_metrics(kind, statistic):
    agree(statistic, *LABELS[kind], schemes=SCHEMES[:1])
    agree(statistic, *map(pd.DataFrame, LABELS[kind]), schemes=SCHEMES[1:], sample_weight=W)


def test_a_metric_of_polars_data():
    agree(metrics.roc_auc_score, *map(pl.Series, LABELS["proba"]), schemes=SCHEMES[:1])


def test_a_metric_with_a_keyword_that_is_not_covered_declines():
    partial_auc = partial(metrics.roc_auc_score, max_fpr=0.5)
    agree(partial_auc, *LABELS["proba"], schemes=SCHEMES[:1], expected="refit")


DATA = {
    "plain": lambda rng, n: rng.gamma(2, size=n),
    "ties": lambda rng, n: rng.integers(1, 4, size=n) / 2,
    "integers": lambda rng, n: rng.integers(1, 30, size=n),
    "offset": lambda rng, n: 1e4 + rng.normal(size=n),
    "outlier": lambda rng, n: rng.permutation(np.append(rng.gamma(2, size=n - 1), 1e9)),
}


@settings(max_examples=600)
@given(
    STATISTICS, st.sampled_from(list(DATA)), st.integers(4, 16), st.booleans(), st.integers(0, 999)
)
def test_random_expressions_agree_with_refits(statistic, kind, n, grouped, seed):
    rng = np.random.default_rng(seed)
    x = DATA[kind](rng, n)
    y = rng.gamma(2, size=n)
    g = np.arange(n) % 2
    groups = rng.permutation(np.arange(n) // 3) if grouped else None
    results = []
    for algorithm in ("refit", "auto"):
        jackknife = JackknifeEstimator(statistic, algorithm=algorithm, on_error="drop")
        with warnings.catch_warnings(action="ignore"):
            try:
                results.append(jackknife.fit(x, y, g=g, groups=groups).replicates_)
            except (ValueError, IndexError):  # the expression itself is not defined
                assume(algorithm == "auto")
                raise
    assert_allclose(results[1], results[0], rtol=1e-9, atol=1e-9 * abs(jackknife.estimate_))


@cases(*SPELLINGS)
@pytest.mark.filterwarnings("ignore")
def test_a_usual_spelling_is_right_on_any_path(statistic):
    data = data_for(statistic)
    for groups in (None, np.arange(40) % 9):
        result = JackknifeEstimator(statistic, diagnose=False).fit(*data, groups=groups)
        plain = JackknifeEstimator(statistic, algorithm="refit", diagnose=False)
        plain.fit(*data, groups=groups)
        assert_allclose(result.replicates_, plain.replicates_, rtol=1e-9, atol=1e-11)
        if result.algorithm_ == "refit":
            break


@pytest.mark.filterwarnings("ignore")
def test_most_usual_spellings_get_the_shortcut():
    found = [JackknifeEstimator(f, diagnose=False).fit(*data_for(f)).algorithm_ for f in SPELLINGS]
    assert found.count("exact") >= 0.8 * len(found) >= 80


@cases(
    lambda s: s.value_counts(),
    lambda s: s.value_counts().iloc[0],
    lambda s: s.value_counts()["b"],
    lambda s: s.value_counts().values,
    lambda s: s.value_counts().cumsum().iloc[1],
    lambda s: s.value_counts().max(),
    lambda s: s.value_counts() @ [1, 2, 3],
    lambda s: s.value_counts() * np.arange(3),
    lambda s: s.value_counts().sort_index(),
    lambda s: s.value_counts().tolist(),
)
def test_counts_whose_order_changes(statistic):
    data = pd.Series(list("abababcabbcaabcab") + list("abc") * 9)
    fast, slow = (
        JackknifeEstimator(statistic, algorithm=a, diagnose=False) for a in ("auto", "refit")
    )
    assert_allclose(fast.fit(data).replicates_, slow.fit(data).replicates_)


@pytest.mark.parametrize("outlier", [1, 1e3])
@pytest.mark.parametrize("log", [np.log, np.log2, np.log10])
def test_logarithms_of_many_tiny_shifts(rng, log, outlier):
    x = rng.uniform(1, 3, 70_000)
    x[5] *= outlier
    result = JackknifeEstimator(lambda x: log(x.mean()), diagnose=False).fit(x)
    mean = x.astype(np.longdouble).mean()
    shifts = np.log1p((mean - x) / (len(x) - 1) / mean) * log(np.e)
    assert result.algorithm_ == "exact"
    assert_allclose(result.pseudovalues_, log(mean) - (len(x) - 1) * shifts, rtol=0, atol=1e-11)
