"""Whether a raster's numbers are heights at all, and in which unit."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from osgeo import osr
from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsRaster, QgsRasterDataProvider, QgsRasterLayer

from ..engine.errors import InputError
from ..engine.units import FOOT, METRE, US_FOOT, Unit
from .readers import NUMBER_TYPES

SPELLINGS = (
    (r"m|met(er|re)s?|m ?a?m?sl|m ?asl|met(er|re)s? above .*", METRE),
    (r"us ?(survey)? ?(ft|foot|feet)|(ft|foot|feet) ?us( survey)?|survey (ft|foot|feet)", US_FOOT),
    (r"(int(l|ernational)? ?)?(ft|foot|feet)( int(l|ernational)?)?", FOOT),
    (r"dm|decimet(er|re)s?", Unit("dm", 0.1)),
    (r"cm|centimet(er|re)s?", Unit("cm", 0.01)),
    (r"mm|millimet(er|re)s?", Unit("mm", 0.001)),
)
NO_UNIT = ("", "unknown", "unspecified", "none")
COLOURS = (
    QgsRaster.ColorInterpretation.RedBand,
    QgsRaster.ColorInterpretation.GreenBand,
    QgsRaster.ColorInterpretation.BlueBand,
    QgsRaster.ColorInterpretation.AlphaBand,
)


class HeightUnit(NamedTuple):
    unit: Unit
    reason: str  # completes "heights are taken in m, ..."
    is_guess: bool = False


GUESS = HeightUnit(METRE, "which is a guess: neither the band nor a vertical CRS names a unit", True)


def require_grid_of_numbers(layer: QgsRasterLayer, band: int, title: str) -> None:
    provider = layer.dataProvider()
    if not 1 <= band <= provider.bandCount():
        raise InputError(f"{title} has no band {band}; choose one from 1 to {provider.bandCount()}.")
    is_picture = provider.dataType(band) not in NUMBER_TYPES or provider.colorInterpretation(band) in COLOURS
    if is_picture or layer.providerType() == "wms":
        raise InputError(f"{title} is a picture, with colours in place of heights; choose a raster of elevations.")
    if provider.xSize() <= 0 or provider.ySize() <= 0:
        raise InputError(f"{title} has no grid of cells of its own; save it as a GeoTIFF and choose that.")


def looks_like_hillshade(provider: QgsRasterDataProvider, band: int) -> bool:
    """Whether the band can only hold the whole numbers 0 to 255."""
    is_scaled = (provider.bandScale(band), provider.bandOffset(band)) != (1, 0)
    return provider.sourceDataType(band) == Qgis.DataType.Byte and not is_scaled


def declared_unit(layer: QgsRasterLayer, band: int, dataset: Any, title: str) -> HeightUnit | None:
    """What the band or the vertical CRS says. Never the horizontal unit: heights often differ from it."""
    from_crs = _vertical_unit(layer.crs().toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))
    word = ""
    if dataset and band <= dataset.RasterCount:
        from_crs = from_crs or _vertical_unit(dataset.GetProjection())
        word = dataset.GetRasterBand(band).GetUnitType()
    plain = " ".join(re.sub(r"[-_()]", " ", word.replace(".", "")).lower().split())
    if plain in NO_UNIT:
        return HeightUnit(from_crs, "the unit of its vertical CRS") if from_crs else None
    unit = next((unit for pattern, unit in SPELLINGS if re.fullmatch(pattern, plain)), None)
    if unit is None:
        raise InputError(f"{title} gives its values in '{word}'; if they are heights, set DEM_UNITS to their unit.")
    if from_crs and not same_unit(unit, from_crs):
        raise InputError(
            f"{title} has heights in {unit.name} by its band but in {from_crs.name} by its vertical CRS; "
            "set DEM_UNITS to the right one."
        )
    return HeightUnit(unit, f"as its band says ('{word}')")


def same_unit(one: Unit, other: Unit) -> bool:
    """The two feet count as one: they differ by 2 mm in 1,000 m."""
    return abs(one.metres / other.metres - 1) < 1e-4


def _vertical_unit(wkt: str) -> Unit | None:
    crs = osr.SpatialReference()
    try:
        if not wkt or crs.ImportFromWkt(wkt) or not crs.IsVertical():
            return None
    except RuntimeError:
        return None
    metres = crs.GetTargetLinearUnits("VERT_CS")
    known = (unit for _, unit in SPELLINGS if abs(unit.metres - metres) < 1e-9)
    return next(known, Unit(f"units of {metres:g} m", metres))
