"""Every named scorer with a shortcut. Oracle: scikit-learn's scorer in a plain loop."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import W, loop, tukey
from sklearn import metrics
from sklearn.decomposition import PCA
from sklearn.feature_selection import RFE
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, LogisticRegressionCV, RANSACRegressor
from sklearn.metrics import get_scorer, make_scorer
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

from skjack import JackknifeEstimator

pytestmark = pytest.mark.filterwarnings("ignore")
CLUSTERING = ("mutual", "rand", "completeness", "fowlkes", "homogeneity", "v_measure")
NAMES = metrics.get_scorer_names()
UNWEIGHTED = ("median", "max_error", "d2_absolute", "ovo", "likelihood", *CLUSTERING)
MADE = [
    make_scorer(metrics.average_precision_score, response_method="predict_proba", average="micro"),
    make_scorer(
        metrics.average_precision_score, response_method="predict_proba", average="weighted"
    ),
    make_scorer(
        metrics.roc_auc_score, response_method="predict_proba", multi_class="ovr", average="micro"
    ),
    make_scorer(metrics.jaccard_score, labels=[2, 0], average="macro"),
    make_scorer(metrics.top_k_accuracy_score, response_method="predict_proba", k=1),
    make_scorer(metrics.cohen_kappa_score),
]


def problem(name, rng, n=30):
    X = np.round(rng.normal(size=(2 * n, 2)))  # so that scores tie
    signal = X @ [1, 0.5] + rng.normal(size=2 * n) * (3 if "likelihood" in name else 1)
    if any(word in name for word in ("error", "r2", "variance", "deviance")):
        model = KNeighborsRegressor()
        y = np.exp(signal / 3)
    elif "samples" in name:
        model = KNeighborsClassifier()
        y = 1 * (signal[:, None] + rng.normal(size=(2 * n, 3)) > 0)
    elif "likelihood" in name:  # needs errors of both kinds in every replicate
        model = KNeighborsClassifier(1)
        y = 1 * (signal > 0)
    else:
        many = any(word in name for word in ("macro", "micro", "weighted", "ov", "top_k", "make"))
        model = GaussianNB()
        y = np.argsort(np.argsort(signal)) * (2 + many) // (2 * n)
    return model.fit(X[n:], y[n:]), X[:n], y[:n]


@pytest.mark.parametrize("scoring", NAMES + MADE, ids=str)
@pytest.mark.parametrize("weighted", [False, True])
def test_a_scorer(scoring, weighted, rng):
    model, X, y = problem(str(scoring), rng)
    scorer = get_scorer(scoring)
    groups = rng.integers(9, size=30) if weighted else None
    w = W[:30] if weighted and not any(word in str(scoring) for word in UNWEIGHTED) else None
    result = JackknifeEstimator(FrozenEstimator(model), scoring=scoring).fit(
        X, y, groups=groups, sample_weight=w
    )

    def score(rows):
        return scorer(model, X[rows], y[rows], **{} if w is None else {"sample_weight": w[rows]})

    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, loop(score, np.arange(30), groups=groups), atol=1e-10)


@settings(max_examples=12)
@given(
    st.integers(0, 999),
    st.sampled_from([1, 3]),
    st.booleans(),
    st.sampled_from([metrics.average_precision_score, metrics.roc_auc_score]),
)
def test_ranking_metrics(seed, digits, weighted, metric):
    rng = np.random.default_rng(seed)
    y = rng.random(200) < 0.3
    groups = rng.integers(60, size=200)
    score = np.round(y + rng.normal(size=200), digits)
    w = rng.choice([0, *W], 200) if weighted else np.ones(200)
    result = JackknifeEstimator(metric).fit(y, score, groups=groups, sample_weight=w)
    expected = loop(lambda y, s, w: metric(y, s, sample_weight=w), y, score, w, groups=groups)
    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, expected, atol=1e-10)


RNG = np.random.default_rng(0)
TRUTH, GUESS = RNG.gamma(3, size=(2, 30, 2))
CLASSES = np.arange(30) % 3
PROBA = RNG.dirichlet([1, 1, 1], 30)
ONE_MARGIN = np.append(-1, PROBA[1:, 0])  # without that row, the scores are read as probabilities
OPTIONS = [
    *((metrics.mean_tweedie_deviance, {"power": p}, TRUTH[:, 0], GUESS[:, 0]) for p in (0, 1.5, 3)),
    (metrics.mean_tweedie_deviance, {"power": -1}, TRUTH[:, 0] - 2, GUESS[:, 0]),
    (metrics.mean_pinball_loss, {"alpha": 0.9}, TRUTH, GUESS),
    (metrics.r2_score, {"multioutput": [1, 3]}, TRUTH, GUESS),
    (metrics.root_mean_squared_error, {"multioutput": [1, 3]}, TRUTH, GUESS),
    *(
        (metrics.top_k_accuracy_score, {"k": 1}, CLASSES % 2, scores)
        for scores in (PROBA[:, 0], GUESS[:, 0] - 3, ONE_MARGIN)
    ),
]
if hasattr(metrics, "d2_brier_score"):  # and so a Brier score of several classes
    OPTIONS += [
        (each, {}, CLASSES, PROBA) for each in (metrics.brier_score_loss, metrics.d2_brier_score)
    ]


@pytest.mark.parametrize(("metric", "options", "y", "guess"), OPTIONS)
@pytest.mark.parametrize("groups", [None, np.arange(30) % 7])
def test_the_options_of_a_metric(metric, options, y, guess, groups):
    w = W[:30]
    score = partial(metric, **options)
    result = JackknifeEstimator(score).fit(y, guess, groups=groups, sample_weight=w)
    expected = loop(
        lambda y, guess, w: score(y, guess, sample_weight=w), y, guess, w, groups=groups
    )
    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, expected, atol=1e-10)


@pytest.mark.parametrize(
    "metric",
    [
        partial(metrics.f1_score, average="macro"),
        partial(metrics.jaccard_score, average="weighted"),
        partial(metrics.recall_score, average=None),
        partial(metrics.precision_score, average="micro", labels=["e", "a", "c"]),
        metrics.balanced_accuracy_score,
        metrics.cohen_kappa_score,
        metrics.matthews_corrcoef,
    ],
)
def test_classes_in_batches(metric, monkeypatch, rng):
    monkeypatch.setattr("skjack._shortcuts.metrics.classification._MAX_COUNTS_HELD", 50)
    truth, wrong = rng.choice([*"abcde"], (2, 40))
    guess = np.where(rng.random(40) < 0.6, truth, wrong)
    ours, refits = (
        JackknifeEstimator(metric, algorithm=each, diagnose=False).fit(truth, guess)
        for each in ("auto", "refit")
    )
    assert ours.algorithm_ == "exact"
    assert_allclose(ours.replicates_, refits.replicates_)


@pytest.mark.parametrize(
    "model",
    [
        RFE(LogisticRegression()),
        RANSACRegressor(random_state=0),
        LogisticRegressionCV(cv=2),
        LogisticRegressionCV(cv=2, scoring="neg_log_loss"),
        GridSearchCV(GaussianNB(), {}, scoring=make_scorer(metrics.f1_score)),
        GridSearchCV(GaussianNB(), {}, scoring=["f1", "roc_auc"], refit="roc_auc"),
        GaussianMixture(2, random_state=0),
        PCA(1),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_default_score(model, rng):
    X = rng.normal(size=(60, 2))
    y = 1 * (X[:, 0] + rng.normal(size=60) > 0)
    model.fit(X[30:], y[30:])
    result = JackknifeEstimator(FrozenEstimator(model)).fit(X[:30], y[:30])
    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, loop(model.score, X[:30], y[:30]), atol=1e-10)


@pytest.mark.parametrize(
    "metric",
    [
        metrics.log_loss,
        metrics.brier_score_loss,
        metrics.mean_squared_error,
        metrics.r2_score,
        lambda y, p: np.sqrt(metrics.log_loss(y, p)),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_float32_predictions_keep_the_shortcut(metric, seed):
    rng = np.random.default_rng(seed)
    p = rng.beta(1, 4, 100).astype(np.float32)
    y = 1 * (rng.random(100) < p)
    result = JackknifeEstimator(metric).fit(y, p)
    assert result.algorithm_ == "exact"
    assert_allclose(result.se_, tukey(0, loop(metric, y, p.astype(float)))[1], rtol=1e-5)


def test_a_float32_estimate_that_is_mere_rounding_gets_no_shortcut():
    rng = np.random.default_rng(0)
    y = rng.normal(10_000, 1, 200).astype(np.float32)
    guess = y + rng.normal(0, 0.3, 200).astype(np.float32)
    result = JackknifeEstimator(metrics.mean_gamma_deviance).fit(y, guess)
    truth = metrics.mean_gamma_deviance(y.astype(float), guess.astype(float))
    assert result.algorithm_ == "refit" or abs(result.estimate_ - truth) < result.se_
