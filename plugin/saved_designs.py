"""The designs on offer: the presets, and those that the user has saved or opened."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsApplication, QgsSettings

from ..processing.engine.errors import InputError
from ..processing.engine.files.design_file import PRESETS, preset_path, read_design_text, read_entries, read_unit
from ..processing.engine.units import Unit

RECENT_KEY, MAX_RECENT = "TowerSpotter/recentDesigns", 20


class DesignChoice(NamedTuple):
    title: str
    path: Path
    preset: str = ""  # its value of DESIGN, if it is one


def own_folder(name: str) -> Path:
    """Returns a folder in the user's QGIS profile, which an update of the plugin leaves alone. It may not exist yet."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "tower_spotter" / name


@cache
def preset_choices() -> tuple[DesignChoice, ...]:
    return tuple(DesignChoice(name_and_unit(preset_path(name))[0], preset_path(name), name) for name in PRESETS)


def saved_choices(also: Path | None = None) -> list[DesignChoice]:
    """Returns the designs of the profile's folder and the recent ones, by title. No two have the same."""
    found = {path for path in (*own_folder("designs").glob("*.ini"), *_recent()) if path.is_file()}
    named = [(name_and_unit(path)[0], path) for path in sorted(found | ({also} if also else set()))]
    taken = [*PRESETS, *(choice.title for choice in preset_choices()), *(name for name, _ in named)]
    stems = [path.name for _, path in named]
    choices = []
    for name, path in named:
        where = path.name if stems.count(path.name) == 1 else str(path)
        choices.append(DesignChoice(name if taken.count(name) == 1 else f"{name} ({where})", path))
    return sorted(choices, key=lambda choice: choice.title.casefold())


def remember_design(path: Path) -> None:
    recent = [path, *(other for other in _recent() if other != path)]
    QgsSettings().setValue(RECENT_KEY, "\n".join(map(str, recent[:MAX_RECENT])))


def name_and_unit(path: Path) -> tuple[str, Unit | None]:
    """Returns a design's name and unit, without reading its catalogue; for a bad file, the file's name and None."""
    try:
        entries = read_entries(read_design_text(path, lambda _: None), path.name)
        unit = read_unit(entries.get("units"), path.name, lambda _: None)
    except InputError:
        return path.stem, None
    return entries["name"].value if "name" in entries else path.stem, unit


def _recent() -> list[Path]:
    return [Path(line) for line in str(QgsSettings().value(RECENT_KEY, "") or "").splitlines()]
