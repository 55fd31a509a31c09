"""Coordinate systems, datum shifts and the metric frame in which a route is measured."""
