"""Explains why a stretch has no layout, and finds the least change that gives it one."""
