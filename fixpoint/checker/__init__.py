"""All that decides "proved", and nothing else."""
