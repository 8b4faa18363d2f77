"""Jackknife a whole grid search, so that the error includes the choice of the penalty.

A choice among a few values jumps, so it is not smooth, and needs the delete-d jackknife.
"""

from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV

from skjack import DeleteD, JackknifeEstimator, plot_intervals

X, y = load_diabetes(return_X_y=True, as_frame=True)
search = GridSearchCV(Ridge(), {"alpha": [0.001, 0.03, 1]}, cv=3)
halves = DeleteD(n_resamples=50, random_state=0)

searched = JackknifeEstimator(search, cv=halves).fit(X, y)
fixed = JackknifeEstimator(searched.estimator_.best_estimator_, cv=halves).fit(X, y)

print(searched.summary())
ax = plot_intervals(fixed, searched, labels=["alpha held fixed", "alpha chosen in each replicate"])
ax.figure.savefig("whole_search.png")
