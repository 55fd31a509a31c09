"""From layouts to layers, drawings and tables."""
