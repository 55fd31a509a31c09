"""towerspotter:sagtable: a design's tensions and sags at one ruling span."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSink,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ..engine.errors import InputError
from ..engine.sagtable import SagRow, sag_table
from ..outputs.sources import file_of
from .base import Algorithm, Parameters
from .design_parameters import add_design_parameters, design_from
from .destinations import require_free


class SagTable(Algorithm):
    NAME = "sagtable"
    TITLE = "Sag and tension table"
    ICON = "sagtable.svg"
    SUMMARY = "Lists a design's tensions, catenary constants and sags at a ruling span."
    HELP = (
        "Lists the horizontal tension, the catenary constant and the sag of one level span, the ruling span. The "
        "conductor is strung as tight as the design's everyday and loaded limits both allow.\n"
        "<b>hot</b> is the greatest sag in still air, on which clearance is judged: the hottest case, or the iced one "
        "if that hangs lower. <b>cold</b> is the case on which weight spans are judged. <b>loaded</b> has the design's "
        "ice and wind; its sag lies in the swung plane. <b>stringing</b> is the bare conductor from -10 to 40 °C, "
        "before creep.\n"
        "A design that gives only catenary constants has just the hot and cold rows, without tensions."
    )
    TAGS = ("sag", "tension", "conductor", "stringing", "catenary")

    def initAlgorithm(self, config: Any = None) -> None:
        add_design_parameters(self)
        self.add_number(
            "RULING_SPAN", "Ruling span", "In the design's unit. Empty means the design's ruling_span.", advanced=False
        )
        self.add(
            QgsProcessingParameterFeatureSink("OUTPUT", "Sag table", QgsProcessing.SourceType.TypeVector),
            "A row for each case, with lengths in the design's unit.",
        )

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        inputs: dict[str, list[str]] = {}
        self.design = design_from(self, parameters, context, feedback, inputs)
        if output := file_of(self.parameterAsOutputLayer(parameters, "OUTPUT", QgsProcessingContext())):
            require_free({"OUTPUT": output}, {key: list(filter(None, map(file_of, inputs[key]))) for key in inputs})

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        unit, conductor = self.design.unit, self.design.conductor
        span = self.length(parameters, "RULING_SPAN", context, unit, conductor and conductor.ruling_span)
        if span is None:
            raise InputError("The design has constants only, and so no ruling span of its own; set RULING_SPAN.")
        rows = sag_table(self.design, span)
        fields = self._fields()
        sink, destination = self.parameterAsSink(
            parameters, "OUTPUT", context, fields, QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem()
        )
        if sink is None:
            raise InputError("OUTPUT is empty; choose a file or a temporary layer.")
        feedback.pushInfo(f"At a ruling span of {unit.show(span, 1)}:")
        for row in rows:
            feature = QgsFeature(fields)
            tension = None if row.tension is None else round(row.tension / 1000, 3)
            catenary, sag = (round(unit.from_metres(length), 3) for length in (row.catenary, row.sag))
            feature.setAttributes([row.case, row.temperature, tension, catenary, sag, row.note or None])
            if not sink.addFeature(feature):
                raise InputError(f"{destination} cannot be written; choose another file.")
            feedback.pushInfo(self._in_words(row))
        if conductor and max(row.tension or 0 for row in rows) > conductor.rated_strength_kn * 1000:
            feedback.pushWarning("At this span the tension is over rated_strength_kn; limit it with max_tension_pct.")
        return {"OUTPUT": destination}

    def _fields(self) -> QgsFields:
        fields, unit = QgsFields(), self.design.unit.name
        for name, kind, alias in (
            ("case", QVariant.String, "Case"),
            ("temp_c", QVariant.Double, "Temperature (°C)"),
            ("tension_kn", QVariant.Double, "Horizontal tension (kN)"),
            ("catenary", QVariant.Double, f"Catenary constant ({unit})"),
            ("sag", QVariant.Double, f"Sag ({unit})"),
            ("note", QVariant.String, "Note"),
        ):
            field = QgsField(name, kind)
            field.setAlias(alias)
            fields.append(field)
        return fields

    def _in_words(self, row: SagRow) -> str:
        unit = self.design.unit
        state = "" if row.tension is None else f" at {row.temperature:g} °C, {row.tension / 1000:.2f} kN"
        note = f" ({row.note})" if row.note else ""
        return f"{row.case}{state}: catenary {unit.show(row.catenary)}, sag {unit.show(row.sag, 2)}{note}"
