"""What a fit leaves behind: results, their tables and plots, and their stored form."""
