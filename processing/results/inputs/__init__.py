"""A result's inputs after the run: whether they have changed, where they are now, and running on them again."""
