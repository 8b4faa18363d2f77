"""Tune a model for tight prediction intervals, and check on new rows that they cover."""

from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from skjack import JackknifeRegressor, coverage_scorer, interval_scorer, plot_prediction_intervals

X, X_new, y, y_new = train_test_split(*load_diabetes(return_X_y=True), random_state=0)

model = JackknifeRegressor(make_pipeline(PolynomialFeatures(), StandardScaler(), Ridge()))
grid = {"estimator__polynomialfeatures__degree": [1, 2], "estimator__ridge__alpha": [1, 30, 1000]}
search = GridSearchCV(model, grid, scoring=interval_scorer(0.9)).fit(X, y)

low, high = search.best_estimator_.predict_interval(X_new, 0.9)
print("Chosen:", search.best_params_)
print(f"Mean width of the 90% intervals: {(high - low).mean():.0f}")
print(f"They cover {coverage_scorer(0.9)(search, X_new, y_new):.0%} of {len(y_new)} new rows.")

ax = plot_prediction_intervals(search.best_estimator_, X_new, y_new, confidence_level=0.9)
ax.figure.savefig("tune_intervals.png")
