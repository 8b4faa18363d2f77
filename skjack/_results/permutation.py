"""The result of a permutation test."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._exceptions import JackknifeWarning
from .._typing import Array, FloatOrArray
from .presentation import Presentation
from .records import Caption
from .stored import PickleMixin
from .summary import Summary

_ADJUSTED = (
    "Each pvalue is for its own component. If you pick the smallest from this table, report its "
    "adjusted_pvalue, which allows for having looked at them all."
)


@dataclass(frozen=True, eq=False)
class PermutationResult(PickleMixin):
    """What `permutation_test` returns.

    Parameters
    ----------
    statistic : float or ndarray
        The statistic of the data as they were observed.
    pvalue : float or ndarray
        Each component's p-value.
    adjusted_pvalue : float or ndarray
        P-values adjusted for all the components at once, by the single-step max-T method.
    exact : bool
        Whether every distinct arrangement was enumerated.
    null_distribution : ndarray of shape (n_arrangements, ...)
        The statistic of each arrangement.
    statistic_names : ndarray of str
        One name for each flattened component.

    Attributes
    ----------
    diagnostics_ : list of JackknifeWarning
        The findings, each with a `code` and a `message`.

    See Also
    --------
    permutation_test : Makes this result. Each parameter above is an attribute of it.
    plot_null_distribution : Draws it.

    References
    ----------
    Westfall and Young (1993), "Resampling-Based Multiple Testing", Wiley.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import permutation_test
    >>> test = permutation_test(np.mean, [1, 2, 3], permute="signs", alternative="greater")
    >>> test.pvalue, len(test.null_distribution)
    (0.125, 8)
    """

    statistic: FloatOrArray
    pvalue: FloatOrArray
    adjusted_pvalue: FloatOrArray
    exact: bool
    null_distribution: Array = field(repr=False)
    statistic_names: Array = field(repr=False)

    _caption = Caption("Permutation test")  # This serves for one that an older release stored.

    @classmethod
    def _annotated(
        cls, caption: Caption, findings: list[JackknifeWarning], **parameters: Any
    ) -> "PermutationResult":
        """A result with the title and the findings that only `permutation_test` knows."""
        result = cls(**parameters)
        vars(result).update(_caption=caption, diagnostics_=findings)
        return result

    @cached_property
    def diagnostics_(self) -> list[JackknifeWarning]:
        """The findings, each with a `code` and a `message`."""
        return []

    def summary(self) -> Summary:
        """Tabulate each component's observed value and its p-values.

        Returns
        -------
        Summary
            The columns are `name`, `statistic`, `pvalue` and `adjusted_pvalue`. It prints as a
            table with any findings below it, and reads like a dict of columns.

        See Also
        --------
        skjack.plot_null_distribution : Draw the null distribution of one component.

        Examples
        --------
        >>> import numpy as np
        >>> from skjack import permutation_test
        >>> permutation_test(np.mean, [1, 2, 3], permute="signs").summary()["pvalue"]
        array([0.25])
        """
        columns = {
            "name": self.statistic_names,
            "statistic": np.ravel(self.statistic),
            "pvalue": np.ravel(self.pvalue),
            "adjusted_pvalue": np.ravel(self.adjusted_pvalue),
        }
        title = self._caption.quantity
        is_single = len(self.statistic_names) == 1
        notes = () if is_single else (_ADJUSTED,)
        presentation = Presentation(hidden_columns=("adjusted_pvalue",) if is_single else ())
        return Summary._annotated(columns, title, self.diagnostics_, notes, presentation)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
