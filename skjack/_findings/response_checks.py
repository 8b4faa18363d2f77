"""The checks of marginal effects and partial dependence."""

from sklearn.preprocessing import KBinsDiscretizer, OneHotEncoder, SplineTransformer

from .._models.parts import fitted_attributes, parts_of
from .._schemes.blocks import QUICK_REFITS
from .._statistics.model import rank_deficit
from .._typing import Estimator
from .jackknife_checks import JackknifeChecks
from .shift_checks import Check, Findings


class ResponseChecks(JackknifeChecks):
    """The checks of mean responses.

    They are means with fixed names and signs, so the checks for totals and for swapped components
    are left out. So are those of coefficients, except where the predictions are at stake too.
    """

    @property
    def remedy(self) -> str:
        if not self.scheme.is_partition:
            return super().remedy
        # The usual remedy names the bootstrap too, which these functions do not offer.
        if len(self.scheme.units) > QUICK_REFITS:
            return "Use cv='quick'."
        return "Use cv=DeleteD(n_resamples=100, random_state=0)."

    def checks(self) -> list[Check]:
        return [
            check for check in super().checks() if check not in (self.swapped, self.grows_with_n)
        ]

    def rank(self) -> Findings:
        """An encoder that keeps every level makes coefficients arbitrary, and no prediction."""
        model = self.statistic.model
        is_harmless = rank_deficit(model) <= _count_redundant_columns(model)
        for finding in super().rank():
            if not (finding.code == "rank_cut" and is_harmless):
                yield finding


def _count_redundant_columns(model: Estimator) -> int:
    """How many sets of encoded columns add up to 1 in every row, whatever the row."""
    count = 0
    for step in (part.model for part in parts_of(model) if fitted_attributes(part.model)):
        if isinstance(step, OneHotEncoder):
            dropped = [None] * step.n_features_in_ if step.drop_idx_ is None else step.drop_idx_
            count += sum(level is None for level in dropped)
        is_binned = isinstance(step, KBinsDiscretizer) and step.encode != "ordinal"
        is_whole_spline = isinstance(step, SplineTransformer) and step.include_bias
        if is_binned or is_whole_spline:
            count += step.n_features_in_
    return count
