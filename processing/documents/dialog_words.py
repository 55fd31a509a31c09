"""Puts the code names in a message, such as DEM_UNITS and min_span, into the words that the dialogs show."""

from __future__ import annotations

import re

from qgis.core import QgsApplication

from ..engine.files.catalogue_header import NUMBERS
from ..engine.files.design_values import SETTINGS

# Words in their own right, or too plain to be told from ordinary text.
_PLAIN = ("DEM", "clearance", "corridor", "setback", "catenary", "height", "cost")
# What is quoted is the user's text, and so is a part of a file's name, or the 'ROUTE' of 'ROUTE 66'.
_NAME = re.compile(r"(?<!\w)'[^'\n]*'(?!\w)|“[^”]*”|(?<![\w/\\.|-])([A-Za-z]\w+)(?![\w/\\-]|\.\w)(=(?=\w))?")
_SECTIONS = {"under [rules]": "in the design's rules", "under [conductor]": "in the design's conductor"}
_labels: dict[str, str] = {}


def in_dialog_words(message: str) -> str:
    """Returns a message with each parameter and design key as its label, in quotation marks."""
    labels = {**_parameter_labels(), **{key: setting.label for key, setting in {**NUMBERS, **SETTINGS}.items()}}

    def translate(match: re.Match[str]) -> str:
        name = match[1]
        is_numbered = name and "_" not in name and re.match(r" \d", message[match.end() :])
        if name not in labels or name in _PLAIN or is_numbered:
            return match[0]
        return f"“{labels[name]}” to " if match[2] else f"“{labels[name]}”"

    for code, words in _SECTIONS.items():
        message = message.replace(code, words)
    # A message that gives the key and then its parameter would name one field twice.
    return re.sub(r"(“[^”]+”)( \(\1\)| or \1)", r"\1", _NAME.sub(translate, message))


def short_label(description: str) -> str:
    """Returns a parameter's label without the remark in brackets at its end."""
    return re.sub(r"\s*\([^()]*\)$", "", description)


def _parameter_labels() -> dict[str, str]:
    """Returns the labels as the registered algorithms have them. Where a name has several, spotting's wins."""
    provider = None if _labels else QgsApplication.processingRegistry().providerById("towerspotter")
    if provider is not None:
        algorithms = sorted(provider.algorithms(), key=lambda algorithm: algorithm.name() == "spot")
        definitions = (definition for algorithm in algorithms for definition in algorithm.parameterDefinitions())
        _labels.update({definition.name(): short_label(definition.description()) for definition in definitions})
    return _labels
