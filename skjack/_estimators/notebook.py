"""Show a fitted estimator's results in a notebook, above scikit-learn's diagram of it."""

from collections.abc import Callable
from typing import Any

from .._capture import capture_warnings


class NotebookMixin:
    """It must precede `BaseEstimator` among the bases, whose display it extends."""

    def _summary_html(self) -> str:
        """The table of `summary`, or nothing before a fit that has results."""
        if not {"_record", "result_"} & vars(self).keys():
            return ""
        estimator: Any = self
        with capture_warnings():  # Showing an object should not warn again each time.
            return str(estimator.summary()._repr_html_())

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        bundle: dict[str, str] = super()._repr_mimebundle_(**options)  # type: ignore[misc]
        if html := self._summary_html() + bundle.get("text/html", ""):
            bundle["text/html"] = html
        return bundle

    @property
    def _repr_html_(self) -> Callable[[], str]:
        diagram = super()._repr_html_  # type: ignore[misc]
        return lambda: self._summary_html() + diagram()
