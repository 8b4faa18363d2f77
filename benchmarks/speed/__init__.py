"""How much time and memory skjack takes."""
