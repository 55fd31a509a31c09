"""From the map to a profile: route geometry, terrain, obstacles and zones."""
