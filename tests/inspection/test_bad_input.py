"""Bad input gets an error that names the cause and the remedy."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from inspection_oracles import behind_steps, patients
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skjack import ReplicateError
from skjack.inspection import marginal_effects, partial_dependence, permutation_importance

X, Y = patients()
X = X.assign(one=1.0, day=pd.date_range("2020", periods=60))
MODEL = behind_steps(Ridge()).fit(X, Y)
effects = partial(marginal_effects, MODEL, X, Y)
curves = partial(partial_dependence, MODEL, X, Y)
importance = partial(permutation_importance, MODEL, X, Y)

CASES = [
    (partial(effects, features="dosis"), "no column of X. Did you mean 'dose'"),
    (partial(effects, features=[9]), "Use a position below 6"),
    (partial(effects, features="one"), "constant.*Leave it out"),
    (partial(effects, features="day"), "dates.*such as the year"),
    (partial(effects, features=[]), "no column to inspect"),
    (partial(effects, step=-1), "step must be a positive number"),
    (partial(effects, step={"dose": 50}), "leaves the domain of column 'dose'.*smaller"),
    (partial(effects, step={"ward": 1}), "which is a category"),
    (partial(effects, reference={"ward": "z"}), "cannot predict it. Choose from 'a'"),
    (partial(effects, reference={"dose": 1}), "add it to `categorical_features`"),
    (partial(effects, reference="a"), "must be a dict"),
    (partial(effects, by=["ward", "dose"]), "only a row or two"),
    (partial(effects, by=np.arange(59)), "by"),
    (partial(effects, max_samples=1.5), "max_samples must be"),
    (partial(effects, response_method="predict_proba"), "has no predict_proba"),
    (partial(effects, response_method="transform"), "response_method must be"),
    (partial(curves, "wardd"), "Did you mean 'ward'"),
    (partial(curves, "one"), "constant"),
    (partial(curves, [("dose", "visits")]), "pairs of columns are not supported"),
    (partial(curves, "ward", custom_values={"ward": ["z"]}), "cannot predict it"),
    (partial(curves, "dose", custom_values={"dose": ["z"]}), "finite numbers"),
    (partial(curves, "dose", percentiles=(5, 95)), "between 0 and 1"),
    (partial(curves, "dose", grid_resolution=1), "grid_resolution"),
    (partial(curves, "dose", grid_resolution=10**12), "Lower grid_resolution"),
    (partial(importance, features="dosis"), "Did you mean 'dose'"),
    (partial(importance, features={"none": []}), "is empty"),
    (partial(importance, n_repeats=0), "n_repeats"),
    (partial(importance, cv="quick"), "a number of folds"),
    (partial(importance, cv=60), "Use fewer folds"),
    (partial(importance, params={"a": 1}), "Set cv=5"),
    (partial(marginal_effects, FrozenEstimator(MODEL), X, Y), "Pass the model itself"),
    (partial(marginal_effects, Ridge, X, Y), "an instance"),
    (partial(marginal_effects, MODEL, X, None), "y is None"),
    (partial(marginal_effects, Ridge(), sparse.eye(60).tocsr(), Y), "toarray"),
    (partial(marginal_effects, Ridge(), Y, Y), "reshape"),
    (
        partial(marginal_effects, LogisticRegression(), X, Y > 0, response_method="predict"),
        "labels cannot be averaged",
    ),
]


@pytest.mark.parametrize(("call", "message"), CASES, ids=[case[1] for case in CASES])
def test_the_message_has_the_remedy(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_unfitted_model_needs_folds():
    with pytest.raises(NotFittedError, match="set cv=5"):
        permutation_importance(behind_steps(Ridge()), X, Y)


@pytest.mark.parametrize("container", [list, np.array, pd.Series])
def test_raw_text_has_no_columns(container):
    text = container([f"a note on ward {ward}{ward}" for ward in X.ward])
    model = make_pipeline(TfidfVectorizer(), Ridge()).fit(text, Y)
    for function in (
        marginal_effects,
        partial(partial_dependence, features=0),
        permutation_importance,
    ):
        with pytest.raises(ValueError, match="raw text.*JackknifeEstimator"):
            function(model, text, Y)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_value_outside_the_models_domain_is_named(rng):
    table = pd.DataFrame({"start": rng.uniform(0, 10, 60)})
    table["end"] = table.start + rng.uniform(0.1, 1, 60)
    duration = FunctionTransformer(lambda rows: np.log(rows.end - rows.start).to_frame())
    model = make_pipeline(make_column_transformer((duration, ["start", "end"])), Ridge())

    with pytest.raises(ValueError, match="'start' moved up.*Use a smaller `step`"):
        marginal_effects(model, table, Y)
    with pytest.raises(ValueError, match="'end' set to.*custom_values"):
        partial_dependence(model, table, Y, "end")
    with pytest.raises(ReplicateError, match="shuffle them together"):
        permutation_importance(model.fit(table, Y), table, Y)
