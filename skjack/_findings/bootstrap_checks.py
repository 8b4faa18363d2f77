"""The checks of a bootstrap."""

import numpy as np

from .._exceptions import new_finding
from .job_checks import JobChecks
from .shift_checks import Check, Findings, ShiftChecks

_MAX_VARIANCE_LOST = 0.1  # With ten units in a stratum, the standard error is 5% too small.


class BootstrapChecks(JobChecks):
    """The checks of a bootstrap."""

    def checks(self) -> list[Check]:
        return [
            self.rank,
            self.learned_from_y,
            self.frozen_model,
            self.small_strata,
            self.training_score,
            self.swapped,
            self.zero_se,
            self.not_converged,
        ]

    def small_strata(self) -> Findings:
        """Resampling n units gives (n - 1) / n of their variance, and of one unit nothing."""
        n_strata = len(self.scheme.strata)
        units = self.scheme.units
        share_lost = n_strata / len(units)
        if n_strata > 2 and share_lost > _MAX_VARIANCE_LOST:
            message = (
                f"The strata have {1 / share_lost:.1f} {units.noun}s on average, so the standard "
                f"error is too small by about {1 - np.sqrt(1 - share_lost):.0%}. Use "
                "JackknifeEstimator with fit(strata=...), after merging any stratum of one unit."
            )
            yield new_finding(message, "small_strata")


class DerivedBootstrapChecks(ShiftChecks):
    """Those checks of a bootstrap that need only its replicates."""

    def checks(self) -> list[Check]:
        return [self.swapped, self.zero_se]
