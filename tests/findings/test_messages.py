"""Messages name the true cause, and a remedy that is not in use already."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from oracles import THIRDS, XS, YS, V, W, found, loop
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import LeaveOneOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, PowerTransformer, StandardScaler

from skjack import (
    BootstrapEstimator,
    DeleteD,
    JackknifeClassifier,
    JackknifeEstimator,
    JackknifeRegressor,
    JackknifeSearchCV,
    ReplicateError,
    cross_val_jackknife,
    permutation_test,
)

CITIES = pd.DataFrame({"city": [*"ab" * 14, "c", "a"]}, index=np.arange(30) + 100)


@pytest.mark.parametrize("cv", [5, None])
@pytest.mark.parametrize(
    ("wrap", "last", "y"),
    [(JackknifeRegressor, Ridge(), YS), (JackknifeClassifier, LogisticRegression(), YS > 2)],
)
def test_a_category_that_a_replicate_has_not_seen(wrap, last, y, cv):
    model = make_pipeline(make_column_transformer((OneHotEncoder(), ["city"])), last)
    with pytest.raises(ReplicateError, match="row 128.*handle_unknown"):
        wrap(model, cv=cv).fit(CITIES, y[:30])
    model.set_params(columntransformer__onehotencoder__handle_unknown="ignore")
    assert not wrap(model, cv=cv).fit(CITIES, y[:30]).diagnostics_


@pytest.mark.parametrize("statistic", [LogisticRegression(), lambda X, y: X[y].sum() / y.sum()])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_resample_that_loses_a_rare_class(statistic):
    fit = BootstrapEstimator(statistic, n_resamples=100, random_state=0).fit
    y = np.arange(60) < 2
    with pytest.raises(ReplicateError, match="strata"):
        fit(XS, y)
    assert np.all(fit(XS, y, strata=y).se_ > 0)


@pytest.mark.parametrize("marker", ["?", "n/a", "-"])
@pytest.mark.parametrize("container", [list, pd.Series, pl.Series])
def test_a_marker_of_missing_values(marker, container):
    with pytest.raises(ValueError, match="na_values") as error:
        JackknifeEstimator(lambda x: np.asarray(x, dtype=float).mean()).fit(
            container(["1.5", marker, "2"])
        )
    assert repr(marker) in str(error.value)
    assert "decimal" not in str(error.value)


@pytest.mark.parametrize(
    "run",
    [
        JackknifeEstimator(Ridge()).fit,
        BootstrapEstimator(Ridge()).fit,
        JackknifeRegressor(Ridge()).fit,
        JackknifeSearchCV(Ridge(), {"alpha": [1, 2]}).fit,
        partial(cross_val_jackknife, Ridge()),
        partial(cross_val_jackknife, Ridge(), cv=LeaveOneOut()),
        partial(permutation_test, Ridge()),
        partial(permutation_test, Ridge(), cv=3),
    ],
)
def test_numbers_as_text_are_named_wherever_a_model_is_fitted(run):
    X = pd.DataFrame({"size": XS[:, 0], "price": ["?", *XS[1:, 1].astype(str)]})
    with pytest.raises(ValueError, match=r"column 'price'.*na_values=\['\?'\]") as error:
        run(X, YS)
    assert str(error.value).count("na_values") == 1


@pytest.mark.parametrize("name", ["groups", "sample_weight", "strata"])
@pytest.mark.parametrize("wrap", [JackknifeEstimator, BootstrapEstimator])
def test_a_column_given_by_its_name(wrap, name):
    with pytest.raises(ValueError, match=rf'{name}=X\["id"\]'):
        wrap(lambda d, weights=1: 0).fit(pd.DataFrame({"id": THIRDS}), **{name: "id"})


@pytest.mark.parametrize(
    ("statistic", "x", "d", "code"),
    [
        (np.median, np.round(V / 3), None, "zero_se"),
        (np.max, V, None, "few_values"),
        (np.median, V, 2, "not_smooth"),
    ],
)
def test_delete_d_is_not_advised_to_its_user(statistic, x, d, code):
    result = JackknifeEstimator(statistic, cv=DeleteD(d, random_state=0))
    assert "DeleteD" not in found(lambda: result.fit(x), code)[1]


@pytest.mark.parametrize(
    "name", ["like", "data", "trace", "pick", "numbers", "base", "shifts", "labels"]
)
def test_any_name_of_a_column(name):
    result = JackknifeEstimator(lambda d: getattr(d, name).var() / getattr(d.mean(), name)).fit(
        pd.DataFrame({name: W})
    )
    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, loop(lambda w: w.var(ddof=1) / w.mean(), W))


@pytest.mark.parametrize(
    ("estimator", "data", "word"),
    [
        (
            make_pipeline(StandardScaler(), PowerTransformer(), Ridge()),
            (XS, YS),
            "PowerTransformer",
        ),
        (lambda x: stats.trim_mean(x, 0.1), (YS,), "trim_mean"),
        (lambda s: s.rolling(3).mean().std(), (pd.Series(YS),), "rolling"),
        (lambda x: np.sort(x)[5:].mean(), (YS,), "np.sort"),
    ],
)
def test_verbose_names_what_is_not_covered(capsys, estimator, data, word):
    JackknifeEstimator(estimator, cv=3, verbose=1, diagnose=False).fit(*data)
    printed = capsys.readouterr().out
    assert word in printed
    assert "Error" not in printed


@pytest.mark.parametrize("cv", [5, LeaveOneOut()])
@pytest.mark.parametrize("encoder", [OneHotEncoder, OrdinalEncoder])
def test_a_category_that_a_fold_has_not_seen(cv, encoder):
    with pytest.raises(ReplicateError, match="Fold.*handle_unknown"):
        cross_val_jackknife(make_pipeline(encoder(), Ridge()), CITIES, YS[:30], cv=cv)
    mended = {"handle_unknown": "use_encoded_value", "unknown_value": -1}
    mended = mended if encoder is OrdinalEncoder else {"handle_unknown": "ignore"}
    assert (
        cross_val_jackknife(make_pipeline(encoder(**mended), Ridge()), CITIES, YS[:30], cv=cv).se_
        > 0
    )


@pytest.mark.parametrize("statistic", [np.max, np.min, np.ptp])
def test_a_tied_extreme_is_not_sent_to_other_resampling(statistic):
    result, message = found(lambda: JackknifeEstimator(statistic).fit(THIRDS + 2.0), "few_values")
    assert (len(result.diagnostics_), "DeleteD" in message) == (1, False)


@pytest.mark.parametrize("front", [[], [SimpleImputer(strategy="most_frequent")]])
def test_a_lost_baseline_names_its_column(front):
    model = make_pipeline(*front, OneHotEncoder(drop="first"), Ridge())
    fit = JackknifeEstimator(model).fit
    assert (
        "column 'city'" in found(lambda: fit(CITIES.replace("c", "A"), YS[:30]), "baseline_lost")[1]
    )


@pytest.mark.parametrize("labels", [None, ["no", "yes"]])
def test_a_gap_in_the_y_of_split_conformal_prediction_is_named_first(labels):
    X = np.arange(40.0)[:, None]
    y = pd.Series(np.resize(labels or [0.0, 1.0], 40))
    wrap, model = (
        (JackknifeClassifier, LogisticRegression()) if labels else (JackknifeRegressor, Ridge())
    )
    frozen = FrozenEstimator(model.fit(X, y))
    with pytest.raises(ValueError, match=r"^In the data, y is missing \(NaN or None\) in row 7"):
        wrap(frozen).fit(X, y.mask(y.index == 7))
