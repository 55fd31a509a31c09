"""A route's long profile, painted with QPainter for the review dock, the report and the sheets."""
