"""Reads the ground and the surface model along a route."""
