"""Matching of the names that users write to known names, with suggestions for misspellings."""

from collections.abc import Iterable
from difflib import get_close_matches


def spelled(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that equals `name` apart from letter case, or None if there is none."""
    return next((each for each in known if each.casefold() == name.casefold()), None)


def nearest(word: str, known: Iterable[str]) -> str:
    """Return a hint with which to end an error message about an unknown word.

    The hint suggests the most similar known name. If no name is similar, it lists all of them.
    """
    by_case = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_case, n=1)
    if close:
        return f"did you mean {by_case[close[0]]}?"
    return f"the choices are {', '.join(by_case.values()) or 'none'}"
