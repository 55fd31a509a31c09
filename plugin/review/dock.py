"""Puts the review dock's views together, and ties them to the project and the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayer, QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt, QTimer
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QSplitter, QTabWidget, QToolBar, QVBoxLayout, QWidget

from ...processing.engine.errors import InputError
from . import status_text
from .commands import Review
from .sync.edit_session import EditedResult
from .sync.missing_layers import describe_missing
from .sync.project_results import Results
from .views.actions import Actions
from .views.captions import Banner, Caption, ProblemList, SentenceList
from .views.map_link import MapLink
from .views.map_tool import TowerTool
from .views.profile_view import ProfileView
from .views.tower_table import TowerTable
from .views.view_bar import ViewBar

SMALLEST_TEXT = 8.0  # points


class ReviewDock(QgsDockWidget):
    """Shows one route of a result. While it is closed it has no result open, and so nothing on the map."""

    def __init__(self, iface: Any, results: Results) -> None:
        super().__init__("Review towers", iface.mainWindow())
        self.setObjectName("TowerSpotterReview")
        self.iface, self.results = iface, results
        self.review = review = Review(self)
        self.commands = Actions(review, self)
        self.profile, self.table, self.problems = ProfileView(review), TowerTable(review), ProblemList(review)
        self.caveats = SentenceList("Caveats")
        self.link = MapLink(review, iface.mapCanvas(), self)
        self.tool = TowerTool(self.link)
        self.tool.setAction(self.commands.on_map)
        self.result_box, self.route_box = _make_chooser("Result"), _make_chooser("Route")
        self.verdict, self.remark, self.banner, self.tabs = Caption(), Caption(), Banner(), QTabWidget()
        self.view_bar = ViewBar(self.profile)
        self.toolbar = self._make_toolbar()
        self.setWidget(self._make_body())
        self._in_use = self._shared = False
        self._last = "", ""  # the layer's id and the route to come back to

        self.result_box.activated.connect(self._choose_result)
        self.route_box.activated.connect(self._choose_route)
        self.commands.on_map.triggered.connect(self._use_map)
        review.opened.connect(self._on_open)
        review.applied.connect(self._make_active)
        for signal in (review.changed, review.selected, review.said):
            signal.connect(self._update_captions)
        results.listed.connect(self._list_results)
        results.closing.connect(self._let_go)
        iface.currentLayerChanged.connect(self._on_active_layer)

    def _make_toolbar(self) -> QToolBar:
        bar, do = QToolBar(), self.commands
        bar.setIconSize(self.iface.iconSize(True))
        bar.addWidget(self.result_box)
        bar.addWidget(self.route_box)
        for group in (
            (do.save, do.undo, do.redo),
            (do.on_map, do.add, do.remove, do.pin),
            (do.respot_section, do.respot_route, do.stop),
            (do.next_problem,),
        ):
            bar.addSeparator()
            bar.addActions(group)
        for action in (do.on_map, do.pin, do.respot_section, do.stop, do.next_problem):
            bar.widgetForAction(action).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        for view in (self.profile, self.table):
            view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
            view.addActions(do.for_towers)
        return bar

    def _make_body(self) -> QWidget:
        for page in (self.table, self.problems, self.caveats):
            self.tabs.addTab(page, page.accessibleName())
        self.tabs.setDocumentMode(True)
        top = QHBoxLayout()
        top.addWidget(self.verdict)
        top.addWidget(self.view_bar)
        small = self.font()
        small.setPointSizeF(max(0.85 * small.pointSizeF(), SMALLEST_TEXT))
        self.profile.setFont(small)
        # A theme's style sheet would override a font, and pads the table's header too widely for a dock.
        self.tabs.setStyleSheet(
            f"* {{ font-size: {small.pointSizeF():.1f}pt }} QHeaderView::section {{ padding: 2px }}"
        )
        self.splitter = QSplitter()
        self.splitter.addWidget(self.profile)
        self.splitter.addWidget(self.tabs)
        self.splitter.setStretchFactor(0, 1)
        self.splitter.setCollapsible(0, False)
        body = QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for part in (self.toolbar, self.banner, self.splitter, self.remark):
            column.addWidget(part, int(part is self.splitter))
        column.insertLayout(2, top)
        return body

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        if not self._in_use:
            self._in_use = True
            self._list_results(self.iface.activeLayer())
            QTimer.singleShot(0, self._share_width)

    def _share_width(self) -> None:
        """Gives the table room for all its columns, if that leaves the profile the greater part."""
        if not self._shared:
            width, self._shared = self.splitter.width(), True
            table = min(self.table.width_wanted(), round(0.4 * width))
            self.splitter.setSizes([width - table, table])

    def hideEvent(self, event: QEvent) -> None:
        super().hideEvent(event)
        if self.isHidden():  # not merely behind another tab, or minimised with the window
            self._rest()

    def _rest(self) -> None:
        self._in_use = False
        self.review.open(None)

    def shut_down(self) -> None:
        self._rest()
        self.results.listed.disconnect(self._list_results)
        self.results.closing.disconnect(self._let_go)
        self.iface.currentLayerChanged.disconnect(self._on_active_layer)
        self.link.close()
        sip.delete(self.tool)  # the canvas owns it, and would keep it for good

    def _list_results(self, preferred: QgsMapLayer | None = None) -> None:
        """Fills the chooser. Stays with the result that is open, unless a new one has appeared."""
        if not self._in_use:
            return
        layers, box = self.results.layers(), self.result_box
        known = [box.itemData(row) for row in range(box.count())]
        ids = [layer.id() for layer in layers]
        box.clear()
        for layer in layers:
            box.addItem(self.results.title(layer), layer.id())
        new = [layer_id for layer_id in ids if layer_id not in known] if self.review.edited else []
        wishes = [preferred.id() if preferred else "", *new, self._last[0], *ids]
        box.setCurrentIndex(next((ids.index(wish) for wish in wishes if wish in ids), -1))
        box.setEnabled(bool(layers))
        self._choose_result()

    def _on_active_layer(self, layer: QgsMapLayer | None) -> None:
        if isinstance(layer, QgsVectorLayer) and (row := self.result_box.findData(layer.id())) >= 0 and self._in_use:
            self.result_box.setCurrentIndex(row)
            self._choose_result()

    def _choose_result(self) -> None:
        layer_id = self.result_box.currentData() or ""
        layer = next((layer for layer in self.results.layers() if layer.id() == layer_id), None)
        try:
            edited = None if layer is None else self.results.open(layer)
            if edited not in (None, self.review.edited):
                edited.prepare()
        except InputError as error:
            self.review.open(None)
            self.review.refuse(str(error))
            self.profile.show_all()
            return
        if edited is None or edited is not self.review.edited:
            self.review.open(
                edited, self._last[1] if layer_id == self._last[0] else edited and edited.route_of_selection()
            )
        self._show_missing()

    def _choose_route(self) -> None:
        self.review.open(self.review.edited, self.route_box.currentData())
        self.link.show_route()

    def _let_go(self, edited: EditedResult) -> None:
        if edited is self.review.edited:
            self.review.open(None)

    def _on_open(self) -> None:
        edited, result = self.review.edited, self.review.result
        self.route_box.clear()
        self.caveats.clear()
        if edited is not None and result is not None:
            self.caveats.addItems(edited.stored.warnings)
            for name in edited.route_names:
                self.route_box.addItem(f"Route {name}" if name[:1].isdigit() else name, name)
            self.route_box.setCurrentIndex(edited.route_names.index(result.name))
            self._last = edited.layer.id(), result.name
        else:
            self._use_map(False)
        self.route_box.setEnabled(edited is not None)
        self._show_missing()
        self._update_captions()

    def _show_missing(self) -> None:
        edited = self.review.edited
        self.banner.show_text("\n".join(describe_missing(edited.stored, self.results.project)) if edited else "")

    def _update_captions(self) -> None:
        edited, result = self.review.edited, self.review.result
        if edited is None or result is None:
            self.verdict.show_text("", "", "")
        else:
            verdict, optimum = result.verdict, edited.stored.recorded(result.name).optimum_cost
            heading, severity = status_text.heading(verdict)
            self.verdict.show_text(heading, status_text.figures(verdict, edited.design, optimum), severity)
        self.remark.show_text("", *status_text.remark(self.review))
        for page in (self.problems, self.caveats):
            if page.title() != self.tabs.tabText(tab := self.tabs.indexOf(page)):
                self.tabs.setTabText(tab, page.title())

    def _use_map(self, use: bool) -> None:
        canvas = self.link.canvas
        if use:
            canvas.setMapTool(self.tool)
        elif canvas.mapTool() is self.tool:
            canvas.unsetMapTool(self.tool)
            self.iface.actionPan().trigger()

    def _make_active(self) -> None:
        """Makes the edited layer the active one, so that QGIS's own Undo and Save buttons are about it."""
        self.iface.setActiveLayer(self.review.layer)


def _make_chooser(name: str) -> QComboBox:
    box = QComboBox()
    box.setToolTip(name)
    box.currentTextChanged.connect(lambda text: box.setToolTip(status_text.tip(f"{name}: {text}")))
    box.setAccessibleName(name)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    box.setMaximumWidth(42 * box.fontMetrics().averageCharWidth())
    return box
