"""scikit-learn's metrics, rewritten in terms that stand-ins can follow."""
