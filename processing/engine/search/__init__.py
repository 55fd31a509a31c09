"""The search for the cheapest layout. docs/search.md follows these modules in order."""
