"""The models that the searches tune, each with the ranges that a tutorial would draw from."""

from lightgbm import LGBMClassifier, LGBMRegressor
from scipy.stats import loguniform, randint, uniform
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

# Each model's classifier, its regressor, its fixed parameters and those that are drawn.
MODELS = {
    "LightGBM": (
        LGBMClassifier,
        LGBMRegressor,
        {"n_jobs": 1, "verbose": -1, "random_state": 0},
        {
            "n_estimators": randint(20, 150),
            "learning_rate": loguniform(0.01, 0.3),
            "num_leaves": randint(4, 48),
            "min_child_samples": randint(5, 100),
            "reg_lambda": loguniform(0.001, 10),
        },
    ),
    "Forest": (
        RandomForestClassifier,
        RandomForestRegressor,
        {"n_estimators": 25, "random_state": 0},
        {
            "max_depth": randint(2, 16),
            "min_samples_leaf": randint(1, 50),
            "max_features": uniform(0.05, 0.75),
        },
    ),
    "Tree": (
        DecisionTreeClassifier,
        DecisionTreeRegressor,
        {"random_state": 0},
        {
            "max_depth": randint(1, 16),
            "min_samples_leaf": randint(1, 100),
            "max_features": uniform(0.2, 0.8),
        },
    ),
    "SVM": (SVC, SVR, {}, {"C": loguniform(0.01, 100), "gamma": loguniform(0.0001, 1)}),
    "Network": (
        MLPClassifier,
        MLPRegressor,
        {"max_iter": 25, "random_state": 0},
        {
            "hidden_layer_sizes": [(8,), (16,), (32,), (16, 16)],
            "alpha": loguniform(0.00001, 10),
            "learning_rate_init": loguniform(0.0001, 0.1),
        },
    ),
}


def model_and_ranges(name, is_classifier):
    classifier, regressor, fixed, ranges = MODELS[name]
    return (classifier if is_classifier else regressor)(**fixed), ranges
