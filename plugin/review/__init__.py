"""The review dock. Its logic is in `model` and what that imports, none of which knows a widget."""
