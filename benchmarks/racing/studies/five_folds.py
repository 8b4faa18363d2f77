"""Five shuffled folds, beside successive halving and Optuna's pruner."""

from benchmarks.racing.report import print_peers, print_races
from benchmarks.racing.searches import compare_all
from benchmarks.racing.tasks import shuffled

CASES = [
    ("credit_data", "Log loss"),
    ("credit_data", "AUC"),
    ("wa_churn", "AUC"),
    ("wa_churn", "Accuracy"),
    ("hpc_data", "Log loss"),
    ("hpc_data", "Accuracy"),
    ("diamonds", "RMSE"),
    ("CPS1988", "RMSE"),
    ("MathAchieve", "RMSE"),
]


def print_table():
    tasks = [shuffled(name, score, 5, seed) for seed, (name, score) in enumerate(CASES)]
    figures = compare_all(tasks, with_peers=True)
    print_races(figures, "model", "score", "table")
    print()
    print_peers(figures)
