"""The bootstrap of any statistic or model."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

from .._arguments import Seed, check_choice
from .._engine import Engine
from .._findings.bootstrap import BootstrapDiagnosis, from_jackknife
from .._findings.gaps import gaps
from .._findings.inputs import samples_as_rows
from .._findings.labels import choose_labels
from .._job import Job
from .._results.bootstrap import BootstrapResults
from .._sample import Units
from .._sample.units import strata_of
from .._schemes.bootstrap import Draws
from .wrapper import ModelMethods


@dataclass(eq=False, repr=False)
class BootstrapEstimator(BootstrapResults, ModelMethods):
    """Bias, standard error and intervals for any statistic or model, by the bootstrap.

    Parameters
    ----------
    estimator, statistic, scoring
        As for `JackknifeEstimator`.
    n_resamples : int or "all", default=2000
        "all" is the ideal bootstrap over all n^n samples, for at most a million of them.
    algorithm : {"auto", "refit"}, default="auto"
        "auto" takes the exact shortcut of a linear model or pipeline. The resamples are the same.
    on_error : {"raise", "drop"}, default="raise"
        What to do with a resample that raises, is not finite, or changes shape or classes.
    random_state : int, RandomState or Generator, default=None
        The same seed gives the same resamples for any `n_jobs`, and seeds a model that has none.
    n_jobs, memory, verbose
        As for `JackknifeEstimator`. A run resumes from `memory` only with the same seed.

    Attributes
    ----------
    estimate_, bias_, bias_corrected_, se_ : float or ndarray
        In the statistic's shape. The variance has the divisor B - 1, or n^n for "all".
    replicates_ : ndarray of shape (n_replicates, ...)
        The statistic of each resample.
    n_replicates_, statistic_names_, algorithm_, diagnostics_, estimator_, n_features_in_, classes_
        As for `JackknifeEstimator`.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import BootstrapEstimator
    >>> BootstrapEstimator(np.mean, n_resamples="all").fit([1, 3]).replicates_
    array([1., 2., 2., 3.])
    """

    __metadata_request__fit = {"strata": True}

    estimator: Any
    _: KW_ONLY
    statistic: Any = "auto"
    scoring: Any = None
    n_resamples: int | str = 2000
    algorithm: str = "auto"
    on_error: str = "raise"
    random_state: Seed = None
    n_jobs: int | None = None
    memory: Any = None
    verbose: int = 0

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        strata: Any = None,
        sample_weight: Any = None,
        **fit_params: Any,
    ) -> Self:
        """Measure the statistic on the full data and on every resample.

        Rows with the same label in `groups` are drawn together. Each label in `strata` keeps
        its number of rows or groups, as does each of several samples. The rest is as for
        `JackknifeEstimator.fit`.
        """
        given = fit_params | {"strata": strata}
        with self._fitting(X, y, groups, sample_weight, given) as refitter:
            check_choice("on_error", self.on_error, ("raise", "drop"))
            check_choice("algorithm", self.algorithm, ("auto", "refit"))
            engine = Engine(refitter, self.algorithm, self.on_error)

            rows = self._sample(X, y, groups, sample_weight, fit_params)
            strata = strata_of(rows, groups, strata)
            draws = Draws(Units.of(rows, groups), strata, self.n_resamples, self.random_state)
            rows.seed = None if self.random_state is None else draws.seed
            job = Job(*self._target(rows), draws)
            refitter.start(job)
            findings = [*samples_as_rows(X, job), *choose_labels(job)]
            acceleration, extremes = from_jackknife(job, engine)
            outcome = engine.run(job)
            moments = outcome.moments(draws.weighting(len(outcome.dropped)))
            self._set_outcome(job, outcome, moments, acceleration)
            self.diagnostics_ = [*findings, *gaps(job, outcome, moments.se), *extremes]
            self.diagnostics_ += BootstrapDiagnosis(job, outcome, moments, engine).findings()
            self._adopt(job.target.model, rows.X)
        return self
