"""The setup page: a line's route, terrain, design and land, and the buttons that spot it."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...processing.algorithms.base import Parameters
from ...processing.engine.errors import InputError
from ..algorithm_run import find_algorithm
from ..labels import Remark, tooltip
from ..review.commands import Review
from ..saved_designs import name_and_unit
from .apply_bar import ApplyBar
from .design_chooser import DesignChooser, design_values
from .map_layers import add_to_map
from .parameter_groups import DESIGN_CHANGES, describe_value
from .project_setup import ProjectSetup
from .run_bar import RunBar
from .source_picker import SourcePicker
from .terrain_sources import SURVEY_KEYS, TERRAIN_WORDS, describe_terrain, gives_terrain, sort_terrain, terrain_in

Geometry = QgsWkbTypes.GeometryType
LINES, POLYGONS = (Geometry.LineGeometry,), (Geometry.PolygonGeometry,)
SHAPES = (Geometry.PointGeometry, *LINES, *POLYGONS)
LAND = {"OBSTACLES": ("Obstacles", True), "CROSSINGS": ("Crossings", True), "NO_TOWER_ZONES": ("No-tower zones", False)}
ON_PAGE = (
    "ROUTE",
    "ROUTE_ID",
    "DESIGN",
    "DESIGN_FILE",
    "MAX_SHIFT",
    "LEVEL_FIELD",
    "SOURCE_CRS",
    *TERRAIN_WORDS,
    *LAND,
)
MIN_LETTERS = 38  # of the page's width
TERRAIN_TIP = "One or more DEMs, a ground profile, point clouds, survey points or contours, as layers or files."


class SetupPage(QWidget):
    sampleRequested = pyqtSignal()
    editorRequested = pyqtSignal()
    optionsRequested = pyqtSignal()

    def __init__(self, setup: ProjectSetup, review: Review) -> None:
        super().__init__()
        self.setup, project = setup, setup.project
        self.pickers = {
            "ROUTE": SourcePicker("Route", project, _has_shape(LINES), False),
            "TERRAIN": SourcePicker("Terrain", project, self._gives_terrain, True),
            **{
                key: SourcePicker(title, project, _has_shape(SHAPES if several else POLYGONS), several)
                for key, (title, several) in LAND.items()
            },
        }
        self.design, self.level_field, self.crs = DesignChooser(setup), QComboBox(), QgsProjectionSelectionWidget()
        self.terrain_remark, self.also, self.run_bar = Remark(), Remark(), RunBar(setup)
        self.apply_bar = ApplyBar(setup, self.run_bar, review)
        self.sample, self.edit = QPushButton("Open sample"), QToolButton()
        self.options, self.reset = QPushButton("All options…"), QPushButton("Unset")
        self.edit.setText("Edit…")
        self.level_field.setEditable(True)
        self.level_field.lineEdit().setPlaceholderText("Z values")
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText("As its files say")
        for wide in (self.crs, self.level_field):
            wide.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.options.setToolTip(tooltip("Opens the toolbox's dialog. What you run there is remembered here."))
        self.reset.setToolTip(tooltip("Takes the options that are listed here back to their defaults."))
        self._lay_out()

        for key, picker in self.pickers.items():
            picker.picked.connect(partial(self._on_picked, key))
        self.level_field.currentTextChanged.connect(self._on_level_field)
        self.crs.crsChanged.connect(self._on_crs)
        self.sample.clicked.connect(self.sampleRequested)
        self.edit.clicked.connect(self.editorRequested)
        self.options.clicked.connect(self.optionsRequested)
        self.reset.clicked.connect(self._unset_options)
        setup.changed.connect(self.refresh)
        project.layerTreeRoot().nameChanged.connect(self.refresh)
        self.refresh()

    def _lay_out(self) -> None:
        body, scroll = QWidget(), QScrollArea()
        form = self._form = QFormLayout(body)
        form.setContentsMargins(6, 4, 6, 0)
        form.setVerticalSpacing(3)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow("Route", self.pickers["ROUTE"])
        form.addRow("Terrain", self.pickers["TERRAIN"])
        form.addRow(self.terrain_remark)
        form.addRow("Level field", self.level_field)
        form.addRow("CRS of the survey", self.crs)
        form.addRow("Design", _row(self.design, self.edit))
        for key, (title, _) in LAND.items():
            form.addRow(title, self.pickers[key])
        buttons = QHBoxLayout()
        for button in (self.sample, self.options, self.reset):
            buttons.addWidget(button)
        form.addRow(buttons)
        form.addRow(self.also)
        form.addRow(self.run_bar.remark)
        scroll.setWidget(body)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.run_bar.spoke.connect(
            lambda *_: scroll.ensureWidgetVisible(self.run_bar.remark), Qt.ConnectionType.QueuedConnection
        )
        self.setMinimumWidth(MIN_LETTERS * self.fontMetrics().horizontalAdvance("0"))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(scroll, 1)
        column.addWidget(self.apply_bar)
        column.addWidget(self.run_bar)

    def shut_down(self) -> None:
        self.setup.project.layerTreeRoot().nameChanged.disconnect(self.refresh)
        self.run_bar.shut_down()

    def refresh(self, *_: object) -> None:
        values = self.setup.values()
        for key, picker in self.pickers.items():
            value = terrain_in(values) if key == "TERRAIN" else values.get(key, [])
            empty = "None" if key in LAND else "Choose…"
            picker.show_sources(value if isinstance(value, list) else [value], empty)
        if not terrain_in(values):
            self.pickers["TERRAIN"].setToolTip(tooltip(TERRAIN_TIP))
        self.terrain_remark.say(describe_terrain(values), "faint")
        self._show_survey_fields(values)
        self.sample.setVisible("ROUTE" not in values)
        options = self._other_options(values)
        self.also.say(f"Also set: {'; '.join(options.values())}." if options else "", "warning")
        self.reset.setVisible(bool(options))

    def try_design(self, path: Path, title: str) -> None:
        """Spots the line with another design, as a variant. The setup's changes to its own design do not count."""
        values = {**self.setup.values(), **design_values(self.setup, path), **dict.fromkeys(DESIGN_CHANGES)}
        self.run_bar.start("spot", {key: value for key, value in values.items() if value is not None}, title)

    def _gives_terrain(self, layer: QgsMapLayer) -> bool:
        """Tells whether a layer could be terrain, and is not already something else."""
        others = (picker.sources for key, picker in self.pickers.items() if key != "TERRAIN")
        return gives_terrain(layer) and not any(layer.id() in sources for sources in others)

    def _show_survey_fields(self, values: Parameters) -> None:
        """Shows the field of levels for layers of points or contours, and the CRS for a survey's files."""
        project = self.setup.project
        sources = {key: [project.mapLayer(source) for source in values.get(key, [])] for key in SURVEY_KEYS}
        layers = [layer for key in ("POINTS", "CONTOURS") for layer in sources[key]]
        lacks_crs = any(layer is None or not layer.crs().isValid() for some in sources.values() for layer in some)
        for widget, is_shown in ((self.level_field, bool(layers)), (self.crs, lacks_crs or "SOURCE_CRS" in values)):
            widget.setVisible(is_shown)
            self._form.labelForField(widget).setVisible(is_shown)
            widget.blockSignals(True)
        if not self.level_field.hasFocus():
            self.level_field.clear()
            self.level_field.addItems(
                dict.fromkeys(n for layer in layers if layer is not None for n in layer.fields().names())
            )
            self.level_field.setCurrentIndex(-1)
            self.level_field.setEditText(values.get("LEVEL_FIELD", ""))
        self.crs.setCrs(QgsCoordinateReferenceSystem(values.get("SOURCE_CRS", "")))
        for widget in (self.level_field, self.crs):
            widget.blockSignals(False)

    def _other_options(self, values: Parameters) -> dict[str, str]:
        """Returns, in words, what the toolbox's dialogs have set that counts here and has no field here."""
        names = ["spot", "align", *(["terrain"] if values.keys() & set(SURVEY_KEYS) else [])]
        others = {key: value for key, value in values.items() if key not in ON_PAGE}
        if not others:
            return {}
        unit = name_and_unit(self.setup.design_path())[1]
        definitions = (
            d for algorithm in filter(None, map(find_algorithm, names)) for d in algorithm.parameterDefinitions()
        )
        return {d.name(): describe_value(d, others[d.name()], unit) for d in definitions if d.name() in others}

    def _on_picked(self, key: str, sources: list[str]) -> None:
        """Sets the sources, and unsets what was said of those that they replace."""
        self.run_bar.say("")
        project = self.setup.project
        if key == "TERRAIN":
            try:
                sort_terrain(sources, project)  # a file that is refused stays off the map
                chosen = sort_terrain(add_to_map(project, sources), project)
            except InputError as error:
                self.run_bar.say(str(error), "error")
                return
            before = self.setup.values()
            outdated = [] if chosen["DEM"] == before.get("DEM") else ["DEM_BAND", "DEM_UNITS"]
            if not any(source in before.get(name, []) for name in SURVEY_KEYS for source in chosen[name]):
                outdated += ["SOURCE_CRS", "LEVEL_FIELD", "LEVEL_UNITS", "POINT_ORDER"]
            self.setup.update(chosen, dict.fromkeys(outdated))
        elif key in ("OBSTACLES", "CROSSINGS"):
            self.setup.update({key: add_to_map(project, sources, key)})
        else:
            source = next(iter(add_to_map(project, sources, key)), None)
            self.setup.update({key: source}, {"ROUTE_ID": None} if key == "ROUTE" else {})

    def _on_level_field(self, text: str) -> None:
        self.setup.update({}, {"LEVEL_FIELD": text.strip()})

    def _on_crs(self, crs: QgsCoordinateReferenceSystem) -> None:
        self.setup.update({}, {"SOURCE_CRS": crs.authid() or crs.toWkt()})

    def _unset_options(self) -> None:
        self.setup.update({}, dict.fromkeys(self._other_options(self.setup.values())))


def _has_shape(shapes: tuple[QgsWkbTypes.GeometryType, ...]) -> Callable[[QgsMapLayer], bool]:
    return lambda layer: isinstance(layer, QgsVectorLayer) and layer.geometryType() in shapes


def _row(wide: QWidget, narrow: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    row.addWidget(wide, 1)
    row.addWidget(narrow)
    return row
