"""Profile + design -> layout, in metres, with numpy alone."""
