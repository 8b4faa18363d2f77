"""The parameters of each scikit-learn class that the linear shortcuts understand.

A release of scikit-learn can add one that changes what a model minimises, as 1.10 gave
PoissonRegressor an l1_ratio. Any that is not listed here must therefore be at its default.
"""

from inspect import signature
from typing import Any

import numpy as np
from sklearn import linear_model
from sklearn.preprocessing import StandardScaler

from ..._exceptions import Declined

_EVERYWHERE = "fit_intercept solver tol max_iter warm_start random_state n_jobs verbose copy_X"
_UNDERSTOOD = {
    StandardScaler: "copy with_mean with_std",
    linear_model.LinearRegression: "",
    linear_model.Ridge: "alpha",
    linear_model.LogisticRegression: "alpha C penalty l1_ratio class_weight multi_class",
    linear_model.PoissonRegressor: "alpha",
    linear_model.GammaRegressor: "alpha",
    linear_model.TweedieRegressor: "alpha power link",
    linear_model.Lasso: "alpha precompute selection",
    linear_model.ElasticNet: "alpha l1_ratio precompute selection",
}


def decline_other_settings(step: Any) -> None:
    understood = f"{_EVERYWHERE} {_UNDERSTOOD[type(step)]}".split()
    for name, parameter in signature(type(step)).parameters.items():
        value = getattr(step, name)
        if name not in understood and not np.array_equal(value, parameter.default):
            raise Declined(f"the {type(step).__name__} has {name}={value!r}")
