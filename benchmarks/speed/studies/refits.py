"""The plain loop of refits, against a bare loop and astropy."""

from collections.abc import Iterator

import numpy as np
from astropy.stats import jackknife_stats

from benchmarks.speed.figure import Figure
from benchmarks.speed.measure import peak_bytes, ratio
from benchmarks.speed.tasks import (
    jackknife,
)


def figures() -> Iterator[Figure]:
    x = np.random.default_rng(0).normal(size=5000)

    def bare_loop():
        return [np.var(np.delete(x, i)) for i in range(len(x))]

    ours = jackknife(np.var, x, algorithm="refit")
    case = "Refits of np.var, n = 5,000"
    yield Figure(case, "time over a bare loop", ratio(ours, bare_loop, 15), at_most=1.25)
    saving = peak_bytes(lambda: jackknife_stats(x, np.var)) / peak_bytes(ours)
    yield Figure(case, "astropy's memory over skjack's", saving)

    large = jackknife(np.var, np.tile(x, 4), algorithm="refit")
    growth = peak_bytes(large) / peak_bytes(ours)
    yield Figure("Refits of np.var, n = 20,000", "memory over that at 5,000", growth)
