"""Reads ``qgis.PyQt`` names, one a line, and prints those that PyQt6 lacks.

A process of its own, because Qt 5 and Qt 6 cannot share one.
"""

import importlib
import sys
from functools import reduce

# Qt 5 names that QGIS 4's ``qgis.PyQt`` puts back.
VARIANT_TYPES = "Bool ByteArray Date DateTime Double Int Invalid List LongLong Map String StringList Time Type"
RESTORED = (
    *(f"QtCore.QVariant.{name}." for name in VARIANT_TYPES.split()),
    "QtCore.NULL.",
    "QtWidgets.QAction.",
    "QtWidgets.QActionGroup.",
    "QtWidgets.QShortcut.",
)


def exists(name: str) -> bool:
    path = name.removeprefix("qgis.PyQt.")
    if f"{path}.".startswith(RESTORED):
        return True
    module, *attributes = path.split(".")
    try:
        reduce(getattr, attributes, importlib.import_module(f"PyQt6.{module}"))
    except (AttributeError, ModuleNotFoundError):
        return False
    return True


if __name__ == "__main__":
    for line in sys.stdin.read().split():
        if not exists(line):
            print(line)
