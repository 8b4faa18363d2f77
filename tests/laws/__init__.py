"""The laws, which every public entry point must obey.

To put a feature under them, add an `Entry` to `registry.py`. Each law is a module whose
`cases(entry)` looks at what the entry point takes, and yields the checks that apply to it.

A case is named "law/variant/entry", so `pytest tests/laws -k "groups/ and roc_curve"` picks some.
`exemptions.py` lists the cases to which a law does not apply, and `expected_failures.py` those
that skjack gets wrong.
"""
