"""The private part of a result, from which its methods compute."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from .._bootstrap.side_jackknife import SideJackknife
from .._inference.default_interval import DefaultInterval
from .._inference.moments import Moments
from .._sample import Sample, Units
from .._sample.digests import digest_of_features, digest_of_truth
from .._sample.times import time_order
from .._sample.units import index_of
from .._schemes.scheme import DeleteOneRow, DeletionScheme, delete_one, hashed
from .._tables.wording import asks_about_zero
from .._typing import Array, Data, FloatOrArray, Index

CurveKind: TypeAlias = Literal["", "roc", "precision-recall", "calibration"]


@dataclass(frozen=True)
class Deletions:
    """Which replicates a jackknife was made from."""

    description: str
    noun: str  # What `replicate_labels_` names, such as "row".
    digest: str  # This is equal for two results that can be paired.
    index: Array | None = None  # Two hashes of the rows' pandas labels: sorted, and in order.
    # If each replicate deletes one row, and the rows have dates, the replicates in time order.
    time_order: Index | None = None
    truth: str = ""  # A digest of the true y, if skjack knows which argument that is.
    features: str = ""  # A digest of a model's X. With the same X, another y is another target.

    def against(self, other: "Deletions") -> "Deletions":
        """These deletions, and after them those of other rows."""
        return Deletions(
            f"{self.description}, against {other.description}",
            self.noun if self.noun == other.noun else "replicate",
            f"{self.digest} against {other.digest}",
            truth=self.truth + other.truth if self.truth and other.truth else "",
        )

    def of_truth(self, y: Data, X: Data = None) -> "Deletions":
        """The same, for rows with this true y. Any model was given this X."""
        return replace(self, truth=digest_of_truth(y), features=digest_of_features(X))

    @classmethod
    def of(cls, scheme: DeletionScheme, sample: Sample, description: str = "") -> "Deletions":
        """Those of this scheme, from this sample. By default the scheme describes itself."""
        order = time_order(sample) if type(scheme) is DeleteOneRow else None
        description = description or scheme.description
        return cls(description, scheme.noun, scheme.digest(), index_of(sample), order)

    @classmethod
    def of_tested(
        cls, description: str, noun: str, units: Units, tested: Array, sample: Sample
    ) -> "Deletions":
        """Each of the `tested` units in turn. If that is all units, they pair with delete-one."""
        digest = delete_one(units).digest()
        if len(tested) < len(units):
            digest += hashed(tested)
        order = time_order(sample) if units.codes is None else None
        if isinstance(order, np.ndarray):
            order = np.searchsorted(tested, order[np.isin(order, tested)])
        return cls(description, noun, digest, index_of(sample), order).of_truth(sample.y, sample.X)


@dataclass(frozen=True)
class Caption:
    """What a result's table and plots say about it, beside the numbers."""

    quantity: str = ""  # What was measured. It heads the table and names an axis.
    notes: tuple[str, ...] = ()
    shows_pvalues: bool = True  # False where a test against 0 answers no sensible question.
    is_ranking: bool = False  # A table or a plot then sorts the components by their estimates.
    null_value: FloatOrArray = 0.0  # What the p-values test, unless the user gives a value.
    support: Array | None = None  # In a classification report, the rows of each component's class.
    # For all components or for each: 1 if greater is better, -1 if less is, and 0 if not known.
    directions: FloatOrArray = 0.0
    # If there are scores of several subgroups, classes or thresholds, the score of each component.
    measures: Array | None = None
    # The title tells of p-values wherever `shows_pvalues` holds, and the table displays them only
    # for a contrast, of which 0 is a real question. None leaves that to the kind of quantity.
    is_contrast: bool | None = None
    subject: str = ""  # What heads the displayed table, if that is not the quantity.
    model: str = ""  # The class of a model whose scores these are. A plot may name them by it.

    @property
    def displays_pvalues(self) -> bool:
        is_contrast = self.is_contrast
        if is_contrast is None:
            is_contrast = asks_about_zero(self.quantity)
        return self.shows_pvalues and is_contrast

    def with_notes(self, *notes: str) -> "Caption":
        """The same, with these notes after the others, but for those that are there already."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes)))) if notes else self

    @classmethod
    def of_scores(cls, kind: str, names: Iterable[str]) -> "Caption":
        """The caption of one or more scores. `kind` says on which rows, as "Test" does."""
        first, *others = dict.fromkeys(names)
        # By scikit-learn's convention, a greater value of any scorer is better.
        return cls(f"{kind} {'scores' if others else first}", shows_pvalues=False, directions=1.0)

    def picked(self, positions: Array) -> "Caption":
        """The caption of some of the components."""

        def of_picked(values: Any) -> Any:
            return np.ravel(values)[positions] if np.ndim(values) else values

        return replace(
            self,
            null_value=of_picked(self.null_value),
            support=of_picked(self.support),
            directions=of_picked(self.directions),
            measures=of_picked(self.measures),
        )


@dataclass(frozen=True)
class Standing:
    """How a leaderboard ranks its entries."""

    direction: int  # This is 1 if a greater score is better, and otherwise -1.
    level: float  # The confidence level of the ties.
    # A search's `result_` has always listed its candidates in the grid's order, and so still does.
    keeps_order: bool = False
    parameters: dict[str, Array] | None = None  # A search's `parameter_columns`.
    n_folds: Array | None = None  # After a race, how many folds each candidate was fitted to.
    # As (2, candidates): the standard error below each dropped candidate's gap, and its degrees of
    # freedom. Both come from that candidate's own folds. Every other candidate has NaN.
    errors_of_gaps: Array | None = None

    def renewed(self, new: "Standing") -> "Standing":
        """A new standing of the same entries, with what still holds of a search and its race."""
        if new.direction != self.direction:  # The gaps are then to another entry.
            return replace(new, parameters=self.parameters)
        return replace(self, level=new.level, keeps_order=new.keeps_order)

    @property
    def is_dropped(self) -> Array | None:
        """Which candidates did not finish the race, if there was one."""
        return None if self.n_folds is None else self.n_folds < self.n_folds.max()


@dataclass(frozen=True)
class Curve:
    """How to draw the components that share a name in `curves_`."""

    name: str
    x_label: str  # Curves with the same label share a panel.
    legend_label: str  # What tells this curve from the others in its panel, if anything.
    is_categorical: bool
    kind: CurveKind = ""  # A classifier's curve is drawn on the unit square, with a reference line.
    share_of_positives: float = 0.0  # That is the precision of a random guess.
    area: Any = None  # The JackknifeResult of the area under it, if there is one.
    panel: str = ""  # What its y axis shows, if that is not the same for all the result's curves.


@dataclass(frozen=True)
class JackknifeRecord:
    """What a jackknife's methods need, beyond its public attributes."""

    moments: Moments
    measured_at: Index  # The replicates whose values are known, and not only their shifts.
    measured: Array
    deletions: Deletions
    caption: Caption = field(default_factory=Caption)
    default_interval: DefaultInterval | None = None
    # With repeated folds, (entries, components) whose squares sum to the variance between repeats.
    between_repeats: Array | None = None
    # With folds in time order, (cosines, components) whose mean square is the variance.
    over_time: Array | None = None

    def interval(self) -> DefaultInterval:
        """The default interval. A result that an older release stored has the t interval."""
        return self.default_interval or DefaultInterval.plain(self.moments.se, self.moments.df)


@dataclass(frozen=True)
class BootstrapRecord:
    """What a bootstrap's methods need, beyond its public attributes."""

    dropped: Array
    ddof: int  # This is 0 for the ideal bootstrap, and otherwise 1.
    acceleration: Array
    description: str
    caption: Caption
    # Release 1.2 and those before it stored none of the rest.
    digest: str = ""  # This is equal for two results that can be paired, and empty if none can.
    index: Array | None = None  # Two hashes of the rows' pandas labels: sorted, and in order.
    has_own_labels: bool = False  # Whether those labels are more than the rows' positions.
    is_simulated: bool = False
    side: SideJackknife | None = None  # A derived statistic's acceleration comes from this.

    def against(self, other: "BootstrapRecord") -> "BootstrapRecord":
        """The record of these resamples, each set against one of other rows."""
        description = f"{self.description}, against {other.description}"
        digest = f"{self.digest} against {other.digest}" if self.digest and other.digest else ""
        return replace(self, description=description, digest=digest)

    @property
    def lacks_side(self) -> bool:
        """Whether an older release stored this without its jackknife. A simulation needs none."""
        return self.side is None and not self.is_simulated
