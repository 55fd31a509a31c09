"""Finds whether a raster's numbers are heights at all, and in which unit."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from osgeo import osr
from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsRaster, QgsRasterDataProvider, QgsRasterLayer

from ...engine.errors import InputError
from ...engine.units import FOOT, METRE, US_FOOT, Unit
from ..crs.coordinates import crs_text
from ..crs.datum import metres_per_unit
from .raster_io import NUMBER_TYPES, gdal_dataset

SPELLINGS = (
    (r"m|met(er|re)s?|m ?a?m?sl|m ?asl|met(er|re)s? above .*", METRE),
    (r"us ?(survey)? ?(ft|foot|feet)|(ft|foot|feet) ?us( survey)?|survey (ft|foot|feet)", US_FOOT),
    (r"(int(l|ernational)? ?)?(ft|foot|feet)( int(l|ernational)?)?", FOOT),
    (r"dm|decimet(er|re)s?", Unit("dm", 0.1)),
    (r"cm|centimet(er|re)s?", Unit("cm", 0.01)),
    (r"mm|millimet(er|re)s?", Unit("mm", 0.001)),
)
CURE = "correct the unit in the file or, for the DEM, set DEM_UNITS"
WARP_LABELS = ("US survey foot", "foot")  # what GDAL calls the band of a raster whose vertical CRS was in feet
WARPED = (
    "but reprojecting a raster can turn its heights into metres and keep that label, and no vertical CRS confirms it. "
    "Compare a level that you know, and set DEM_UNITS to be sure"
)
NO_UNIT = ("", "unknown", "unspecified", "none")
PIXEL_TYPES = (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied)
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
    doubt: bool = False  # whether the user should be warned


def require_grid_of_numbers(layer: QgsRasterLayer, band: int, title: str) -> None:
    provider = layer.dataProvider()
    if not 1 <= band <= provider.bandCount():
        raise InputError(f"{title} has no band {band}; choose one from 1 to {provider.bandCount()}.")
    is_picture = provider.dataType(band) in PIXEL_TYPES or provider.colorInterpretation(band) in COLOURS
    if is_picture or layer.providerType() == "wms":
        raise InputError(f"{title} is a picture, with colours in place of heights; choose a raster of elevations.")
    if provider.dataType(band) not in NUMBER_TYPES:
        raise InputError(f"{title} holds a type of number that cannot be read as heights; convert it to Float32.")
    if provider.xSize() <= 0 or provider.ySize() <= 0:
        raise InputError(f"{title} has no grid of cells of its own; save it as a GeoTIFF and choose that.")


def looks_like_hillshade(provider: QgsRasterDataProvider, band: int) -> bool:
    """Returns whether the band can only hold the integers 0 to 255."""
    is_scaled = (provider.bandScale(band), provider.bandOffset(band)) != (1, 0)
    return provider.sourceDataType(band) == Qgis.DataType.Byte and not is_scaled


def height_unit(layer: QgsRasterLayer, band: int, dataset: Any, title: str, given: Unit | None) -> HeightUnit | None:
    """Returns the unit that the user gave, or else the one that the raster declares, if any."""
    try:
        declared = _declared_unit(layer, band, dataset, title)
    except InputError:
        if given is None:
            raise
        declared = None
    if given is None:
        return declared
    if declared and not same_unit(given, declared.unit):
        return HeightUnit(given, f"as DEM_UNITS says, although the raster itself says {declared.unit.name}", doubt=True)
    return HeightUnit(given, "as DEM_UNITS says")


def band_label(layer: QgsRasterLayer, band: int) -> str:
    """Returns the unit that the file writes on a band, as it is spelt there; empty if there is none."""
    dataset = gdal_dataset(layer)
    return str(dataset.GetRasterBand(band).GetUnitType()) if dataset and band <= dataset.RasterCount else ""


def guess_unit(crs: QgsCoordinateReferenceSystem) -> HeightUnit:
    reason = (
        "which is a guess, since neither its band nor a vertical CRS names a unit"
        f"{' (its eastings and northings are in feet, so its heights may well be)' if _is_in_feet(crs) else ''}; "
        "set DEM_UNITS to be sure"
    )
    return HeightUnit(METRE, reason, is_guess=True, doubt=True)


def _declared_unit(layer: QgsRasterLayer, band: int, dataset: Any, title: str) -> HeightUnit | None:
    """Returns the unit of the band or the vertical CRS. Never the horizontal unit: heights often differ from it."""
    assigned = layer.verticalCrs() if hasattr(layer, "verticalCrs") else layer.crs()  # QGIS 3.38 added the first
    systems = (crs for crs in (assigned, layer.crs()) if crs.isValid())
    from_crs = next(filter(None, (vertical_unit(crs_text(crs).removeprefix("WKT:")) for crs in systems)), None)
    word = ""
    if dataset and band <= dataset.RasterCount:
        from_crs = from_crs or vertical_unit(dataset.GetProjection())
        word = dataset.GetRasterBand(band).GetUnitType()
    plain = " ".join(re.sub(r"[-_()]", " ", word.replace(".", "")).lower().split())
    if plain in NO_UNIT:
        return HeightUnit(from_crs, "the unit of its vertical CRS") if from_crs else None
    unit = next((unit for pattern, unit in SPELLINGS if re.fullmatch(pattern, plain)), None)
    if unit is None:
        raise InputError(f"{title} gives its values in '{word}'; if they are heights, {CURE}.")
    if from_crs and not same_unit(unit, from_crs):
        raise InputError(
            f"{title} has heights in {unit.name} by its band but in {from_crs.name} by its vertical CRS; {CURE}."
        )
    reason = f"as its band says ('{word}')"
    if not from_crs and same_unit(unit, FOOT) and (word in WARP_LABELS or not _is_in_feet(layer.crs())):
        return HeightUnit(unit, f"{reason}; {WARPED}", doubt=True)
    return HeightUnit(unit, reason)


def _is_in_feet(crs: QgsCoordinateReferenceSystem) -> bool:
    return not crs.isGeographic() and same_unit(Unit("", metres_per_unit(crs_text(crs))), FOOT)


def same_unit(one: Unit, other: Unit) -> bool:
    """Returns whether two units are one, as the two feet are taken to be: they differ by 2 mm in 1,000 m."""
    return abs(one.metres / other.metres - 1) < 1e-4


def vertical_unit(definition: str) -> Unit | None:
    """Returns the unit of the heights in a CRS, if it has a vertical part."""
    crs = osr.SpatialReference()
    try:
        if not definition or crs.SetFromUserInput(definition) or not crs.IsVertical():
            return None
    except RuntimeError:
        return None
    metres = crs.GetTargetLinearUnits("VERT_CS")
    known = (unit for _, unit in SPELLINGS if abs(unit.metres - metres) < 1e-9)
    return next(known, Unit(f"units of {metres:g} m", metres))
