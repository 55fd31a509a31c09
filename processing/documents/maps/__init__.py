"""A route seen from above: the sheets' plan, their key map, and the report's map."""
