"""Chooses the route itself: prices many legs roughly, and spots the best routes exactly."""
