"""The credit table, and the steps that let any model take a real table."""

from pipelines import load, split
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler


def credit():
    X, y = load("modeldata credit_data Status")
    return X.astype({"Age": float}), y  # scikit-learn's partial dependence refuses integers.


def behind_steps(last):
    encoder = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    return make_pipeline(split(SimpleImputer(), StandardScaler(), text=encoder), last)
