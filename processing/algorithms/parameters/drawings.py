"""The parameters of the sheets: paper and scales, the plan's layers, and the title block that a project remembers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProject,
)

from ...documents.sheets import PAGES, SheetFormat, TitleBlock, propose_format, read_logo
from ...engine.errors import InputError
from ...results.record import Record
from ..base import Algorithm, Parameters

USUAL = SheetFormat()
SCALES = {  # label, default, help
    "HORIZONTAL_SCALE": ("Horizontal scale, 1 to", USUAL.along, "Of the sheets' profile and plan."),
    "VERTICAL_SCALE": ("Vertical scale, 1 to", USUAL.up, "If a span does not fit, all of its route's sheets get less."),
}
TITLE_TEXTS = {
    "PROJECT": "Project",
    "CLIENT": "Client",
    "DRAWING_NUMBER": "Drawing number",
    "REVISION": "Revision",
    "DRAWN_BY": "Drawn by",
    "CHECKED_BY": "Checked by",
}
TITLE_HELP = "For the title block. The project remembers it."
SCOPE, GROUP = "TowerSpotter", "title_block"  # where in the project


def add_sheet_parameters(algorithm: Algorithm) -> None:
    algorithm.add_choice("PAGE_SIZE", "Page size", "Of the sheets, in landscape.", list(PAGES), USUAL.page, False)
    for name, (label, default, help_text) in SCALES.items():
        kind = QgsProcessingParameterNumber.Type.Integer
        algorithm.add(QgsProcessingParameterNumber(name, label, kind, default), help_text)


def add_title_parameters(algorithm: Algorithm) -> None:
    """Adds the plan's layers and the title block."""
    any_layer = QgsProcessing.SourceType.TypeMapLayer
    algorithm.add(
        QgsProcessingParameterMultipleLayers("MAP_LAYERS", "Layers for the plan", any_layer, optional=True),
        "Drawn in their own styles, imagery too. Empty means the obstacles, crossings and zones of the run.",
    )
    for name, label in TITLE_TEXTS.items():
        algorithm.add(QgsProcessingParameterString(name, label, optional=True), TITLE_HELP)
    pictures = "Pictures (*.png *.jpg *.jpeg *.svg *.PNG *.JPG);;All files (*.*)"
    algorithm.add(QgsProcessingParameterFile("LOGO", "Logo", optional=True, fileFilter=pictures), TITLE_HELP)


def sheet_format_from(algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext) -> SheetFormat:
    typed = {name: algorithm.number(parameters, name, context) for name in SCALES}
    along, up = (SCALES[name][1] if value is None else value for name, value in typed.items())
    return SheetFormat(algorithm.choice(parameters, "PAGE_SIZE", context), along, up)


def proposed_scales(record: Record) -> dict[str, Any]:
    """Returns the paper and scales that suit a result, by parameter name; nothing if it has no span."""
    routes = [route.summary for route in record.routes if route.summary.length and route.summary.towers > 1]
    if not routes:
        return {}
    lengths = [route.length or 0.0 for route in routes]
    usual_span = sum(lengths) / sum(route.towers - 1 for route in routes)
    proposal = propose_format(max(lengths), usual_span, record.design.unit)
    return {"PAGE_SIZE": proposal.page, "HORIZONTAL_SCALE": proposal.along, "VERTICAL_SCALE": proposal.up}


def map_layers_from(algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext) -> list[QgsMapLayer]:
    given = parameters.get("MAP_LAYERS") or []
    layers = algorithm.parameterAsLayerList(parameters, "MAP_LAYERS", context) if given else []
    # QGIS leaves out a layer that it cannot open, without a word.
    if len(layers) < (len(given) if isinstance(given, list) else 1) or not all(x.isValid() for x in layers):
        raise InputError("One of MAP_LAYERS cannot be opened; check each.")
    for layer in layers:
        if layer.isSpatial() and not layer.crs().isValid():
            raise InputError(f"'{layer.name()}' of MAP_LAYERS has no CRS, so its place is unknown; assign one.")
    return [layer for layer in layers if layer.isSpatial()]


def title_values_from(algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext) -> dict[str, str]:
    """Returns the title block by parameter name. One that a script leaves out is as the project remembers it."""
    values = remembered_title(context.project())
    if "LOGO" in values and not Path(values["LOGO"]).is_file():
        del values["LOGO"]
    for name in (name for name in (*TITLE_TEXTS, "LOGO") if name in parameters):
        is_empty = parameters[name] is None
        values[name] = "" if is_empty else algorithm.parameterAsString(parameters, name, context).strip()
    if values.get("LOGO"):
        values["LOGO"] = str(Path(values["LOGO"]).absolute())
    return values


def title_block_of(values: dict[str, str], line: str) -> TitleBlock:
    logo = read_logo(Path(values["LOGO"])) if values.get("LOGO") else None
    return TitleBlock(**{name.lower(): values.get(name, "") for name in TITLE_TEXTS}, logo=logo, line=line)


def remembered_title(project: QgsProject | None) -> dict[str, str]:
    """Returns the parts of the title block that a project holds, by parameter name."""
    if project is None:
        return {}
    values = {name: text for name in (*TITLE_TEXTS, "LOGO") if (text := project.readEntry(SCOPE, f"{GROUP}/{name}")[0])}
    if "LOGO" in values:
        values["LOGO"] = project.readPath(values["LOGO"])
    return values


def remember_title(project: QgsProject, values: dict[str, str]) -> None:
    """Keeps a title block in the project, with the logo's path relative to it. An unchanged one leaves it saved."""
    before = remembered_title(project)
    for name, text in values.items():
        if text != before.get(name, ""):
            project.writeEntry(SCOPE, f"{GROUP}/{name}", project.writePath(text) if name == "LOGO" and text else text)
