"""What is inside the user's model: its parts, and what kind each of them is."""
