"""Does one classifier's AUC beat another's, on the same test rows?"""

from sklearn.datasets import load_breast_cancer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skjack import JackknifeEstimator, compare, plot_intervals

X, y = load_breast_cancer(return_X_y=True)
X, X_test, y, y_test = train_test_split(X[:, :10], y, test_size=0.5, random_state=0)

models = {"logistic": make_pipeline(StandardScaler(), LogisticRegression()), "Bayes": GaussianNB()}
scores = []
for name, model in models.items():
    score = JackknifeEstimator(FrozenEstimator(model.fit(X, y)), scoring="roc_auc")
    print(f"{name}: AUC {score.fit(X_test, y_test):.3f}")
    scores.append(score)

print("\nThe two err on the same rows, so their difference is surer than either:")
print(compare(*scores).summary())

ax = plot_intervals(*scores, labels=list(models))
ax.figure.savefig("compare_auc.png")
