"""Reads the ground as surveyors deliver it: a levelled profile, point clouds, survey points and contours."""
