"""Shortcuts for linear models: least squares, generalised linear models and the lasso."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn import linear_model

from ..._exceptions import Declined, Failure
from ..._job import Job, Options, Outcome, Roughness
from ..._refits import captured
from ..._schemes.scheme import Scheme
from ..._targets import ModelTarget
from ..._targets.attributes import steps_of
from .design import Design
from .glm import glm
from .lasso import lasso
from .least_squares import least_squares
from .readout import Readout
from .solution import Solution

# By exact type: a subclass may fit something else.
_SOLVERS: dict[type, Callable[[Design, Scheme, Options], Solution]] = {
    linear_model.LinearRegression: least_squares,
    linear_model.Ridge: least_squares,
    linear_model.LogisticRegression: glm,
    linear_model.PoissonRegressor: glm,
    linear_model.GammaRegressor: glm,
    linear_model.TweedieRegressor: glm,
    linear_model.Lasso: lasso,
    linear_model.ElasticNet: lasso,
}


def linear_shortcut(job: Job[ModelTarget, Scheme], options: Options) -> Outcome:
    target, sample, scheme = job.target, job.sample, job.scheme
    kind = type(steps_of(target.model)[-1][1])
    if kind not in _SOLVERS:
        raise Declined(f"{kind.__name__} is not one of the linear models that have one")
    with np.errstate(all="ignore"):
        with captured():  # the full fit has given these warnings already
            design = Design(target.model, sample)
            readout = Readout(target, design, sample)
        try:
            solution = _SOLVERS[kind](design, scheme, options)
        except np.linalg.LinAlgError as error:
            raise Declined(f"the linear algebra failed ({error})") from None
        except Failure as failure:
            if target.statistic is None:  # predictions stay meaningful
                raise Declined(str(failure)) from None
            raise ValueError(f"The estimate has no standard error: {failure}.") from None
        unsolved = np.isnan(solution.shifts[:, 0, 0])
        linear: dict[str, Any] | None = None
        if target.keeps_models:
            linear = {"theta": solution.theta, "coefs": solution.theta + solution.shifts}
            linear |= {"centre": design.centre, "link": solution.link}
        with captured():
            optimum, shifts = readout.read(solution, scheme)

    outcome = Outcome(shifts, "approximate" if solution.approximate else "exact")
    if readout.part is None:
        unsolved |= ~np.isfinite(shifts).all(axis=1)
        outcome.subtracted = True
    else:
        outcome.roughness = Roughness.SMOOTH
    if target.statistic is not None:
        outcome.failures = solution.failures
        unsolved[list(solution.failures)] = False
    outcome.handed_back, outcome.rank_lost = np.flatnonzero(unsolved), solution.rank_lost
    outcome.optimum, outcome.linear = optimum, linear
    return outcome
