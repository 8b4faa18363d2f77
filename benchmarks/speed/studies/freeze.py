"""Pipelines whose steps are held by `freeze`, against one fit."""

from collections.abc import Iterator

import numpy as np
from pipelines import load, split
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.linear_model import LassoCV, LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PowerTransformer, QuantileTransformer

from benchmarks.speed import wide_tables
from benchmarks.speed.figure import Figure
from benchmarks.speed.real_tables import behind_steps
from benchmarks.speed.tasks import (
    cost_in_fits,
)

IN_FITS = "time in plain fits"


def figures() -> Iterator[Figure]:
    def behind(*steps, last):
        encoder = OneHotEncoder(handle_unknown="ignore")
        return make_pipeline(split(*steps, text=encoder), last)

    credit = load("modeldata credit_data Status")
    wages = load("AER CPS1985 wage")
    _, *titles = wide_tables.titles()
    search = GridSearchCV(behind_steps(Ridge()), {"ridge__alpha": [0.1, 10]})
    jobs = [
        (behind(KNNImputer(), QuantileTransformer(), last=LogisticRegression()), *credit),
        (behind(SimpleImputer(), PowerTransformer(), last=LogisticRegression()), *credit),
        (behind(PowerTransformer(), last=RidgeCV()), *wages),
        (behind(PowerTransformer(), last=LassoCV()), *wages),
        (search, *wages),
        (make_pipeline(TfidfVectorizer(min_df=20), LogisticRegression()), *titles),
        (make_pipeline(TfidfVectorizer(), TruncatedSVD(20), LogisticRegression()), *titles),
    ]
    costs = [cost_in_fits(*job, freeze="all") for job in jobs]
    case = 'Seven pipelines with `freeze="all"`'
    yield Figure(case, f"median {IN_FITS}", float(np.median(costs)), at_most=5)
    yield Figure(case, f"greatest {IN_FITS}", max(costs))
