"""Tables as people load them: two spellings of a group, a missing y, and pandas' NA."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from oracles import XS, YS, found
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import skjack
from skjack import inspection

SCHOOLS = np.arange(60) % 15
IS_SECOND_WAVE = np.arange(60) >= 30


def two_waves(first, second):
    return [(second if later else first).format(i) for i, later in zip(SCHOOLS, IS_SECOND_WAVE)]


@pytest.mark.parametrize("container", [list, pd.Series, pd.Categorical, pl.Series])
@pytest.mark.parametrize(
    "spellings",
    [
        ("S{}", " S{}"),
        ("School {}", "SCHOOL {}"),
        ("{}", "{:03}"),
        ("{}", "{}.0"),
        ("Zo\u00eb {}", "Zoe\u0308\u00a0{}"),
    ],
)
def test_a_group_under_two_spellings(spellings, container):
    groups = container(two_waves(*spellings))
    jk = skjack.JackknifeEstimator(np.mean)
    assert "15 such sets" in found(lambda: jk.fit(YS, groups=groups), "similar_labels")[1]


def test_two_spellings_in_the_second_column_of_groups():
    groups = pd.DataFrame({"a": np.arange(60) // 10, "b": two_waves("S{}", "S{} ")})
    found(lambda: skjack.JackknifeEstimator(np.mean).fit(YS, groups=groups), "similar_labels")


@pytest.mark.parametrize("labels", [[*"aAbB"], ["1.1", "1.10", "11", "110"], [0.5, 1.5, 2.0, 3.0]])
def test_labels_that_do_differ(labels):
    assert not skjack.JackknifeEstimator(np.mean).fit(YS, groups=labels * 15).diagnostics_


TABLE = pd.DataFrame({"size": XS[:, 0], "colour": ["red", "blue", "green"] * 20})
LABELS = pd.Series(np.where(np.median(YS) < YS, "yes", "no"))
WORDS = make_pipeline(SimpleImputer(strategy="most_frequent"), OneHotEncoder())


def model():
    columns = make_column_transformer((SimpleImputer(), [0]), (WORDS, [1]))
    return make_pipeline(columns, LogisticRegression())


def fitted():
    return model().fit(TABLE, LABELS)


every_entry = pytest.mark.parametrize(
    "run",
    [
        lambda X, y: skjack.JackknifeEstimator(model()).fit(X, y),
        lambda X, y: skjack.JackknifeEstimator(FrozenEstimator(fitted())).fit(X, y),
        lambda X, y: skjack.BootstrapEstimator(model()).fit(X, y),
        lambda X, y: skjack.JackknifeClassifier(model()).fit(X, y),
        lambda X, y: skjack.JackknifeClassifier(FrozenEstimator(fitted())).fit(X, y),
        lambda X, y: skjack.JackknifeSearchCV(model(), {}).fit(X, y),
        lambda X, y: skjack.cross_val_jackknife(model(), X, y),
        lambda X, y: skjack.cross_val_jackknife(model(), X, y, cv=LeaveOneOut()),
        lambda X, y: inspection.marginal_effects(model(), X, y),
        lambda X, y: inspection.permutation_importance(fitted(), X, y),
        lambda X, y: inspection.permutation_importance(model(), X, y, cv=3),
    ],
)
IS_MISSING = np.arange(60) == 37


@every_entry
@pytest.mark.parametrize(
    "y",
    [
        LABELS.mask(IS_MISSING),
        LABELS.astype("string").mask(IS_MISSING),
        pl.Series(np.where(IS_MISSING, None, LABELS).tolist()),
    ],
    ids=["NaN", "NA", "null"],
)
@pytest.mark.filterwarnings("ignore")
def test_a_missing_y_is_named(run, y):
    with pytest.raises(ValueError, match=r"y is missing .* in row 37"):
        run(TABLE, y)


@every_entry
@pytest.mark.filterwarnings("ignore")
def test_nullable_text_is_named(run):
    X = TABLE.assign(colour=TABLE.colour.mask(IS_MISSING)).convert_dtypes()
    with pytest.raises(ValueError, match=r"column 'colour' of X has pd\.NA"):
        run(X, LABELS)
