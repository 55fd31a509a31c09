"""Chooses which of the project's results, and which of its routes, the dock shows."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QWidgetAction

from ....processing.engine.errors import InputError
from ...labels import tooltip
from .. import status_text
from ..commands import Review
from ..sync.edit_session import EditedResult
from ..sync.project_results import Results


class Choosers(QObject):
    """Fills the two boxes and opens what is chosen in them. Until it is started it opens nothing."""

    resultChosen = pyqtSignal()  # also when it stays the same, for its layers may have changed
    routeChosen = pyqtSignal()

    def __init__(self, review: Review, results: Results, parent: QObject) -> None:
        super().__init__(parent)
        self.review, self.results = review, results
        self.result_box, self.route_box = _make_box("Result"), _make_box("Route")
        self.route_entry = QWidgetAction(self)  # for the toolbar, which leaves it out while there is no choice
        self.route_entry.setDefaultWidget(self.route_box)
        self.route_entry.setVisible(False)
        self.is_started = False
        self._last = "", ""  # the layer's id and the route to come back to
        self.result_box.activated.connect(self._choose_result)
        self.route_box.activated.connect(self._choose_route)
        review.opened.connect(self._list_routes)
        review.changed.connect(self._follow_routes)
        results.listed.connect(self._list_results)
        results.closing.connect(self._let_go)
        results.project.readProject.connect(self._choose_afresh)

    def start(self, preferred: QgsMapLayer | None) -> None:
        """Opens this result if it is one, or else the one that was open last."""
        self.is_started = True
        self._list_results(preferred)

    def stop(self) -> None:
        self.is_started = False
        self.review.open(None)

    def close(self) -> None:
        self.stop()
        self.results.listed.disconnect(self._list_results)
        self.results.closing.disconnect(self._let_go)
        self.results.project.readProject.disconnect(self._choose_afresh)

    def _choose_afresh(self, *_: object) -> None:
        """Chooses among all the results of a project that has been read, whichever of them came first or last."""
        self.review.open(None)
        self._last = "", ""
        self._list_results()

    def find_current(self, active: QgsMapLayer | None) -> QgsVectorLayer | None:
        """Returns the towers layer on show; with the dock closed, the active one, or else the topmost."""
        if self.review.layer is not None:
            return self.review.layer
        layers = self.results.layers()
        return active if active in layers else next(iter(layers), None)

    def follow_layer(self, layer: QgsMapLayer | None) -> None:
        """Turns to a layer's result, if it is the towers layer of one."""
        if self.is_started and isinstance(layer, QgsVectorLayer) and (row := self.result_box.findData(layer.id())) >= 0:
            self.result_box.setCurrentIndex(row)
            self._choose_result()

    def show_route(self, layer_id: str, route: str) -> None:
        self.follow_layer(self.results.project.mapLayer(layer_id))
        if self.review.edited and self.review.result and self.review.result.name != route:
            self.review.open(self.review.edited, route)

    def _list_results(self, preferred: QgsMapLayer | None = None) -> None:
        """Fills the first box. Stays with the result that is open, unless a new one has appeared."""
        if not self.is_started:
            return
        layers, box = self.results.layers(), self.result_box
        known = [box.itemData(row) for row in range(box.count())]
        ids = [layer.id() for layer in layers]
        box.clear()
        for layer in layers:
            box.addItem(self.results.title(layer), layer.id())
        new = [layer_id for layer_id in ids if layer_id not in known] if self.review.edited else []
        filled = [layer.id() for layer in layers if layer.featureCount() > 0]  # a temporary result reopens empty
        wishes = [preferred.id() if preferred else "", *new, self._last[0], *filled, *ids]
        box.setCurrentIndex(next((ids.index(wish) for wish in wishes if wish in ids), -1))
        box.setEnabled(bool(layers))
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
        else:
            if edited is None or edited is not self.review.edited:
                route = self._last[1] if layer_id == self._last[0] else edited and edited.route_of_selection()
                self.review.open(edited, route)
        self.resultChosen.emit()

    def _choose_route(self) -> None:
        self.review.open(self.review.edited, self.route_box.currentData())
        self.routeChosen.emit()

    def _let_go(self, edited: EditedResult) -> None:
        if edited is self.review.edited:
            self.review.open(None)

    def _follow_routes(self) -> None:
        """Lists the routes anew if an update has changed them."""
        listed = [self.route_box.itemData(row) for row in range(self.route_box.count())]
        if self.review.edited is not None and self.review.edited.route_names != listed:
            self._list_routes()

    def _list_routes(self) -> None:
        edited, result = self.review.edited, self.review.result
        self.route_box.clear()
        if edited is not None and result is not None:
            for name in edited.route_names:
                self.route_box.addItem(status_text.name_route(name), name)
            self.route_box.setCurrentIndex(edited.route_names.index(result.name))
            self._last = edited.layer.id(), result.name
        self.route_entry.setVisible(self.route_box.count() > 1)


def _make_box(name: str) -> QComboBox:
    box = QComboBox()
    box.setToolTip(name)
    box.currentTextChanged.connect(lambda text: box.setToolTip(tooltip(f"{name}: {text}")))
    box.setAccessibleName(name)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    box.setMaximumWidth(32 * box.fontMetrics().averageCharWidth())
    return box
