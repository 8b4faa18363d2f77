"""Print the means of the searches' figures as Markdown tables."""

from benchmarks.coverage.report import print_header, print_row

MIN_SECONDS_A_FIT = 0.02  # The limit on the slowest race holds for fits that take so long.
SEARCHES = {
    "full": "`RandomizedSearchCV`",
    "race": "The race",
    "halving": "`HalvingRandomSearchCV`",
    "optuna": "Optuna's `WilcoxonPruner`",
}


def print_races(figures, *columns):
    """A row for each value of each of these columns, and one for all the searches."""
    numbers = "Searches", "Time", "Slowest", "Fits", "Same winner", "Regret", "Full search's regret"
    print_header([""], numbers)
    parts = [part for column in columns for part in figures.groupby(column, sort=False)]
    for label, part in [*parts, ("All", figures)]:
        slowest = part["race time"][part["seconds a fit"] >= MIN_SECONDS_A_FIT].max()
        print_row(
            label,
            len(part),
            f"{part['race time'].mean():.2f}",
            f"{slowest:.2f}".replace("nan", ""),
            f"{part['fits'].mean():.2f}",
            part["race agrees"].sum(),
            f"{part['race regret'].mean():.2f}",
            f"{part['full regret'].mean():.2f}",
        )


def print_peers(figures):
    print_header(["Search"], ["Time", "Same winner", "Regret"])
    for name, label in SEARCHES.items():
        print_row(
            label,
            f"{figures[f'{name} time'].mean():.2f}",
            f"{figures[f'{name} agrees'].sum()} of {len(figures)}",
            f"{figures[f'{name} regret'].mean():.2f}",
        )
