"""How soon a request that cannot fit in memory is refused."""

from collections.abc import Iterator

from refits.test_limits import refused

from benchmarks.speed.figure import Figure


def figures() -> Iterator[Figure]:
    """The requests of the tests, in a process that may use 4 GiB."""
    times = [float(line.split()[0]) for line in refused()]
    case = f"{len(times)} oversized requests"
    yield Figure(case, "seconds to refuse, worst", max(times), at_most=2)
