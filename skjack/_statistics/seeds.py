"""Seed the parts of a model that would otherwise differ from one run to the next."""

from dataclasses import dataclass

import numpy as np

from .._models.cloning import clone
from .._quiet import quiet_trial
from .._sample import Sample
from .._typing import Array, Estimator
from .function import call_with_y

_N_ROWS_TRIED = 200


@dataclass(frozen=True)
class Seeding:
    """Which parameters of a model get a seed."""

    unseeded: list[str]  # All those that are left at None.
    # Whether None is a fixed seed to the parts from outside scikit-learn, which then keep it.
    keeps_defaults: bool = False

    @classmethod
    def of(cls, model: Estimator, keeps_defaults: bool = False) -> "Seeding":
        """The seeding of this model and its clones."""
        unseeded = [
            name
            for name, value in model.get_params().items()
            if (name.endswith("random_state") and value is None)
            or (hasattr(value, "split") and getattr(value, "random_state", 0) is None)
        ]
        return cls(unseeded, keeps_defaults)

    def apply(self, model: Estimator, seed: int | None) -> None:
        """Give each part of a clone that needs a seed one of its own."""
        if seed is None or not self.unseeded:
            return
        # Some libraries take only seeds that fit a signed 32-bit integer.
        seeds = np.random.SeedSequence(seed).generate_state(len(self.unseeded)) >> 1
        settings = model.get_params()
        for name, own_seed in zip(self.unseeded, seeds.tolist()):
            if name not in settings:
                continue
            if not name.endswith("random_state"):
                # This is a splitter, of which the clone has its own copy.
                settings[name].random_state = own_seed
            elif not (self.keeps_defaults and _may_have_default(name, model, settings)):
                model.set_params(**{name: own_seed})


def has_fixed_default_seeds(model: Estimator, sample: Sample) -> bool:
    """Whether the model's parts from other libraries repeat themselves with random_state=None.

    To scikit-learn, None means the global generator. To XGBoost and LightGBM it means a fixed
    seed, and with another they would not be the user's model. Two small fits show which it is.
    """
    if sample.seed is None:
        return False
    settings = model.get_params()
    seeding = Seeding.of(model, keeps_defaults=True)
    if not any(_may_have_default(name, model, settings) for name in seeding.unseeded):
        return False

    n_rows = min(sample.n_rows, _N_ROWS_TRIED)
    rows = np.linspace(0, sample.n_rows - 1, n_rows).astype(int)

    def responses_of_a_fit(rows: Array) -> Array:
        fitted = clone(model)
        seeding.apply(fitted, sample.seed)
        own = sample.take(rows)
        call_with_y(fitted.fit, (own.X,), own.y, own.params)
        respond = getattr(fitted, "predict_proba", fitted.predict)
        return np.asarray(respond(sample.take(rows).X))

    # A few rows may lack a class or a category, without which the model cannot be fitted.
    for tried in (rows, np.arange(sample.n_rows)):
        with quiet_trial():
            np.random.seed(0)
            first = responses_of_a_fit(tried)
            has_drawn = np.random.random() != np.random.RandomState(0).random()
            return not has_drawn and np.array_equal(first, responses_of_a_fit(tried))
    return False


def _may_have_default(name: str, model: Estimator, settings: dict[str, Estimator]) -> bool:
    """Whether this parameter is the seed of a part from outside scikit-learn."""
    path, _, own_name = name.rpartition("__")
    owner = settings.get(path, model)
    return own_name.endswith("random_state") and not type(owner).__module__.startswith("sklearn.")
