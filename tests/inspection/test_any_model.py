"""Effects and partial dependence by refits. Oracles: plain loops, and scikit-learn."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from inspection_oracles import behind_steps, deleting_each, dependence_on, effects_of, patients
from numpy.testing import assert_allclose
from oracles import IS_OLDEST_SKLEARN, classification, codes, found, regression, tukey
from sklearn import inspection
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestClassifier
from sklearn.linear_model import BayesianRidge, LinearRegression, Ridge
from sklearn.model_selection import KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeRegressor

from skjack import JackknifeCurves, compare
from skjack.inspection import marginal_effects, partial_dependence, permutation_importance


def test_effects_agree_with_a_plain_loop_for_groups_weights_and_subgroups(rng):
    X, y = patients(80)
    model = behind_steps(BayesianRidge())
    groups = np.arange(80) % 8
    weights = rng.uniform(0.5, 2, 80)
    result = marginal_effects(model, X, y, groups=groups, sample_weight=weights, by="smokes")

    options = {"weights": weights, "subgroups": X.smokes.to_numpy()}
    estimate, replicates = deleting_each(model, X, y, effects_of(X), groups, **options)
    assert_allclose(result.estimate_, estimate)
    assert_allclose(result.se_, tukey(estimate, replicates)[1])
    own_names = ["dose", "visits", "ward: b - a", "ward: c - a", "smokes: True - False"]
    assert list(result.statistic_names_) == [
        f"{name} | smokes={level}" for level in (False, True) for name in own_names
    ]


def test_curves_agree_with_a_plain_loop_and_center_on_zero():
    X, y = patients(80)
    model = behind_steps(KNeighborsRegressor())
    groups = np.arange(80) % 8
    grids = {"visits": [3, 6, 9], "ward": ["a", "b", "c"]}
    options = {"custom_values": grids, "groups": groups}
    estimate, replicates = deleting_each(model, X, y, dependence_on(grids), groups)

    curves = partial_dependence(model, X, y, list(grids), **options)
    assert_allclose(curves.replicates_, replicates)
    assert list(curves.grid_) == [3, 6, 9, "a", "b", "c"]
    assert list(curves.curves_) == ["visits"] * 3 + ["ward"] * 3

    centered = partial_dependence(model, X, y, list(grids), centered=True, **options)
    for actual, plain in ((centered.estimate_, estimate), (centered.replicates_, replicates)):
        plain = plain.reshape(-1, 2, 3)
        assert_allclose(actual.ravel(), (plain - plain.mean(axis=2, keepdims=True)).ravel())


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (HistGradientBoostingRegressor(max_iter=5), regression(100)),
        (RandomForestClassifier(3, random_state=0), classification(100)),
        (RandomForestClassifier(3, random_state=0), classification(100, classes=3)),
        (SVC(), classification(100)),
    ],
    ids=["boosting", "two classes", "three classes", "decision function"],
)
def test_the_grid_and_the_estimate_are_scikit_learns(model, data):
    X, y = data
    options = {"grid_resolution": 7, "percentiles": (0.1, 0.8)}
    ours = partial_dependence(model, X, y, 1, **options)
    theirs = inspection.partial_dependence(
        clone(model).fit(X, y), X, [1], method="brute", **options
    )
    assert_allclose(ours.grid_[:7], theirs["grid_values"][0])
    assert_allclose(ours.estimate_, theirs["average"].ravel())
    assert (ours.n_replicates_, ours.df_) == (25, 20)


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1, 1e9)])
def test_the_grid_follows_the_units_of_its_column(scale, offset):
    X, y = regression(100)
    model = DecisionTreeRegressor(max_depth=1, random_state=0)
    with warnings.catch_warnings(action="ignore"):  # The tree cannot see such a column.
        plain, moved = (partial_dependence(model, each, y, 0) for each in (X, X * scale + offset))
    assert_allclose((moved.grid_ - offset) / scale, plain.grid_, atol=1e-6)


class Watchful(RegressorMixin, BaseEstimator):
    """It fails unless it predicts for the very dtypes that it was fitted to."""

    def fit(self, X, y):
        self.dtypes_ = str(list(X.dtypes)) if hasattr(X, "dtypes") else str(X.dtype)
        self.scale_ = np.std(y)
        return self

    def predict(self, X):
        assert self.dtypes_ == (str(list(X.dtypes)) if hasattr(X, "dtypes") else str(X.dtype))
        rows = X.rows() if isinstance(X, pl.DataFrame) else np.asarray(X, dtype=object)
        return self.scale_ * np.array([sum(map(as_number, row)) for row in rows])


def as_number(value):
    if isinstance(value, str):
        return ord(value)
    return 0.0 if pd.isna(value) else float(value)


def tables():
    X, _ = patients(30)
    gaps = X.visits.where(X.visits > 3)
    yield X
    yield X.astype({"dose": "float32", "visits": "uint8", "ward": "category"}).set_axis([7] * 30)
    yield X.assign(visits=gaps).astype({"dose": "Float64", "visits": "Int16", "smokes": "boolean"})
    yield X.assign(ward=X.ward.where(X.visits > 3)).astype({"ward": object, "dose": object})
    yield X.to_numpy()
    yield X[["visits", "smokes"]].to_numpy(dtype=np.int32)
    yield X[["dose", "visits"]].to_numpy(dtype=np.float32)
    frame = pl.DataFrame(X.to_dict("list")).fill_nan(None)
    yield frame
    yield frame.cast({"dose": pl.Float32, "visits": pl.Int8, "ward": pl.Enum(["c", "b", "a"])})
    yield frame.cast({"ward": pl.Categorical})


@pytest.mark.parametrize("X", list(tables()))
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_the_model_sees_each_columns_dtype_and_the_data_stay_as_they_were(X):
    y = patients(30)[1]
    before = pickle.dumps(X)
    model = Watchful().fit(X, y)
    results = (
        marginal_effects(model, X, y, cv=3),
        partial_dependence(model, X, y, range(X.shape[1]), grid_resolution=3, cv=3),
        permutation_importance(model, X, y, n_repeats=1),
    )
    for result in results:
        assert np.isfinite(result.se_).all()
    assert str(pickle.loads(before)) == str(X)


@pytest.mark.parametrize("by_name", [True, False])
def test_polars_gives_the_numbers_and_the_names_of_pandas(by_name):
    X, y = patients()
    frame = pl.DataFrame(X.to_dict("list"))
    model = behind_steps(Ridge())
    if not by_name:
        model[0].transformers = [
            (name, step, X.columns.get_indexer(columns).tolist())
            for name, step, columns in model[0].transformers
        ]
    elif IS_OLDEST_SKLEARN and not hasattr(frame, "__dataframe__"):
        pytest.skip("scikit-learn 1.6 cannot pick the columns of this polars by name")
    ours, theirs = (marginal_effects(model, each, y, by="smokes") for each in (frame, X))
    assert list(ours.statistic_names_) == list(theirs.statistic_names_)
    assert_allclose(ours.se_, theirs.se_)


def test_codes_that_go_to_an_encoder_or_are_declared_are_categories():
    X, y = patients()
    X = pd.DataFrame({"visits": X.visits, "ward": X.ward.map({"a": 1, "b": 2, "c": 5})})
    encoder = OneHotEncoder(handle_unknown="ignore")
    encoded = make_pipeline(make_column_transformer((encoder, ["ward"]), remainder="passthrough"))
    names = ["visits", "ward: 2 - 1", "ward: 5 - 1"]
    assert list(marginal_effects(make_pipeline(encoded, Ridge()), X, y).statistic_names_) == names
    declared = marginal_effects(Ridge(), X, y, categorical_features=["ward"])
    assert list(declared.statistic_names_) == names
    boosted = HistGradientBoostingRegressor(max_iter=2, categorical_features=["ward"])
    assert list(marginal_effects(boosted, X, y).statistic_names_) == names
    assert list(marginal_effects(Ridge(), X, y).statistic_names_) == ["visits", "ward"]


def test_dates_free_text_and_constants_are_left_out_with_a_note():
    X, y = patients()
    X = X.assign(day=pd.date_range("2020", periods=60), name=[f"p{i}" for i in range(60)], one=1)
    result = marginal_effects(behind_steps(Ridge()), X, y)
    assert len(result.estimate_) == 5
    assert "day (dates), one (constant), name (60 levels)" in " ".join(result.summary().notes)


def test_a_column_that_the_model_ignores_is_exactly_zero_and_no_finding():
    X, y = patients()
    X = X.assign(unused=np.linspace(0, 1, 60))
    for last in (Ridge(), BayesianRidge()):
        result = marginal_effects(behind_steps(last), X, y, features=["dose", "unused"])
        assert (result.estimate_[1], result.se_[1], codes(result)) == (0, 0, [])
        assert "No fit responds to 'unused'" in " ".join(result.summary().notes)


def test_a_derivative_of_trees_is_flagged():
    X, y = regression()
    model = DecisionTreeRegressor(random_state=0)
    assert (
        "Leave out `step`" in found(lambda: marginal_effects(model, X, y, step=0), "not_smooth")[1]
    )


def test_trees_that_lose_one_row_at_a_time_are_sent_back_to_the_default():
    X, y = regression()
    model = DecisionTreeRegressor(random_state=0)
    _, message = found(lambda: marginal_effects(model, X, y, cv=None), "not_smooth")
    assert "Use cv='quick'" in message
    assert not marginal_effects(model, X, y).diagnostics_


def test_a_subset_of_rows_has_its_own_error_included():
    """The model is exact, so the only error is that of the mean of x1 over the averaged rows."""
    X, _ = regression(4000, 2)
    y = X.sum(axis=1)
    options = {"custom_values": {0: [0]}}
    whole = partial_dependence(LinearRegression(), X, y, 0, **options)
    part = partial_dependence(LinearRegression(), X, y, 0, max_samples=400, **options)
    assert_allclose(whole.se_, X[:, 1].std(ddof=1) / np.sqrt(4000))
    assert_allclose(part.se_, 1 / np.sqrt(400), rtol=0.1)


@pytest.mark.xdist_group("processes")
def test_workers_memory_and_a_model_without_a_seed_give_the_same_numbers(tmp_path, capsys):
    X, y = classification()
    model = RandomForestClassifier(2)
    first = marginal_effects(model, X, y, memory=tmp_path, verbose=1)
    assert "25/25" in capsys.readouterr().err
    assert any(tmp_path.iterdir())
    for options in ({"memory": tmp_path}, {"n_jobs": 2}):
        assert np.array_equal(marginal_effects(model, X, y, **options).se_, first.se_)
    assert not hasattr(model, "estimators_")

    # Other requests share the folder, and must not find each other's replicates.
    for options in ({"step": 0.5}, {"by": y}, {"random_state": 1}):
        stored = marginal_effects(model, X, y, memory=tmp_path, **options)
        assert np.array_equal(stored.se_, marginal_effects(model, X, y, **options).se_)


def test_curves_can_be_compared_derived_and_stored():
    X, y = regression()
    folds = KFold(10, shuffle=True, random_state=0)
    a, b = (partial_dependence(Ridge(alpha), X, y, [0, 1], cv=folds) for alpha in (1, 30))
    for result in (compare(a, b), a.derive(np.exp), pickle.loads(pickle.dumps(a))):
        assert isinstance(result, JackknifeCurves)
        assert np.array_equal(result.grid_, a.grid_)
    assert_allclose(compare(a, b).replicates_, a.replicates_ - b.replicates_)
    assert not isinstance(a.derive(np.sum), JackknifeCurves)
    with pytest.raises(ValueError, match="different grids"):
        compare(a, partial_dependence(Ridge(), X, y, [1, 0], cv=folds))

    alone = partial_dependence(Ridge(1), X, y, 0, cv=folds).confidence_interval(simultaneous=True)
    assert_allclose(a.confidence_interval(simultaneous=True).low[:20], alone.low)
