"""Writes files and tables safely. Knows nothing of towers."""
