"""Reads the obstacles, crossings and zones along a route."""
