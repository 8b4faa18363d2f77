"""Measurements of skjack that take too long for the tests. README.md says how to run them."""
