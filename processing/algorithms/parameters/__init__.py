"""The groups of parameters that the algorithms share."""
