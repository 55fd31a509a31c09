"""The parameters that choose a line design and change its values."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFile,
    QgsVectorLayer,
)

from ...engine.curves import CURVES
from ...engine.design import HEIGHT_MEANING, OVERRIDES, Design
from ...engine.design_fields import MONEY, settings_of
from ...engine.files.catalogue import read_table
from ...engine.files.design_file import DEFAULT_PRESET, PRESETS, preset_path, read_design
from ...engine.files.encodings import Warn
from ...engine.files.table import Table
from ..base import Algorithm, Parameters
from .tables import TableParameter, find_table, is_spreadsheet, table_of


def add_design_parameters(algorithm: Algorithm, with_cost: bool = True) -> None:
    algorithm.add_choice(
        "DESIGN",
        "Line design",
        "A preset's rules, conductor and towers. Its costs are only a guide. The us- presets are in feet.",
        PRESETS,
        DEFAULT_PRESET,
        advanced=False,
    )
    algorithm.add(
        QgsProcessingParameterFile(
            "DESIGN_FILE",
            "Design file (replaces the preset)",
            optional=True,
            fileFilter="Line designs (*.ini);;All files (*)",
        ),
        "An INI file of your own, as the design editor saves it.",
    )
    algorithm.add(
        TableParameter(
            "CATALOGUE", "Tower catalogue (replaces the design's)", [QgsProcessing.SourceType.TypeVector], optional=True
        ),
        f"A table with the columns name, kind, height, cost and max_angle. The height is {HEIGHT_MEANING}.",
        advanced=True,
    )
    for key, setting in OVERRIDES.items():
        unit = " In the design's unit." if setting.is_length else ""
        help_text = f"{setting.help}{unit} Empty means the design's own."
        algorithm.add_number(key.upper(), setting.label, help_text, unit=setting.unit)
    if with_cost:
        setting = settings_of(Design)["cost_per_km"]
        algorithm.add_number("COST_PER_KM", setting.label, f"{setting.help} Empty means the design's own.", unit=MONEY)
    algorithm.add_choice(
        "CURVE", "Conductor curve", "The true catenary, or the 1967 paper's parabola.", list(CURVES), "catenary"
    )


def design_from(
    algorithm: Algorithm,
    parameters: Parameters,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
    inputs: dict[str, list[str]] | None = None,
) -> Design:
    """Returns the chosen design, and enters its sources in `inputs`. It touches layers: call it in the main thread."""
    read = {} if inputs is None else inputs
    typed = {key: algorithm.number(parameters, key.upper(), context) for key in OVERRIDES}
    file = algorithm.parameterAsFile(parameters, "DESIGN_FILE", context)
    read["DESIGN_FILE"] = [file or str(preset_path(algorithm.choice(parameters, "DESIGN", context)))]

    def open_table(source: str, warn: Warn) -> Table:
        read["CATALOGUE"] = [source]
        return open_catalogue(source, warn)

    catalogue = find_table(algorithm, parameters, "CATALOGUE", context)
    if isinstance(catalogue, QgsVectorLayer):
        read["CATALOGUE"], catalogue = [catalogue.source()], table_of(catalogue)
    design = read_design(
        read["DESIGN_FILE"][0],
        values={key: value for key, value in typed.items() if value is not None},
        catalogue=catalogue,
        curve=algorithm.choice(parameters, "CURVE", context),
        warn=feedback.pushWarning,
        open_table=open_table,
    )
    if (cost_per_km := algorithm.number(parameters, "COST_PER_KM", context)) is not None:
        design = replace(design, cost_per_km=cost_per_km)
    unit, heights = design.unit, [tower.height for tower in design.catalogue]
    feedback.pushInfo(
        f"Design: {design.name}, with {len(heights)} tower types from {unit.number(min(heights), 2)} to "
        f"{unit.show(max(heights), 2)} high. Every length is in {unit.name}."
    )
    for key in ("catenary", "catenary_cold"):
        if design.conductor and typed[key] is not None:
            feedback.pushWarning(f"{key.upper()} replaces the conductor's own constant, whatever the ruling span.")
    return design


def open_catalogue(source: str, warn: Warn) -> Table:
    path = Path(source.partition("|")[0])
    if not is_spreadsheet(source) and path.is_file():
        layer = QgsVectorLayer(source, path.name, "ogr")
        if layer.isValid():
            return table_of(layer)
    return read_table(source, warn)
