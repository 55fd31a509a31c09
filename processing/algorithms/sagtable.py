"""towerspotter:sagtable: a design's tensions and sags at one ruling span."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSink,
    QgsWkbTypes,
)

from ..engine.errors import InputError
from ..engine.progress import SILENT
from ..engine.sagtable import SagRow, sag_table
from ..results.schema import REAL, TEXT, Column, ResultLayer
from ..results.write.destinations import destinations_of
from ..results.write.layer_writer import LayerWriter
from ..storage.layer_source import source_of
from .base import Algorithm, Parameters
from .parameters.design import add_design_parameters, design_from

TABLE = ResultLayer(
    "OUTPUT",
    "Sag table",
    QgsWkbTypes.Type.NoGeometry,
    (
        Column("case", TEXT, "Case"),
        Column("temp_c", REAL, "Temperature", "°C"),
        Column("tension_kn", REAL, "Horizontal tension", "kN"),
        Column("catenary", REAL, "Catenary constant", "{length}"),
        Column("sag", REAL, "Sag", "{length}"),
        Column("note", TEXT, "Note"),
    ),
)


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
        add_design_parameters(self, with_cost=False)
        self.add_number(
            "RULING_SPAN", "Ruling span", "In the design's unit. Empty means the design's ruling_span.", advanced=False
        )
        self.add(
            QgsProcessingParameterFeatureSink(
                TABLE.key, TABLE.title, QgsProcessing.SourceType.TypeVector, optional=True
            ),
            "A row for each case, with lengths in the design's unit.",
        )

    def gather(self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        self.inputs: dict[str, list[str]] = {}
        self.design = design_from(self, parameters, context, feedback, self.inputs)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        unit, conductor = self.design.unit, self.design.conductor
        span = self.length(parameters, "RULING_SPAN", context, unit, conductor and conductor.ruling_span)
        if span is None:
            raise InputError("The design has constants only, and so no ruling span of its own; set RULING_SPAN.")
        rows = sag_table(self.design, span)
        destination = self._write(rows, parameters, context)
        feedback.pushInfo(f"At a ruling span of {unit.show(span, 1)}:")
        for row in rows:
            feedback.pushInfo(self._describe(row))
        if conductor and max(row.tension or 0 for row in rows) > conductor.rated_strength_kn * 1000:
            feedback.pushWarning("At this span the tension is over rated_strength_kn; limit it with max_tension_pct.")
        return {"OUTPUT": destination}

    def _write(self, rows: Sequence[SagRow], parameters: Parameters, context: QgsProcessingContext) -> str:
        crs = QgsCoordinateReferenceSystem()
        inputs = {key: [source_of(text) for text in texts] for key, texts in self.inputs.items()}
        destinations = destinations_of(parameters, context, crs, inputs, {}, [TABLE])
        with closing(LayerWriter(context, destinations, crs)) as sinks:
            sinks.open()
            sinks.add(TABLE, map(self._build_feature, rows), SILENT)
            sinks.finish(SILENT)
            identifier = sinks.publish()[TABLE.key]
        if (layer := context.temporaryLayerStore().mapLayer(identifier)) is not None:
            for index, column in enumerate(TABLE.columns):
                layer.setFieldAlias(index, column.alias(self.design))
        return identifier

    def _build_feature(self, row: SagRow) -> QgsFeature:
        feature = QgsFeature(TABLE.fields())
        tension = None if row.tension is None else round(row.tension / 1000, 3)
        catenary, sag = (round(self.design.unit.from_metres(length), 3) for length in (row.catenary, row.sag))
        feature.setAttributes([row.case, row.temperature, tension, catenary, sag, row.note or None])
        return feature

    def _describe(self, row: SagRow) -> str:
        unit = self.design.unit
        state = "" if row.tension is None else f" at {row.temperature:g} °C, {row.tension / 1000:.2f} kN"
        note = f" ({row.note})" if row.note else ""
        return f"{row.case}{state}: catenary {unit.show(row.catenary)}, sag {unit.show(row.sag, 2)}{note}"
