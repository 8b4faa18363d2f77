"""Sampling designs. Oracles: R 4.2.2 with survey 4.1-1 (mse=TRUE), SciPy's Welch test, refits.

NHANES II is from the US National Center for Health Statistics, as the samplics package ships it.
"""

import re
from importlib.metadata import distribution

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import THIRDS, XS, YS, V, W, classification, converged, fitter, found, logistic, loop
from scipy import stats
from sklearn import metrics
from sklearn.linear_model import (
    Lasso,
    LinearRegression,
    LogisticRegression,
    PoissonRegressor,
    Ridge,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from skjack import (
    BootstrapEstimator,
    JackknifeEstimator,
    ReplicateError,
    ReplicateWeights,
    compare,
    permutation_test,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*grows or shrinks")
FILE = distribution("samplics").locate_file("samplics/datasets/data/nhanes2.csv")
D = pd.read_csv(FILE).dropna(subset=["zinc", "diabetes"])
UNIT = 10 * D.stratid + D.psuid
CASES = {  # the statistic, its data, and R's se for JKn and JK1
    "mean": (np.average, [D.zinc], 0.49481227476, 0.443374488675),
    "total": (lambda x, weights: np.sum(x * weights), [D.diabetes], 268879.320806, 270398.288586),
    "ratio": (
        lambda a, b, weights: a @ weights / (b @ weights),
        [D.diabetes, D.highbp],
        0.00716283842269,
        0.00799062075749,
    ),
    "linear": (
        LinearRegression(),
        [D[["highbp", "diabetes"]], D.zinc],
        [0.356121998796, 0.913298336919, 0.503148792250],
        [0.368793145913, 0.792318977111, 0.465918100403],
    ),
    "logistic": (
        converged(logistic(0)),
        [D[["highbp", "zinc"]], D.diabetes],
        [0.13208144299713, 0.00494699600168, 0.43690137474768],
        [0.12875897841733, 0.00434511920871, 0.37938567715751],
    ),
}
both = pytest.mark.parametrize("algorithm", ["auto", "refit"])


@both
@pytest.mark.parametrize("name", CASES)
def test_r_survey(name, algorithm):
    statistic, data, jkn, jk1 = CASES[name]
    options = {"center": "estimate", "algorithm": algorithm}
    for strata, se, df in ((D.stratid, jkn, 31), (1, jk1, 61)):
        result = JackknifeEstimator(statistic, **options).fit(
            *data, groups=UNIT, strata=strata, sample_weight=D.finalwgt
        )
        assert_allclose(result.se_, se, rtol=1e-7)
        assert (result.df_, result.algorithm_) == (df, "exact" if algorithm == "auto" else "refit")
    columns = [D.finalwgt * (1 + (D.stratid == u // 10)) * (u != UNIT) for u in UNIT.unique()]
    published = ReplicateWeights(np.column_stack(columns), scale=1 / 2, df=31)
    result = JackknifeEstimator(statistic, cv=published, **options).fit(
        *data, sample_weight=D.finalwgt
    )
    assert_allclose(result.se_, jkn, rtol=1e-7)
    assert np.isnan([result.bias_, result.pseudovalues_[0]]).all()


@pytest.mark.parametrize(("center", "se"), [("estimate", 0.009426635733), ("mean", 0.00941840067)])
def test_r_half_samples(center, se):
    halves = np.transpose(
        [[2, 0, 2, 0, 2, 0], [2, 0, 0, 2, 0, 2], [0, 2, 2, 0, 0, 2], [0, 2, 0, 2, 2, 0]]
    )
    result = JackknifeEstimator(
        CASES["ratio"][0], cv=ReplicateWeights(halves, scale=1 / 4), center=center
    )
    assert_allclose(
        result.fit([25, 24, 30, 49, 80, 70], [120, 78, 185, 228, 670, 530]).se_, se, rtol=1e-9
    )


@pytest.mark.parametrize("groups", [None, np.arange(60) % 12])
@pytest.mark.parametrize(
    ("model", "y"),
    [
        (make_pipeline(StandardScaler(), Ridge(9)), YS),
        (make_pipeline(MinMaxScaler(), Lasso(0.1)), YS),
        (make_pipeline(StandardScaler(), LogisticRegression()), YS + 4 * V[:60] > 2),
        (PoissonRegressor(), np.exp(YS / 9)),
    ],
)
def test_a_stratified_shortcut_equals_refits(model, y, groups):
    fast, slow = (
        JackknifeEstimator(converged(model), algorithm=a, diagnose=False).fit(
            XS, y, groups=groups, strata=THIRDS, sample_weight=W
        )
        for a in ("approximate" if groups is None else "auto", "refit")
    )
    assert fast.algorithm_ == "exact"
    assert_allclose(fast.replicates_, slow.replicates_, atol=1e-7)


@pytest.mark.parametrize("classes", [2, 3])
def test_the_expansion_in_many_small_strata(classes):
    X, y = classification(1500, 3, classes)
    strata = np.arange(1500) // 5
    w = np.resize(W, 1500)
    model = converged(logistic(1))
    result = JackknifeEstimator(model).fit(X, y, strata=strata, sample_weight=w)
    refit = fitter(model)
    assert result.algorithm_ == "exact"
    moves = np.abs(result.replicates_ - result.estimate_).reshape(1500, -1).max(axis=1)
    for row in (*np.argsort(moves)[-3:], 0, 700):
        grown = w * np.where(strata == strata[row], 5 / 4, 1)
        expected = refit(*(np.delete(each, row, 0) for each in (X, y, grown)))
        assert_allclose(result.replicates_[row], expected, rtol=0, atol=1e-5 * moves[row])


@pytest.mark.parametrize(
    ("statistic", "data", "design", "subject"),
    [
        (lambda a, b: 1 / (b.max() - 1), [([1, 2], [1, 1, 5])], {}, "without row 2 of sample 1"),
        (
            lambda x: 1 / (x.max() - 1),
            [[1, 1, 1, 5]],
            {"groups": pd.DataFrame({"firm": list("aabb"), "year": [1, 2, 1, 2]})},
            "without group firm=b",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:divide by zero")
def test_a_design_names_the_replicate_that_fails(statistic, data, design, subject):
    with pytest.raises(ReplicateError, match=subject):
        JackknifeEstimator(statistic).fit(*data, **design)


@pytest.mark.parametrize(
    "statistic",
    [
        lambda x, weights: np.mean(x * weights),
        lambda x, weights: (x * weights**2).sum(),
        lambda x, weights: np.average(x[x > 0], weights=weights[x > 0]),
        lambda x, weights: np.cov(x, aweights=weights),
        lambda x, weights: weights[x > 0].sum() / weights[x > 0].shape[0],
        lambda x, weights: (x * weights)[x > 6].sum() / len((x * weights)[x > 6]),
        lambda x, weights: (weights * (x - np.average(x, weights=weights)) ** 2).sum(),
        lambda x, sample_weight: metrics.r2_score(x, x / 2, sample_weight=sample_weight),
    ],
)
def test_any_use_of_growing_weights_is_right(statistic):
    expected = [
        statistic(np.delete(YS, i), np.delete(W * np.where(i % 3 == THIRDS, 20 / 19, 1), i))
        for i in range(60)
    ]
    assert_allclose(
        JackknifeEstimator(statistic, diagnose=False)
        .fit(YS, strata=THIRDS, sample_weight=W)
        .replicates_,
        expected,
    )


@both
def test_welch(algorithm):
    a = V[:17]
    b = 3 * V[20:60]
    result = JackknifeEstimator(lambda a, b: a.mean() - b.mean(), algorithm=algorithm).fit(
        (a, pd.Series(b))
    )
    test = stats.ttest_ind(a, b, equal_var=False)
    assert_allclose(
        [*result.confidence_interval(), result.df_], [*test.confidence_interval(), test.df]
    )
    assert_allclose(result.derive(np.negative).hypothesis_test().pvalue, test.pvalue)


def test_three_samples():
    samples = (V[:20], V[20:60], 2 * V[60:160])

    def contrast(a, b, c):
        return a.mean() + b.mean() - c.mean()

    assert_allclose(
        JackknifeEstimator(contrast).fit(samples).se_ ** 2,
        sum(stats.sem(each) ** 2 for each in samples),
    )
    plug_in = np.sqrt(sum(each.var() / len(each) for each in samples))
    assert_allclose(
        BootstrapEstimator(contrast, random_state=0).fit(samples).se_, plug_in, rtol=0.05
    )


def test_r_two_way_clusters(reference):
    data = reference("PetersenCL")
    result = JackknifeEstimator(LinearRegression()).fit(
        data[["x"]], data.y, groups=data[["firm", "year"]]
    )
    ways = data.firm, data.year, None
    firm, year, rows = (
        JackknifeEstimator(LinearRegression()).fit(data[["x"]], data.y, groups=g).se_ for g in ways
    )
    combined = np.sqrt(firm**2 + year**2 - rows**2)
    assert_allclose(combined, [0.05372194, 0.06513325], rtol=1e-7)
    assert_allclose(result.se_, [combined[0], firm[1]])  # never below a one-way se
    assert_allclose(np.diag(result.covariance()), result.se_**2)
    assert result.df_ == 9
    assert result.influence(1)["name"][0].startswith("year=")


def test_a_target_with_strata_of_its_own_gets_them():
    def statistic(x, strata):
        return np.mean([x[strata == each].mean() for each in np.unique(strata)])

    assert_allclose(
        JackknifeEstimator(statistic).fit(YS, strata=THIRDS).replicates_,
        loop(statistic, YS, THIRDS),
    )
    assert JackknifeEstimator(statistic, cv=5).fit(YS, strata=THIRDS).df_ == 4


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize(
    ("cv", "design"),
    [
        (None, {"strata": THIRDS}),
        (None, {"groups": np.column_stack((np.arange(60) % 6, np.arange(60) // 12))}),
        (ReplicateWeights(np.exp(V[:600].reshape(60, 10) / 4)), {}),
    ],
)
@pytest.mark.xdist_group("processes")
def test_the_rest_works_for_each_design(tmp_path, cv, design, n_jobs):
    options = {"algorithm": "refit", "memory": tmp_path, "n_jobs": n_jobs}
    a, b = (JackknifeEstimator(np.average, cv=cv, **options).fit(x, **design) for x in (YS, W))
    assert_allclose(
        compare(a, b).se_, JackknifeEstimator(np.average, cv=cv).fit(YS - W, **design).se_
    )
    assert_allclose(a.derive(lambda m: 2 * m).summary()["se"], 2 * a.se_)
    with pytest.raises(ValueError, match="same deletions"):
        compare(a, JackknifeEstimator(np.mean).fit(YS))


def test_factors_given_as_weights():
    cv = ReplicateWeights(np.exp(V[:600].reshape(60, 10) / 4))
    found(
        lambda: JackknifeEstimator(np.average, cv=cv).fit(YS, sample_weight=9 * W), "weights_differ"
    )
    assert (
        not JackknifeEstimator(np.average, cv=ReplicateWeights(cv.weights * W[:, None]))
        .fit(YS, sample_weight=W)
        .diagnostics_
    )


@pytest.mark.parametrize(
    ("options", "design", "cause"),
    [
        ({}, {"strata": np.arange(60) == 7}, "Stratum True has only one row.*Merge"),
        ({}, {"strata": THIRDS, "groups": np.arange(60) % 2}, "more than one stratum.*ngroup"),
        ({}, {"strata": np.where(THIRDS, 1, np.nan)}, "missing labels"),
        ({"cv": 5}, {"strata": THIRDS}, "do not go together"),
        ({"cv": ReplicateWeights(np.ones((59, 3)))}, {}, "each of the 60 rows"),
        ({"cv": ReplicateWeights(XS)}, {}, "negative"),
        ({"cv": ReplicateWeights(XS * np.nan)}, {}, "missing"),
        ({"cv": ReplicateWeights(XS**2, scale=[1, 2, 3])}, {}, "scale"),
        ({"cv": ReplicateWeights(XS**2), "estimator": np.mean}, {}, "`weights` keyword"),
    ],
)
def test_bad_input(options, design, cause):
    with pytest.raises(ValueError, match=cause):
        JackknifeEstimator(np.average).set_params(**options).fit(YS, **design)


FRAME = pd.DataFrame({"region": np.random.default_rng(0).normal(size=12), 7: np.arange(12.0)})


def permuted(**options):
    def run(X, strata):
        given = {"strata": strata, "n_resamples": 99, "random_state": 0, **options}
        return permutation_test(lambda d, y: y @ np.asarray(d)[:, 0], X, YS[:12], **given).pvalue

    return run


TAKE_STRATA = {
    "jackknife": lambda X, s: JackknifeEstimator(np.mean).fit(X, strata=s).se_,
    "bootstrap": lambda X, s: (
        BootstrapEstimator(np.mean, n_resamples=50, random_state=0).fit(X, strata=s).se_
    ),
    "labels": permuted(),
    "feature": permuted(permute="feature", feature=0),
}


@pytest.mark.parametrize("run", TAKE_STRATA.values(), ids=TAKE_STRATA)
@pytest.mark.parametrize("value", [1, 0.5, True, np.True_, np.int8(3)], ids=repr)
def test_a_single_number_is_one_stratum_wherever_strata_are_taken(run, value):
    assert run(FRAME, value) == run(FRAME, np.zeros(12))


@pytest.mark.parametrize("run", TAKE_STRATA.values(), ids=TAKE_STRATA)
@pytest.mark.parametrize(
    ("X", "name", "remedy"),
    [
        (FRAME, "region", 'strata=X["region"]'),
        (FRAME, "regoin", 'strata=X["regoin"]'),
        (FRAME, np.str_("dropped"), 'strata=X["dropped"]'),
        (FRAME.to_numpy(), "region", 'strata=X["region"]'),
        (FRAME, 7, "strata=X[7]"),
    ],
)
def test_a_name_is_never_taken_for_one_stratum(run, X, name, remedy):
    with pytest.raises(ValueError, match=re.escape(remedy)):
        run(X, name)


@pytest.mark.parametrize("name", ["region", "any text"])
def test_a_name_reaches_a_target_with_strata_of_its_own(name):
    result = JackknifeEstimator(lambda d, strata: d.region.mean() * len(strata)).fit(
        FRAME, strata=name
    )
    assert_allclose(result.se_, FRAME.region.sem() * len(name))
