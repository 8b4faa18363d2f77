"""What a race saves, and what it loses."""
