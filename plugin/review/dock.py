"""Puts the review dock's views together, and ties them to the project and the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QMenu,
    QSplitter,
    QTabWidget,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...processing.documents.dialog_words import in_dialog_words
from ...processing.engine.errors import InputError
from ...processing.storage.layer_source import FileSource
from . import status_text
from .commands import Review
from .result_files import ResultFiles
from .sync.project_results import Results
from .views.actions import Actions
from .views.captions import Banner, BottomLine, Caption, ProblemList, SentenceList
from .views.choosers import Choosers
from .views.map_link import MapLink
from .views.map_tool import TowerTool
from .views.profile_view import ProfileView
from .views.tower_table import TowerTable
from .views.variants import VariantTable
from .views.view_bar import ViewBar

SMALLEST_TEXT = 8.0  # points
TABLE_SHARE, VARIANTS_SHARE = 0.46, 0.7  # the most that each takes of the width that it shares with the profile


class ReviewDock(QgsDockWidget):
    """Shows one route of a result. While it is closed it has no result open, and so nothing on the map."""

    exportRequested = pyqtSignal()

    def __init__(self, iface: Any, results: Results) -> None:
        super().__init__("Tower Spotter", iface.mainWindow())
        self.setObjectName("TowerSpotterReview")
        self.iface, self.results = iface, results
        self.review = review = Review(self)
        self.choosers = Choosers(review, results, self)
        self.result_box, self.route_box = self.choosers.result_box, self.choosers.route_box
        self.files = ResultFiles(review, results, self)
        self.commands = Actions(review, self.files, self)
        self.profile, self.table, self.problems = ProfileView(review), TowerTable(review), ProblemList(review)
        self.caveats, self.variants = SentenceList("Caveats"), VariantTable(review, results)
        self.link = MapLink(review, iface.mapCanvas(), self)
        self.tool = TowerTool(self.link)
        self.tool.setAction(self.commands.on_map)
        self.verdict, self.remark, self.tabs = Caption(), BottomLine(review), QTabWidget()
        self.banner, self.stale_banner = Banner("Relink…"), Banner("Update")
        self.stale_banner.dismiss.hide()
        self.view_bar = ViewBar(self.profile)
        self.toolbar = self._make_toolbar()
        self.setup_page: QWidget | None = None
        self._panes = QSplitter()
        self._panes.addWidget(self._make_review_pane())
        self._panes.setChildrenCollapsible(False)
        self.setWidget(_stack(self.toolbar, self._panes, stretched=self._panes))
        self._is_split_by_user = False
        self._share_timer = QTimer(self, singleShot=True, timeout=self._share_width)

        self.commands.on_map.triggered.connect(self._use_map)
        self.commands.edit_route.triggered.connect(self._edit_route)
        self.commands.setup.toggled.connect(self._show_setup_page)
        self.commands.export.triggered.connect(self.exportRequested)
        self.banner.button.clicked.connect(self.files.relink)
        self.stale_banner.button.clicked.connect(review.update)
        self.variants.chosen.connect(self.choosers.show_route)
        self.choosers.resultChosen.connect(self._show_missing)
        self.choosers.resultChosen.connect(review.inputs.compare_later)  # an input's layer may have come or gone
        review.inputs.compared.connect(self._show_missing)
        self.splitter.splitterMoved.connect(self._keep_split)
        self.tabs.currentChanged.connect(self._share_later)
        self.variants.filled.connect(self._share_later)
        self.choosers.routeChosen.connect(self.link.show_route)
        review.opened.connect(self._on_open)
        review.applied.connect(self._make_active)
        for signal in (review.changed, review.selected, review.said, review.busyChanged, review.inputs.compared):
            signal.connect(self._update_captions)
        iface.currentLayerChanged.connect(self.choosers.follow_layer)

    def set_setup_page(self, page: QWidget) -> None:
        """Puts the setup page at the left of the profile, behind the toolbar's Set up button."""
        self.setup_page = page
        self._panes.insertWidget(0, page)
        self._panes.setStretchFactor(1, 1)
        self.commands.setup.setVisible(True)
        page.setVisible(self.commands.setup.isChecked())

    def show_setup(self) -> None:
        """Opens the dock with its setup page."""
        self.setUserVisible(True)
        self.commands.setup.setChecked(True)

    def show_result(self, towers: QgsVectorLayer) -> None:
        """Opens the dock on the result that has this towers layer."""
        self.setUserVisible(True)
        self.choosers.start(towers)

    def open_result_file(self) -> None:
        """Asks for a result's file, adds its layers to the project, and shows it."""
        try:
            if (towers := self.files.open()) is not None:
                self.show_result(towers)
        except InputError as error:
            self.results.failed.emit(in_dialog_words(str(error)))

    def _make_toolbar(self) -> QToolBar:
        bar, do = QToolBar(), self.commands
        bar.setIconSize(self.iface.iconSize(True))
        bar.addAction(do.setup)
        bar.addWidget(self.result_box)
        bar.addAction(self.choosers.route_entry)
        for group in (
            (do.save, do.export, do.undo, do.redo),
            (do.on_map, do.add, do.remove, do.pin, do.pin_place),
            (do.respot_section, do.respot_route, do.next_problem),
            (do.edit_route, do.update, do.stop),
        ):
            bar.addSeparator()
            bar.addActions(group)
        for action in (do.setup, do.on_map, do.pin, do.edit_route, do.update):
            bar.widgetForAction(action).setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        for action, more in ((do.save, do.save_as), (do.update, do.follow)):
            button, menu = bar.widgetForAction(action), QMenu(bar)
            menu.addAction(more)
            button.setMenu(menu)
            button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        for view in (self.profile, self.table):
            view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
            view.addActions(do.for_towers)
        return bar

    def _make_review_pane(self) -> QWidget:
        for page in (self.table, self.problems, self.caveats, self.variants):
            self.tabs.addTab(page, page.accessibleName())
        self.tabs.setDocumentMode(True)
        top = QWidget()
        row = QHBoxLayout(top)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.verdict)
        row.addWidget(self.view_bar)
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
        return _stack(self.stale_banner, self.banner, top, self.splitter, self.remark, stretched=self.splitter)

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        if not self.choosers.is_started:
            self.choosers.start(self.iface.activeLayer())
            if not self.results.layers():
                self.commands.setup.setChecked(True)
            self._share_later()

    def resizeEvent(self, event: QEvent) -> None:
        super().resizeEvent(event)
        self._share_later()

    def _share_width(self) -> None:
        """Gives the table on show room for all its columns, as far as the profile can spare it."""
        if not self._is_split_by_user:
            width, is_comparing = self.splitter.width(), self.tabs.currentWidget() is self.variants
            page, share = (self.variants, VARIANTS_SHARE) if is_comparing else (self.table, TABLE_SHARE)
            table = max(min(page.width_wanted(), round(share * width)), self.tabs.tabBar().sizeHint().width())
            self.splitter.setSizes([width - table, table])

    def _share_later(self, *_: object) -> None:
        self._share_timer.start(0)

    def _keep_split(self) -> None:
        self._is_split_by_user = True

    def hideEvent(self, event: QEvent) -> None:
        super().hideEvent(event)
        if self.isHidden():  # not merely behind another tab, or minimised with the window
            self.choosers.stop()

    def shut_down(self) -> None:
        self.choosers.close()
        self.iface.currentLayerChanged.disconnect(self.choosers.follow_layer)
        self.link.close()
        sip.delete(self.tool)  # the canvas owns it, and would keep it for good

    def _show_setup_page(self, show: bool) -> None:
        if self.setup_page is not None:
            self.setup_page.setVisible(show)
            self._share_later()

    def _on_open(self) -> None:
        if self.review.edited is None:
            self._use_map(False)
        self._share_later()
        self._show_missing()
        self._update_captions()

    def _show_missing(self) -> None:
        edited, staleness = self.review.edited, self.review.staleness
        self.banner.show_text("\n".join(status_text.describe_missing(edited.stored, staleness)) if edited else "")
        self.banner.button.setVisible(any(isinstance(source, FileSource) for _, source in staleness.missing))
        if edited is None:
            self.profile.show_all()  # it says why there is no result

    def _update_captions(self) -> None:
        edited, result, staleness = self.review.edited, self.review.result, self.review.staleness
        is_waiting = staleness.is_stale and not self.review.updater.is_running
        self.stale_banner.show_text(status_text.describe_changes(staleness) if is_waiting else "")
        self.caveats.show_sentences(status_text.list_caveats(edited.stored, staleness) if edited else [])
        if edited is None or result is None:
            self.verdict.show_text("", "", "")
        else:
            verdict, optimum = result.verdict, edited.stored.recorded(result.name).optimum_cost
            heading, severity = status_text.heading(verdict, staleness.is_stale)
            figures = status_text.figures(verdict, edited.design, optimum, result.drawn.total if result.drawn else None)
            self.verdict.show_text(heading, figures, severity)
        self.remark.refresh()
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

    def _edit_route(self) -> None:
        with self.review.refusals():
            route = self.files.load_route()
            self.iface.setActiveLayer(route)
            if not (route.isEditable() or route.startEditing()):
                raise InputError(f"'{route.name()}' cannot be edited; save it as a GeoPackage, and spot that.")
            self.iface.actionVertexToolActiveLayer().trigger()
            is_drawn = self.review.require_open()[1].drawn is not None
            more = " This is the route as it was drawn, which Update optimises anew." if is_drawn else ""
            self.review.say(f"Click an angle point on the map, and then its new place.{more}")

    def _make_active(self) -> None:
        """Makes the edited layer the active one, so that QGIS's own Undo and Save buttons are about it."""
        if self.iface.activeLayer() is not self.review.layer and self.iface.actionVertexToolActiveLayer().isChecked():
            self.iface.actionPan().trigger()  # its next click, meant for the route, would take a tower
        self.iface.setActiveLayer(self.review.layer)


def _stack(*parts: QWidget, stretched: QWidget) -> QWidget:
    widget = QWidget()
    column = QVBoxLayout(widget)
    column.setContentsMargins(0, 0, 0, 0)
    column.setSpacing(0)
    for part in parts:
        column.addWidget(part, int(part is stretched))
    return widget
