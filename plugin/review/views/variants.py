"""Compares the project's results in one table, in which each can be given its own name and colour."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractItemView, QColorDialog, QHeaderView, QTableWidget, QTableWidgetItem

from ....processing.engine.design import Design
from ....processing.engine.errors import InputError
from ....processing.engine.layout import ERROR, WARNING
from ....processing.engine.money import cost_difference, format_money
from ....processing.engine.verdict import OK
from ....processing.results.appearance import colour_of
from ....processing.results.inputs.staleness import compare_inputs
from ....processing.results.project import set_name_and_colour
from ....processing.results.summary import RouteSummary
from .. import status_text
from ..commands import Review
from ..sync.project_results import Results
from .captions import colour_of as colour_of_severity

COLOUR, NAME, ROUTE, STATUS, TOTAL, EXTRA, TOWERS, LENGTH, DESIGN, TOWERS_COST, LINE_COST = range(11)
COLUMNS = (
    ("", "The result's colour on the map. Double-click to choose another."),
    ("Result", "Click to show it. Double-click to rename it."),
    ("Route", ""),
    ("Status", ""),
    ("Total", "The cost of the towers and of the line's length."),
    ("Extra", "Over the cheapest variant that is sound, up to date and priced in the same currency."),
    ("Towers", ""),
    ("Length", ""),
    ("Design", ""),
    ("Towers' cost", ""),
    ("Line cost", "Of the line's length: wires and land."),
)


class Variant(NamedTuple):
    """One route of one result."""

    layer_id: str
    name: str
    colour: str
    summary: RouteSummary
    design: Design
    is_stale: bool

    @property
    def comparable_total(self) -> float | None:
        return self.summary.total if self.summary.status == OK and not self.is_stale else None


class VariantTable(QTableWidget):
    """Reads the results only while it is on show."""

    chosen = pyqtSignal(str, str)  # a towers layer's id, and a route
    filled = pyqtSignal()

    def __init__(self, review: Review, results: Results) -> None:
        super().__init__(0, len(COLUMNS))
        self.review, self.results = review, results
        self._variants: list[Variant] = []
        self._timer = QTimer(self, singleShot=True, timeout=self._refresh)
        self.setAccessibleName("Variants")
        for column, (title, tip) in enumerate(COLUMNS):
            self.setHorizontalHeaderItem(column, header := QTableWidgetItem(title))
            header.setToolTip(tip)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked | QAbstractItemView.EditTrigger.EditKeyPressed)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMinimumSectionSize(self.fontMetrics().height())
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.cellClicked.connect(self._choose)
        self.cellDoubleClicked.connect(self._recolour)
        self.itemChanged.connect(self._rename)
        for signal in (review.opened, review.changed, review.inputs.compared, results.listed, results.layerEdited):
            signal.connect(self._refresh_later)

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _refresh_later(self) -> None:
        if self.isVisible() and not self.review.moving:
            self._timer.start(0)

    def _refresh(self) -> None:
        if self.state() == QAbstractItemView.State.EditingState:
            self._timer.start(200)
            return
        self._variants = [variant for layer in self.results.layers() for variant in self._read(layer)]
        review = self.review
        shown = (review.edited.layer.id(), review.result.name) if review.edited and review.result else None
        self.blockSignals(True)
        self.setRowCount(len(self._variants))
        for row, variant in enumerate(self._variants):
            self._fill(row, variant)
            if (variant.layer_id, variant.summary.name) == shown:
                self.selectRow(row)
        self.blockSignals(False)
        self.setColumnHidden(ROUTE, len({variant.layer_id for variant in self._variants}) == len(self._variants))
        for column in (TOWERS_COST, LINE_COST):
            self.setColumnHidden(column, not any(variant.summary.line_cost for variant in self._variants))
        self.filled.emit()

    def width_wanted(self) -> int:
        self.resizeColumnsToContents()
        return int(self.horizontalHeader().length() + 2 * self.frameWidth())

    def _read(self, layer: QgsVectorLayer) -> list[Variant]:
        with suppress(InputError):  # the dock says why, once that result is chosen
            edited, name = self.results.open(layer), self.results.title(layer)
            is_shown = edited is self.review.edited
            staleness = self.review.staleness if is_shown else compare_inputs(edited.stored.record, edited.project)
            return [
                Variant(layer.id(), name, colour_of(layer), summary, edited.design, staleness.is_stale)
                for summary in edited.summarise()
            ]
        return []

    def _fill(self, row: int, variant: Variant) -> None:
        summary, design = variant.summary, variant.design
        costs = {TOTAL: summary.total, TOWERS_COST: summary.cost, LINE_COST: summary.line_cost}
        texts = {column: format_money(cost, design) for column, cost in costs.items() if cost is not None}
        texts[STATUS] = status_text.STALE if variant.is_stale else status_text.STATUS[summary.status]
        texts.update({NAME: variant.name, ROUTE: summary.name, EXTRA: self._compare(variant), DESIGN: design.name})
        texts.update({TOWERS: f"{summary.towers:,}", LENGTH: design.unit.show(summary.length or 0.0)})
        for column in range(len(COLUMNS)):
            self.setItem(row, column, item := QTableWidgetItem(texts.get(column, "")))
            if column != NAME:
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
            if column >= TOTAL and column != DESIGN:
                item.setTextAlignment(int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter))
        self.item(row, COLOUR).setData(Qt.ItemDataRole.DecorationRole, QColor(variant.colour))
        if variant.comparable_total is None:
            severity = WARNING if variant.is_stale else ERROR
            self.item(row, STATUS).setForeground(colour_of_severity(severity, self.palette()))

    def _compare(self, variant: Variant) -> str:
        rivals = (
            other.comparable_total for other in self._variants if other.design.currency == variant.design.currency
        )
        totals, own = [total for total in rivals if total is not None], variant.comparable_total
        if own is None or len(totals) < 2:
            return ""
        if not cost_difference(own, least := min(totals), variant.design):
            return "cheapest"
        share = f" ({own / least - 1:.1%})" if least else ""
        return f"+{format_money(own - least, variant.design, with_currency=False)}{share}"

    def _choose(self, row: int) -> None:
        self.chosen.emit(self._variants[row].layer_id, self._variants[row].summary.name)

    def _rename(self, item: QTableWidgetItem) -> None:
        variant = self._variants[item.row()]
        self._restyle(variant._replace(name=item.text().strip() or variant.name))

    def _recolour(self, row: int, column: int) -> None:
        variant = self._variants[row]
        if column == COLOUR and (colour := QColorDialog.getColor(QColor(variant.colour), self)).isValid():
            self._restyle(variant._replace(colour=colour.name()))

    def _restyle(self, variant: Variant) -> None:
        project = self.results.project
        with self.review.refusals():
            if (layer := project.mapLayer(variant.layer_id)) is not None:
                set_name_and_colour(project, self.results.open(layer).stored, variant.name, variant.colour)
        self._refresh_later()
