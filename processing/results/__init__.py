"""A result as layers and a run record: its schema, writing it, reading it back, and its styles."""
