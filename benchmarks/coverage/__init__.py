"""How often skjack's intervals hold the truth, its tests reject, and its findings fire."""
