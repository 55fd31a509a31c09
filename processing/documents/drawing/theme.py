"""Colours. None carries a meaning alone: a shape, a weight or a word always says the same."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.PyQt.QtGui import QColor, QPalette


@dataclass(frozen=True)
class Theme:
    paper: str
    ink: str
    faint: str
    grid: str
    earth: str
    ground: str
    floor: str
    blowout: str
    hot: str
    cold: str
    obstacle: str
    surface: str
    crossing: str
    no_tower: str
    error: str
    warning: str
    selection: str


LIGHT = Theme(
    paper="#ffffff",
    ink="#1c2228",
    faint="#5c6670",
    grid="#e6e9ec",
    earth="#ece4d4",
    ground="#6b5636",
    floor="#8f7a55",
    blowout="#9c3fa8",
    hot="#0b5cad",
    cold="#4a8fc9",
    obstacle="#737b85",
    surface="#b3cdb4",
    crossing="#1fa3b8",
    no_tower="#e69f00",
    error="#c81e1e",
    warning="#8a5a00",
    selection="#ffd21f",
)
DARK = Theme(
    paper="#1e2226",
    ink="#eceff2",
    faint="#a5aeb7",
    grid="#31373d",
    earth="#3e382d",
    ground="#cdb68c",
    floor="#a8966f",
    blowout="#dc9ae6",
    hot="#6fb9ff",
    cold="#5589b5",
    obstacle="#929aa4",
    surface="#46604a",
    crossing="#35c2d6",
    no_tower="#e69f00",
    error="#ff7070",
    warning="#f0c05a",
    selection="#d9b400",
)


def theme_for(palette: QPalette) -> Theme:
    return DARK if palette.color(QPalette.ColorRole.Window).lightness() < 128 else LIGHT


def tint(colour: str, opacity: float) -> QColor:
    tinted = QColor(colour)
    tinted.setAlphaF(opacity)
    return tinted
