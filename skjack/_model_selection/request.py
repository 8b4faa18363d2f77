"""Turn a cross-validation's arguments into its fits, and send the metadata where they belong."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.utils.metadata_routing import get_routing_for_object

from .._arguments import check_memory
from .._capture import capture_warnings
from .._exceptions import format_items
from .._sample import Sample, Units
from .._schemes.folds import Folds
from .._schemes.scheme import MAX_REFITS
from .._schemes.splitters import wants_groups
from .._statistics import is_model
from .._statistics.routing import fit_params, routed
from .._statistics.scoring import Scoring
from .._typing import CV, Data, Estimator, ScoringLike
from .candidates import Candidates
from .fits import FoldFits

_BYTES_PER_FIT = 2000  # What a fold's record and its entries in a search's table take.
_BYTES_PER_SHIFT = 32  # A shift is held by its fold, in the result, and twice in the comparison.


@dataclass(frozen=True, eq=False)
class CrossValidationRequest:
    """What the user asked to cross-validate."""

    estimator: Estimator
    scoring: ScoringLike
    cv: CV
    groups: Data
    params: dict[str, Any]
    shuffle_seed: int | None = None  # If there is one, a number of folds is shuffled.

    def fits(self, sample: Sample, grid: Collection[dict[str, Any]] | None = None) -> FoldFits:
        """The fits to do on this sample. `grid` has the parameters of a search's candidates."""
        model = self.estimator
        if not is_model(model):
            raise ValueError(f"Cross-validation needs a scikit-learn estimator; got {model!r}.")

        is_routed = get_config()["enable_metadata_routing"]
        offered = {"sample_weight": sample.weights}
        if is_routed:
            offered |= {"groups": self.groups, **self.params}
        offered = {name: value for name, value in offered.items() if value is not None}
        with capture_warnings():  # Each candidate warns of its own scorers.
            scoring = Scoring.of(model, self.scoring, offered)

        groups = self.groups
        params = self.params
        split_params: dict[str, Any] = {}
        if is_routed:
            split_params = self._split_params(offered)
            self._check_all_requested(set(offered) - set(scoring.metadata_used))
            params = fit_params(model, groups, sample.weights, params)
            if groups is None:  # They came under another name, or in `params`.
                groups = split_params.get("groups")

        units = Units.of(sample, groups)
        folds = Folds(self.cv, sample, units, is_classifier(model), split_params, self.shuffle_seed)
        settings: list[dict[str, Any]] = [{}]
        names = [type(model).__name__]
        if grid is not None:
            _check_size(grid, folds, len(scoring.scorers))
            settings = list(grid)
            names = [f"candidate {plain_values(each)}" for each in settings]

        candidates = Candidates(
            model, settings, names, self.scoring, offered, params, groups, is_routed
        )
        return FoldFits(candidates, sample, folds)

    def _split_params(self, offered: dict[str, Any]) -> dict[str, Any]:
        """Under metadata routing, what the splitter requests."""
        if not hasattr(self.cv, "get_metadata_routing"):
            return {}
        if not wants_groups(self.cv):  # The groups are then only the jackknife's units.
            offered = {name: value for name, value in offered.items() if name != "groups"}
        return routed(self.cv, "split", offered)

    def _check_all_requested(self, names: set[str]) -> None:
        """Raise if neither the model nor the splitter requests these. Groups are always of use."""
        unused = names - {"groups"}
        unused -= get_routing_for_object(self.estimator).consumes("fit", unused)
        unused -= get_routing_for_object(self.cv).consumes("split", unused)
        if unused:
            raise ValueError(
                f"{format_items(sorted(unused))} was given, but neither the model nor a scorer "
                "requests it. Call set_fit_request or set_score_request, or leave it out."
            )


def plain_values(settings: dict[str, Any]) -> dict[str, Any]:
    """A candidate's parameters with Python's numbers and text, which print better than NumPy's."""

    def plain(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(plain, value))
        if type(value) is dict:
            return {plain(key): plain(each) for key, each in value.items()}
        if isinstance(value, np.floating):  # A grid from `np.logspace` has 17 digits.
            return float(f"{value:.6g}")
        return value.item() if isinstance(value, np.generic) else value

    return {name: plain(value) for name, value in settings.items()}


def _check_size(grid: Collection[dict[str, Any]], folds: Folds, n_scorers: int) -> None:
    """Refuse a grid that is too large, before its candidates are listed."""
    n_candidates = grid.__len__()  # `len` overflows for a grid of more than 2**63.
    if n_candidates == 0:
        raise ValueError("param_grid has no candidates. Give at least one.")

    what = f"A search of {n_candidates:,} candidates in {len(folds.tests):,} folds"
    remedy = "Use a smaller grid, or draw from it with n_iter=100."
    n_fits = n_candidates * (1 if folds.has_single_rows else len(folds.tests))
    n_shifts = n_candidates * n_scorers * sum(map(len, folds.tests))
    check_memory(_BYTES_PER_FIT * n_fits + _BYTES_PER_SHIFT * n_shifts, what, remedy)
    if n_fits > MAX_REFITS:
        raise ValueError(f"{what} needs more than {MAX_REFITS:,} fits. {remedy}")
