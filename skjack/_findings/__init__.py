"""Reasons to doubt a result: the one place that asks the engine for more replicates."""
