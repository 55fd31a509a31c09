"""Writes a run's layers to where the user asked for them."""
