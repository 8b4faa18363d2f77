"""What several studies count, and how they print it as a Markdown table."""

import numpy as np

# Many tables set the plain t interval beside the default one.
BOTH = ("t", "auto")


def covers(result, truth):
    """Whether the t interval and the default one hold the truth."""
    intervals = (result.confidence_interval(distribution=each) for each in BOTH)
    return [(low <= truth) & (truth <= high) for low, high in intervals]


def se_over_sd(se, estimates):
    """Each component's root mean square standard error, over the true spread of its estimates."""
    return np.sqrt(np.mean(se**2, axis=0)) / estimates.std(axis=0, ddof=1)


def percent(share):
    return "" if np.isnan(share) else f"{share:.1%}"


def print_header(text_columns, number_columns):
    print_row(*text_columns, *number_columns)
    print("|" + "---|" * len(text_columns) + "--:|" * len(number_columns))


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
