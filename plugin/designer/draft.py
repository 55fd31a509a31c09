"""A design while it is edited: every value as it was typed, sound or not."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from ...processing.algorithms.parameters.design import open_catalogue
from ...processing.engine.conductor_library import DATA_SHEET_KEYS, library_name
from ...processing.engine.design import Design
from ...processing.engine.design_fields import values_of
from ...processing.engine.errors import InputError
from ...processing.engine.files.catalogue_header import NUMBERS
from ...processing.engine.files.design_file import (
    PRESETS,
    own_catalogue,
    preset_path,
    read_design_text,
    read_entries,
    read_unit,
)
from ...processing.engine.files.design_values import CONSTANT_KEYS, DATA_KEYS, SETTINGS, read_numbers
from ...processing.engine.files.parse_numbers import format_number
from ...processing.engine.units import METRE, Unit
from .tower_grid import TowerGrid


def is_shipped(path: Path) -> bool:
    """Tells whether a path is in the plugin's folder, which an update replaces."""
    return Path(__file__).resolve().parents[2] in path.resolve().parents


@dataclass
class DesignDraft:
    """Two drafts are equal if they would be saved alike."""

    texts: dict[str, str]  # by key, without the empty ones
    towers: TowerGrid
    unit: Unit = METRE
    uses_constants: bool = False  # the texts of the other way to give a conductor are kept, but do not count
    path: Path | None = field(default=None, compare=False)  # None if it has no file that may be saved in place
    ini: str = field(default="", compare=False)  # the text that it came from
    is_preset: bool = field(default=False, compare=False)  # that text's comments are ours, not the user's
    notes: list[str] = field(default_factory=list, compare=False)

    @classmethod
    def of_file(cls, path: Path) -> DesignDraft:
        """Opens a design file, faults and all. Raises `InputError` only where its lines make no sense."""
        notes: list[str] = []
        ini = read_design_text(path, notes.append)
        entries = read_entries(ini, path.name)
        unit = read_unit(entries.get("units"), path.name, notes.append)
        try:
            table = open_catalogue(str(own_catalogue(entries.get("catalogue"), path)), notes.append)
            towers = TowerGrid.of_table(table, unit, notes.append)
        except InputError as error:
            towers = TowerGrid()
            notes.append(str(error))
            entries.pop("catalogue", None)  # so that a file that could not be read is never written over unasked
        texts = {"name": path.stem, **{key: entry.value for key, entry in entries.items()}}
        if towers.currency:
            texts.setdefault("currency", towers.currency)
        has_constants, has_data = (any(key in texts for key in keys) for keys in (CONSTANT_KEYS, DATA_KEYS))
        if has_constants and has_data:
            notes.append(f"{path.name} has both catenary constants and conductor data. Only the one chosen is saved.")
        own_path, is_preset = None if is_shipped(path) else path, path.resolve() in map(preset_path, PRESETS)
        return cls(texts, towers, unit, has_constants and not has_data, own_path, ini, is_preset, notes)

    @classmethod
    def of_design(cls, design: Design) -> DesignDraft:
        texts = {"name": design.name, "currency": design.currency}
        for group in filter(None, (design, design.rules, design.constants, design.conductor)):
            texts.update({key: format_number(value) for key, value in values_of(group, design.unit).items()})
        notes = []
        if design.conductor:
            texts["type"] = design.conductor.type
            if any(key in texts for key in CONSTANT_KEYS):
                notes.append(
                    "The run also fixed a catenary constant, which a design cannot keep beside conductor data."
                )
        texts = {key: text for key, text in texts.items() if text}
        towers = TowerGrid.of_towers(design.catalogue, design.unit)
        return cls(texts, towers, design.unit, design.conductor is None, notes=notes)

    @property
    def has_csv_file(self) -> bool:
        return self.texts.get("catalogue", "").lower().endswith(".csv")

    def set_text(self, key: str, text: str) -> None:
        if text.strip():
            self.texts[key] = text.strip()
        else:
            self.texts.pop(key, None)

    def choose_conductor(self, name: str) -> None:
        """Names the conductor. One of the library drops the last one's figures, which would win over its own."""
        self.set_text("type", name)
        if library_name(name):
            for key in DATA_SHEET_KEYS:
                self.texts.pop(key, None)

    def counted_texts(self) -> dict[str, str]:
        """Returns the texts that make the design: the constants or the conductor's data, but never both."""
        unused = DATA_KEYS if self.uses_constants else CONSTANT_KEYS
        return {key: text for key, text in self.texts.items() if key not in unused}

    def change_unit(self, unit: Unit) -> None:
        """Converts every length that can be read, to within 2 mm, so that the line stays the same."""

        def convert(metres: float) -> str:
            return format_number(round(unit.from_metres(metres), 3 if unit == METRE else 2))

        lengths, _ = read_numbers({key: text for key, text in self.texts.items() if key in SETTINGS}, self.unit)
        self.texts.update({key: convert(value) for key, value in lengths.items() if SETTINGS[key].is_length})
        for (number, key), value in self.towers.read(self.unit, lambda _: None).values.items():
            if NUMBERS[key].is_length:
                self.towers.rows[number - 1].cells[key] = convert(value)
        self.unit = unit
