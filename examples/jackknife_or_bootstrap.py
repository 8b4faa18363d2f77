"""The jackknife beside the bootstrap, on the diabetes data.

They agree for a mean and nearly agree for a correlation. For a median they part, and
DeleteD() repairs the jackknife.
"""

import numpy as np
from matplotlib import pyplot
from sklearn.datasets import load_diabetes

from skjack import BootstrapEstimator, DeleteD, JackknifeEstimator, plot_intervals

X, y = load_diabetes(return_X_y=True)
cases = {
    "mean": (np.mean, [y]),
    "correlation": (lambda a, b: np.corrcoef(a, b)[0, 1], [X[:, 2], y]),
    "median": (np.median, [y]),
}
labels = ["delete-one", "DeleteD()", "bootstrap"]

figure, axes = pyplot.subplots(3, figsize=(7, 5), layout="constrained")
for ax, (name, (statistic, data)) in zip(axes, cases.items()):
    methods = (
        JackknifeEstimator(statistic, diagnose=False),  # It would warn of the median.
        JackknifeEstimator(statistic, cv=DeleteD(random_state=0)),
        BootstrapEstimator(statistic, random_state=0),
    )
    results = [method.fit(*data) for method in methods]
    for label, result in zip(labels, results):
        print(f"{name:12} {label:11} {result:.3g}")
    plot_intervals(*results, labels=labels, ax=ax).set_xlabel(name)
figure.savefig("jackknife_or_bootstrap.png")
