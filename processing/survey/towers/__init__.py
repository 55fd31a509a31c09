"""Reads towers that were given as points."""
