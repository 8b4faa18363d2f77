"""What a bootstrap works out on the side: BCa's acceleration, and its resamples' labels."""
