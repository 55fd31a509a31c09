"""The ways in which a run stops early."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """An input is wrong, and nothing can be done with it. The message tells the user what to change.

    >>> issubclass(InputError, ValueError)
    True
    """


class RouteError(InputError):
    """One route cannot be worked on; the others in its layer still can."""


class Cancelled(Exception):
    """The user stopped the run."""


def nearest_hint(word: str, known: Iterable[str]) -> str:
    """Returns the end of a message about an unknown word: the nearest known one, or else a list of them."""
    names = list(known)
    close = difflib.get_close_matches(word, names, n=1)
    if close:
        return f"did you mean '{close[0]}'?"
    return f"use one of {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
