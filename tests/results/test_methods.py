"""Intervals, tests and tables. Oracle: for a mean, the jackknife is Student's t."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import correlation, regression
from scipy import special, stats
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold

from skjack import JackknifeEstimator, JackknifeResult, ReplicateError, compare

X, Y = regression(25)


def means(data=X, **options):
    return JackknifeEstimator(lambda x: x.mean(axis=0), **options).fit(data)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_a_mean_gives_the_t_test(alternative):
    expected = stats.ttest_1samp(X, [0.1, 0, -0.2], alternative=alternative)
    assert_allclose(means().hypothesis_test([0.1, 0, -0.2], alternative=alternative), expected[:2])
    assert_allclose(
        means().confidence_interval(0.9, alternative=alternative), expected.confidence_interval(0.9)
    )


def test_a_scalar_gives_floats():
    result = means(Y)
    values = result.estimate_, result.bias_, result.se_, *result.confidence_interval()
    assert {type(value) for value in values} == {float}
    assert result.covariance().shape == (1, 1)


def test_the_covariance_of_means():
    assert_allclose(means().covariance(), np.cov(X.T) / 25)


@pytest.mark.parametrize(
    ("transform", "forward", "back"),
    [
        ("log", np.log, np.exp),
        ("fisher", np.arctanh, np.tanh),
        ("logit", special.logit, special.expit),
    ],
)
@pytest.mark.parametrize("options", [{}, {"bias_corrected": True, "alternative": "greater"}])
def test_a_transform_is_the_jackknife_on_that_scale(transform, forward, back, options):
    direct = JackknifeEstimator(lambda a, b: forward(correlation(a, b)), algorithm="refit")
    found = JackknifeEstimator(correlation).fit(X[:, 0], Y)
    expected = back(direct.fit(X[:, 0], Y).confidence_interval(**options))
    assert_allclose(found.confidence_interval(transform=transform, **options), expected)


def test_fisher_leaves_a_unit_diagonal():
    result = JackknifeEstimator(lambda x: np.corrcoef(x.T)).fit(X)
    assert_allclose(np.diag(result.confidence_interval(transform="fisher").low), 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"confidence_level": 95}, "0.95"),
        ({"transform": "log"}, "positive"),
        ({"distribution": "z"}, "'t', 'normal'"),
        ({"alternative": "two_sided"}, "'two-sided'"),
    ],
)
def test_bad_interval_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        means(-Y).confidence_interval(**options)


def test_results_need_a_fit():
    with pytest.raises(NotFittedError):
        JackknifeEstimator(np.mean).summary()


def test_derive_equals_a_new_jackknife():
    derived = means(X + 5, cv=4).derive(lambda m: {"ratio": m[0] / m[1]})
    direct = JackknifeEstimator(lambda x: x[:, 0].mean() / x[:, 1].mean(), cv=4).fit(X + 5)
    assert isinstance(derived, JackknifeResult)
    assert derived.statistic_names_.tolist() == ["ratio"]
    assert_allclose(derived.pseudovalues_[:, 0], direct.pseudovalues_)
    with pytest.raises(ReplicateError, match="row 0"), np.errstate(divide="ignore"):
        means([1.0, 2, 3, 4]).derive(lambda m: 1 / (m - 3))


def test_compare_gives_the_paired_t_test():
    difference = compare(means(Y), means(X[:, 0], cv=KFold(25), algorithm="refit"))
    assert_allclose(difference.hypothesis_test(), stats.ttest_rel(Y, X[:, 0])[:2])


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (means(Y), means(Y[1:])),
        (means(Y, cv=5), means(Y, cv=KFold(5, shuffle=True))),
        (means(pd.Series(Y)[::-1]), means(pd.Series(Y).sample(frac=1, random_state=0))),
        (means(Y), means(X)),
    ],
)
def test_compare_refuses_what_is_not_paired(a, b):
    with pytest.raises(ValueError, match="same"):
        compare(a, b)


def test_influence_lists_the_largest_shifts():
    result = means(pd.Series([1.0, 2, 9, 3, -2], index=list("abcde")))
    table = result.influence(2)
    assert table["name"].tolist() == ["c", "e"]
    assert_allclose(table["influence"], np.array([1 - 2.6, 3.75 - 2.6]) / result.se_)


def test_a_summary_is_a_table():
    result = means(pd.DataFrame(X, columns=list("abc")))
    summary = result.summary(0.9)
    assert list(summary) == ["name", "estimate", "bias", "se", "low", "high", "pvalue"]
    assert_allclose(summary["low"], result.confidence_interval(0.9).low)
    assert summary.to_pandas()["name"].tolist() == summary.to_polars()["name"].to_list() == [*"abc"]
    _, *lines, _ = str(summary).splitlines()
    assert all(word in summary.title for word in ("delete-one", "exact", "90%"))
    assert len({len(line) for line in lines}) == 1
    assert summary == result.summary(0.9) != result.summary()


def test_a_long_summary_is_cut_only_when_shown(rng):
    summary = means(rng.normal(size=(40, 500))).summary()
    assert len(str(summary).splitlines()) < 30
    assert summary._repr_html_().count("<tr>") < 30
    assert len(summary.to_pandas()) == 500


@pytest.mark.parametrize("n_before", [0, 25, 60])
@pytest.mark.parametrize("n_after", [0, 25, 60])
def test_long_names_stay_apart_in_a_printed_summary(n_before, n_after):
    names = [f"{'a' * n_before}_{word}_{'z' * n_after}" for word in ("north", "south")]
    text = repr(means(pd.DataFrame(X[:, :2], columns=names)).summary())
    assert "north" in text
    assert "south" in text


def test_names_stay_text_in_html():
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    with pytest.warns(UserWarning, match="<i>"):
        result = JackknifeEstimator(lambda x: {"<i>x</i>": np.median(x)}).fit(Y)
    parser.feed(result.summary()._repr_html_())
    assert "i" not in tags
    assert "not_smooth" in result.summary()._repr_html_()


@pytest.mark.parametrize(
    ("func", "names"),
    [
        (np.exp, ["a", "b", "c"]),
        (lambda m: 100 * (np.exp(m) - 1), ["a", "b", "c"]),
        (lambda m: {"gap": m[0] - m[1]}, ["gap"]),
        (lambda m: pd.Series(m[:2], ["p", "q"]), ["p", "q"]),
        (lambda m: m[::-1], ["statistic[0]", "statistic[1]", "statistic[2]"]),
        (lambda m: m - m.mean(), ["statistic[0]", "statistic[1]", "statistic[2]"]),
    ],
)
def test_derive_keeps_names(rng, func, names):
    result = JackknifeEstimator(lambda d: d.mean()).fit(
        pd.DataFrame(rng.normal(size=(40, 3)), columns=list("abc"))
    )
    assert list(result.derive(func).statistic_names_) == names
