"""The lines of a design file. Unlike `configparser`, this keeps line numbers and takes any indentation."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..errors import InputError, nearest_hint
from .parse_numbers import tidy

FORMAT = 1
BLANKS, COMMENT_SIGNS = " \t\xa0\ufeff\u200b", ("#", ";", "//")
SECTION_LINE, VALUE_LINE = re.compile(r"\[(.*?)\]\s*([#;].*)?"), re.compile(r"([^=:]+)[=:](.*)")


class Entry(NamedTuple):
    value: str
    place: str  # 'design.ini, line 7'


def read_ini(text: str, name: str, sections: Mapping[str, Collection[str]], words: Collection[str]) -> dict[str, Entry]:
    """Returns the keys that have a value. `words` hold text, in which # or ; needs a space to start a comment."""
    _require_known_format(text, name)
    entries: dict[str, Entry] = {}
    section = None
    for number, raw in enumerate(text.split("\n"), 1):
        line, place = raw.strip(BLANKS), f"{name}, line {number}"
        if not tidy(line) or line.startswith(COMMENT_SIGNS):
            continue
        if match := SECTION_LINE.fullmatch(line):
            section = key_of(match[1])
            if section not in sections:
                raise InputError(f"{place}: the section [{match[1]}] is unknown; {nearest_hint(section, sections)}")
        elif match := VALUE_LINE.fullmatch(line):
            key = key_of(match[1])
            _require_known_key(key, section, sections, place)
            entry = Entry(split_value(match[2], key in words)[0], place)
            if key in entries and entries[key].value != entry.value:
                earlier = entries[key].place.rpartition(", ")[2]
                raise InputError(f"{place}: {key} is also set on {earlier}; remove one of the two.")
            entries[key] = entry
        else:
            raise InputError(
                f"{place}: '{tidy(line)[:60]}' is neither 'key = value' nor a [section]; start a comment with #."
            )
    return {key: entry for key, entry in entries.items() if entry.value}


def _require_known_format(text: str, name: str) -> None:
    """Refuses another format. This comes first, because a newer file's other keys may well be unknown."""
    match = re.search(r"^[^\S\n]*format[^\S\n]*[=:](.*)", text, re.IGNORECASE | re.MULTILINE)
    version = split_value(match[1], False)[0] if match else ""
    if not re.fullmatch(rf"({FORMAT}([.,]0+)?)?", version):
        is_newer = re.match(r"[1-9]", version)
        cure = "update the plugin" if is_newer else f"write format = {FORMAT}"
        raise InputError(f"{name} has format {version}, but this Tower Spotter reads format {FORMAT}; {cure}.")


def _require_known_key(key: str, section: str | None, sections: Mapping[str, Collection[str]], place: str) -> None:
    homes = {known: home for home, keys in sections.items() for known in keys}
    if key not in homes:
        hint = nearest_hint(key, homes)
        hint = hint if hint.endswith("?") or section is None else nearest_hint(key, sections[section])
        raise InputError(f"{place}: the key '{key[:60]}' is unknown; {hint}")
    if homes[key] != section:
        raise InputError(f"{place}: {key} belongs under [{homes[key]}]; move it there.")


def key_of(text: str) -> str:
    return re.sub(r"[ -]", "_", tidy(text).casefold())


def split_value(text: str, is_words: bool) -> tuple[str, str]:
    """Splits what follows a key into its value and its comment."""
    if match := re.fullmatch(r"""\s*["'“‘](.*?)["'”’]\s*([#;].*)?""", text):
        return match[1].strip(), match[2] or ""
    value = re.split(r"\s[#;](?!\d)" if is_words else r"[#;]|//", text)[0]
    return value.strip(), text[len(value) :].strip()
