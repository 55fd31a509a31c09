"""Keeps a reviewed result and its layers in step."""
