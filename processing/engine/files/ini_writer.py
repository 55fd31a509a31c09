"""Writes values into the text of a design file, and leaves its comments, order and other lines as they are."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from .ini import BLANKS, COMMENT_SIGNS, SECTION_LINE, VALUE_LINE, key_of, split_value

COMMENT_COLUMN = 30


def write_ini(
    text: str,
    values: Mapping[str, str],
    sections: Mapping[str, Collection[str]],
    words: Collection[str],
    keeps_comments: bool = True,
) -> str:
    """Returns `text`, which may be empty, with just these values.

    Without `keeps_comments`, a comment stays only if it stands by itself, and beside a value that is unchanged: it may
    name that value's source.
    """
    lines: list[str] = []
    ends: dict[str, int] = {}  # the line after each section's last value
    section, missing = "", {key for key, value in values.items() if value}
    for raw in text.rstrip("\n").split("\n") if text else []:
        line = raw.strip(BLANKS)
        if line.startswith(COMMENT_SIGNS):
            lines += [raw] if keeps_comments else []
        elif match := SECTION_LINE.fullmatch(line):
            lines.append(raw)
            section = key_of(match[1])
            ends[section] = len(lines)
        elif match := VALUE_LINE.fullmatch(line):
            key = key_of(match[1])
            (old, comment), new = split_value(match[2], key in words), values.get(key, "")
            is_as_it_was = old == new and (keeps_comments or "likewise" not in comment)
            comment = comment if keeps_comments else ""
            if is_as_it_was or new or comment:
                lines.append(raw if is_as_it_was else _format_line(key, new, key in words, comment))
            missing.discard(key)
            ends[section] = len(lines)
        elif lines or keeps_comments:
            lines.append(raw)
    added = {
        section: [_format_line(key, values[key], key in words) for key in keys if key in missing]
        for section, keys in sections.items()
    }
    for section in sorted(ends, key=ends.__getitem__, reverse=True):
        lines[ends[section] : ends[section]] = added.pop(section)
    for section, new_lines in added.items():
        lines += ["", f"[{section}]", *new_lines]
    return "\n".join(lines).strip("\n") + "\n"


def _format_line(key: str, value: str, is_words: bool, comment: str = "") -> str:
    if is_words and comment:
        comment = comment if comment[1:2] == " " else f"{comment[0]} {comment[1:]}"  # '#2' would be part of a name
    if split_value(f" {value}", is_words) != (value, ""):
        value = f'"{value}"'
    line = f"{key} = {value}"
    return f"{line:<{COMMENT_COLUMN - 1}} {comment}".rstrip()
