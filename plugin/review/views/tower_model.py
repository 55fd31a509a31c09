"""Gives the table of towers its columns and the text of its cells."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from qgis.PyQt.QtWidgets import (
    QWidget,
)

from ....processing.engine.design import HEIGHT_MEANING
from ....processing.engine.layout import ERROR, WARNING
from ....processing.engine.verdict import FAILED, CheckedSpan, CheckedTower
from ...labels import tooltip
from .. import status_text
from ..commands import Review
from ..sync.tower_diff import UNCHECKED
from .captions import colour_of

NUMBER, CHAINAGE, TYPE, HEIGHT, PIN, SPAN, MARGIN, WEIGHT, SWING, STATUS = range(10)
COLUMNS = (
    ("No.", "The tower's number along the route."),
    ("Chainage\n({})", "Double-click to type another. Towers at the ends and angle points cannot move."),
    ("Type", "Double-click to choose another."),
    ("Height\n({})", f"Is {HEIGHT_MEANING}. Double-click to choose another."),
    ("Pin", "When the others are re-spotted, a ticked tower keeps its place and type; a half-ticked one, its place."),
    ("Span\n({})", "To the next tower."),
    (
        "Margin\n({})",
        "The hot conductor's least spare height in the span to the next tower; with L or R, when swung to that side.",
    ),
    ("Weight\n({})", "The weight span in the cold. It is negative where the conductor lifts the tower."),
    ("Swing\n(°)", "How far a suspension tower's insulators swing in the wind."),
    ("Status", "The rules broken (×) by the tower or by the span to the next, or else the tower's warnings (!)."),
)
Role = Qt.ItemDataRole


class TowerModel(QAbstractTableModel):
    def __init__(self, review: Review, parent: QWidget) -> None:
        super().__init__(parent)
        self.review, self._widget = review, parent
        self.towers: tuple[CheckedTower, ...] = ()
        self._spans: dict[int, CheckedSpan] = {}
        self._cells: dict[int, list[dict[int, Any]]] = {}
        self._faults: dict[int, tuple[str]] = {}
        self._unit, self._checked = "", False

    def refresh(self) -> None:
        result = self.review.result
        towers = result.verdict.towers if result else ()
        unit = self.review.design.unit.name if result else "m"
        reset = len(towers) != len(self.towers) or unit != self._unit
        if reset:
            self.beginResetModel()
        self.towers, self._unit, self._cells = towers, unit, {}
        self._spans = {span.from_number: span for span in result.verdict.spans} if result else {}
        self._faults, self._checked = {}, result is not None and result.verdict.status != FAILED
        if result is not None and (edited := self.review.edited) is not None:
            _, ids, faults = edited.reading(result.name)
            self._faults = {i + 1: (faults[fid],) for i, fid in enumerate(ids) if fid in faults}
        if reset:
            self.endResetModel()
        self._widget.viewport().update()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.towers)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role in (Role.DisplayRole, Role.ToolTipRole):
            return COLUMNS[section][role == Role.ToolTipRole].format(self._unit)
        return None

    def flags(self, index: QModelIndex) -> Any:
        flags, column = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable, index.column()
        if column == PIN:
            return flags | Qt.ItemFlag.ItemIsUserCheckable
        return flags | Qt.ItemFlag.ItemIsEditable if column in (CHAINAGE, TYPE, HEIGHT) else flags

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        row = index.row()
        if row not in self._cells:
            self._cells[row] = self._row(self.towers[row])
        return self._cells[row][index.column()].get(role)

    def _row(self, tower: CheckedTower) -> list[dict[int, Any]]:
        """Returns each cell's values by role. They are kept: Qt asks hundreds of times at every step of a drag."""
        broken, right = self._broken(tower), Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        severity = ERROR if broken else WARNING if tower.warned else ""
        colour = colour_of(severity, self._widget.palette()) if severity else None
        texts = self._texts(tower)
        cells = [
            {
                Role.DisplayRole: texts.get(column, ""),
                Role.ForegroundRole: colour,
                Role.TextAlignmentRole: Qt.AlignmentFlag.AlignCenter if column in (TYPE, STATUS) else right,
            }
            for column in range(len(COLUMNS))
        ]
        unpinned = Qt.CheckState.PartiallyChecked if tower.place_pinned else Qt.CheckState.Unchecked
        cells[PIN][Role.CheckStateRole] = Qt.CheckState.Checked if tower.pinned else unpinned
        cells[STATUS][Role.ToolTipRole] = tooltip(status_text.name_rules((*broken, *tower.warned)))
        return cells

    def _broken(self, tower: CheckedTower) -> tuple[str, ...]:
        span = self._spans.get(tower.number)
        return (*self._faults.get(tower.number, ()), *tower.broken, *(span.broken if span else ()))

    def _status(self, tower: CheckedTower) -> str:
        if not self._checked:
            return UNCHECKED
        if self.review.staleness.is_stale:
            return "out of date"
        if broken := self._broken(tower):
            return f"× {status_text.name_rules(broken)}"
        return f"! {status_text.name_rules(tower.warned)}" if tower.warned else "ok"

    def _texts(self, tower: CheckedTower) -> dict[int, str]:
        unit, span = self.review.design.unit, self._spans.get(tower.number)
        texts = {NUMBER: str(tower.number), TYPE: tower.type.name, HEIGHT: unit.number(tower.type.height, 2)}
        texts.update({CHAINAGE: f"{tower.chainage / unit.metres:,.1f}", STATUS: self._status(tower)})
        if tower.span_ahead is not None:
            texts[SPAN] = f"{tower.span_ahead / unit.metres:,.1f}"
        if span and math.isfinite(span.margin):
            margin, side = status_text.describe_margin(span, unit)
            texts[MARGIN] = f"{side[:1].upper()} {margin.split()[0]}".strip()
        if self._checked and tower.wind_span and math.isfinite(tower.weight_span):
            texts[WEIGHT] = f"{round(tower.weight_span / unit.metres):,}".replace("-", "−")
        if tower.swing is not None:
            texts[SWING] = f"{tower.swing:.1f}"
        return texts

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        if role == Role.CheckStateRole:
            tower = self.towers[index.row()]
            self.review.pin([index.row()], not (tower.pinned or tower.place_pinned))
        return role == Role.CheckStateRole
