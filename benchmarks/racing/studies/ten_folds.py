"""Ten shuffled folds."""

from benchmarks.racing.report import print_races
from benchmarks.racing.searches import compare_all
from benchmarks.racing.tasks import shuffled

CASES = [
    ("credit_data", "AUC"),
    ("wa_churn", "Log loss"),
    ("hpc_data", "Accuracy"),
    ("diamonds", "RMSE"),
    ("CPS1988", "RMSE"),
]


def print_table():
    tasks = [shuffled(name, score, 10, seed) for seed, (name, score) in enumerate(CASES, start=10)]
    print_races(compare_all(tasks), "model", "score")
