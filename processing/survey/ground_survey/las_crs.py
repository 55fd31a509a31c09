"""The CRS of a LAS file, and the unit of its heights, from its WKT or its GeoTIFF keys."""

from __future__ import annotations

import re
import struct
import uuid

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...engine.units import FOOT, METRE, US_FOOT, Unit
from ..crs.coordinates import crs_text
from ..crs.datum import metres_per_unit
from ..terrain.height_units import vertical_unit

WKT, KEYS, DOUBLES, TEXTS = 2112, 34735, 34736, 34737  # the ids of the records; the last three are TIFF tags too
VERTICAL_CRS, VERTICAL_UNIT = 4096, 4099  # GeoTIFF keys
UNIT_CODES = {9001: METRE, 9002: FOOT, 9003: US_FOOT}
TEXT, SHORT, DOUBLE = 2, 3, 12  # TIFF types
_LAST_CODE = re.compile(r",\s*(AUTHORITY|ID)\[[^][]*\]\s*\]$")


def read_las_crs(records: dict[int, bytes]) -> tuple[QgsCoordinateReferenceSystem, Unit | None]:
    """Returns the CRS, invalid if there is none, and the unit of the heights if the file names one."""
    data = records.get(KEYS, b"")
    keys = np.frombuffer(data[: len(data) // 8 * 8], "<u2").reshape(-1, 4)[1:]
    keys = keys[keys[:, 0] > 0]  # some writers pad the list
    values = {key: value for key, where, _, value in keys.tolist() if not where}
    wkt = records.get(WKT, b"").partition(b"\0")[0].decode("utf-8", "replace").strip()
    crs = _read_wkt(wkt)
    if not crs.isValid() and len(keys):
        crs = _read_wkt(_wkt_from_keys(keys[keys[:, 0] < VERTICAL_CRS], records))
    unit = vertical_unit(wkt) or UNIT_CODES.get(values.get(VERTICAL_UNIT, 0))
    if unit is None and 0 < values.get(VERTICAL_CRS, 0) < 32767:
        unit = vertical_unit(f"EPSG:{values[VERTICAL_CRS]}")
    return crs, unit


def _read_wkt(wkt: str) -> QgsCoordinateReferenceSystem:
    """Reads a CRS by what it spells out. QGIS would go by its code, which surveys in feet often borrow from metres."""
    crs, spelt = (QgsCoordinateReferenceSystem.fromWkt(text) for text in (wkt, _LAST_CODE.sub("]", wkt)))
    return spelt if crs.isValid() and abs(metres_per_unit(wkt) - metres_per_unit(crs_text(crs))) > 1e-9 else crs


def _wkt_from_keys(keys: np.ndarray, records: dict[int, bytes]) -> str:
    """Has GDAL read the keys, in a TIFF of one pixel: it knows every projection, and how a unit overrides a code."""
    sizes = {256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 279: 1}  # width, height, bits, grey, the pixel's place and length
    tags = [(tag, SHORT, 1, struct.pack("<H", value)) for tag, value in sizes.items()]
    directory = np.vstack([[1, 1, 0, len(keys)], keys]).astype("<u2")
    tags.append((KEYS, SHORT, directory.size, directory.tobytes()))
    if doubles := records.get(DOUBLES):
        tags.append((DOUBLES, DOUBLE, len(doubles) // 8, doubles))
    if texts := records.get(TEXTS):
        tags.append((TEXTS, TEXT, len(texts) + 1, texts.replace(b"\0", b"|") + b"\0"))
    start = 10 + 2 + 12 * len(tags) + 4
    entries, values = b"", b""
    for tag, kind, count, data in tags:
        is_inline = len(data) <= 4
        entries += struct.pack(
            "<HHI4s", tag, kind, count, data if is_inline else struct.pack("<I", start + len(values))
        )
        values += b"" if is_inline else data
    path = f"/vsimem/tower_spotter_{uuid.uuid4().hex}.tif"
    gdal.FileFromMemBuffer(path, struct.pack("<2sHI2xH", b"II", 42, 10, len(tags)) + entries + bytes(4) + values)
    gdal.PushErrorHandler("CPLQuietErrorHandler")  # it warns where the keys override their code
    try:
        dataset = gdal.Open(path)
        return str(dataset.GetProjection()) if dataset else ""
    except RuntimeError:
        return ""
    finally:
        dataset = None
        gdal.PopErrorHandler()
        gdal.Unlink(path)
