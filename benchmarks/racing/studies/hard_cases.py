"""Rows sorted by y, time series, twenty groups, and 2% positives."""

from benchmarks.racing.report import print_races
from benchmarks.racing.searches import compare_all
from benchmarks.racing.tasks import rare_positives, sorted_by_y, time_series, twenty_groups


def print_table():
    tasks = [
        sorted_by_y("diamonds", seed=0),
        sorted_by_y("CPS1988", seed=1),
        time_series("Electricity"),
        time_series("Births"),
        twenty_groups(seed=0),
        twenty_groups(seed=1),
        rare_positives("Default", "AUC", seed=0),
        rare_positives("lending_club", "Log loss", seed=1),
    ]
    print_races(compare_all(tasks), "table")
