"""Drawings, reports and exported files, made from a result."""
