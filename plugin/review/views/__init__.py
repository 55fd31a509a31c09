"""The widgets and map tools of the review dock."""
