"""Turns drawn lines into routes of straight legs."""
