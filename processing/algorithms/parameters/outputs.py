"""The outputs of every algorithm that makes a result."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
)

from ...results.schema import EASEMENT, PROBLEMS, PROFILE, SPANS, SUMMARY, TOWERS
from ...results.write.destinations import RESULT
from ..base import Algorithm

POINTS, LINES = QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorLine
OUTPUTS = (
    (TOWERS, POINTS, "A point on the ground for each tower, with its type, height, cost and spans."),
    (SPANS, LINES, "The hot conductor of each span in 3D, with its sag and its least margin over the clearance."),
    (PROFILE, POINTS, "The elevation points. Keep it: reviewing and exporting read the ground from it."),
    (PROBLEMS, LINES, "Each part of a route that has no layout, breaks a rule or needs a look, and why."),
    (SUMMARY, LINES, "Each route with its status, cost and rank."),
)


def add_result_outputs(algorithm: Algorithm) -> None:
    """Adds the outputs. All are optional, so that a script pays only for those it names."""
    algorithm.add(
        QgsProcessingParameterFileDestination(
            RESULT, "Whole result in one file", "GeoPackage (*.gpkg)", None, True, False
        ),
        "A GeoPackage that takes every layer, their styles and the run's record. Alone, anywhere, it opens for review "
        "and export. Its tables are loaded in place of the temporary layers below.",
    )
    for role, kind, help_text in OUTPUTS:
        algorithm.add(QgsProcessingParameterFeatureSink(role.key, role.title, kind, optional=True), help_text)
    polygons = QgsProcessing.SourceType.TypeVectorPolygon
    algorithm.add(
        QgsProcessingParameterFeatureSink(EASEMENT.key, EASEMENT.title, polygons, None, True, False),
        "For each span, the land within the obstacle clearance of its swung conductors, with its width and area.",
    )
    algorithm.add(
        QgsProcessingParameterFileDestination("REPORT", "Report", "HTML files (*.html)", optional=True),
        "One HTML file: the routes compared, problems, quantities, design values and each route's profile.",
    )
    algorithm.addOutput(QgsProcessingOutputNumber("TOTAL_COST", "Total cost of the complete routes"))
    algorithm.addOutput(QgsProcessingOutputNumber("GRAND_TOTAL", "That cost, and the cost of the routes' length"))
    algorithm.addOutput(QgsProcessingOutputNumber("TOWER_COUNT", "Number of towers"))
    algorithm.addOutput(QgsProcessingOutputNumber("FAILED_ROUTES", "Number of routes whose status is not ok"))
