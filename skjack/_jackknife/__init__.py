"""What a jackknife decides as it runs: the scheme of "auto" and "quick", and its intervals."""
