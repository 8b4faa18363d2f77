"""Means, ratios and RMSEs of skewed real columns, and whether a miss comes with a note."""

import numpy as np

from benchmarks.coverage.real_tables import whole
from benchmarks.coverage.report import covers, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator

N_ROWS = 200
# Each column's table, its name, and the column that it is divided by or predicted from.
COLUMNS = {
    "Wages": ("CPS1988", "wage", "education"),
    "Diamond prices": ("diamonds", "price", "carat"),
    "Incomes": ("lending_club", "annual_inc", "funded_amnt"),
    "Assets": ("credit_data", "Assets", "Amount"),
    "Debts": ("credit_data", "Debt", "Amount"),
    "Lot areas": ("ames", "Lot_Area", "Gr_Liv_Area"),
    "House prices": ("ames", "Sale_Price", "Gr_Liv_Area"),
    "Test scores, not skewed": ("MathAchieve", "MathAch", "SES"),
}
# Each statistic reads a table of the column, the other one, and the error of a straight line.
STATISTICS = {
    "Mean": lambda table: table[:, 0].mean(),
    "Ratio": lambda table: table[:, 0].mean() / table[:, 1].mean(),
    "RMSE": lambda table: np.sqrt(np.mean(table[:, 2] ** 2)),
}


def table_of(label):
    name, column, other = COLUMNS[label]
    y, x = whole(name)[[column, other]].dropna().to_numpy(float).T
    x = x - min(x.min(), 0)  # A ratio needs a positive denominator.
    return np.column_stack((y, x, y - np.polyval(np.polyfit(x, y, 1), x)))


def one_sample(rng, table, statistic):
    """Whether the interval covers, whether the user is told, and whether it misses in silence."""
    result = JackknifeEstimator(statistic).fit(rng.choice(table, N_ROWS))
    _, is_covered = covers(result, statistic(table))
    is_told = bool(result.diagnostics_ or result.summary().notes)
    return is_covered, is_told, not (is_covered or is_told)


def print_table():
    print_header(["Column"], STATISTICS)
    for label in COLUMNS:
        table = table_of(label)
        rates = [trials(one_sample, 1000, table, each).mean(axis=0) for each in STATISTICS.values()]
        print_row(label, *(", ".join(map(percent, each)) for each in rates))
