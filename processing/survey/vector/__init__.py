"""Reads features and attributes from any vector layer."""
