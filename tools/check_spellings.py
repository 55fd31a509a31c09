"""Finds Qt and QGIS names that would fail on the installed QGIS or on QGIS 4, which uses Qt 6.

Only names that start at an import are seen: ``Qt.DashLine`` is, ``self.Accepted`` is not. A name that is meant to
exist in some versions only is written with ``getattr``.
"""

from __future__ import annotations

import ast
import enum
import importlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

CHECKED = ("qgis.PyQt.", "qgis.core.", "qgis.gui.", "qgis.analysis.")
RENAMED_METHODS = {"exec_": "exec", "print_": "print"}


class Use(NamedTuple):
    path: Path
    line: int
    name: str


def imports(tree: ast.AST) -> Iterator[tuple[int, str, str]]:
    """Yields the line, local name and full name of everything imported absolutely."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                name = alias.name if alias.asname else alias.name.partition(".")[0]
                yield node.lineno, alias.asname or name, name
        elif isinstance(node, ast.ImportFrom) and not node.level:
            for alias in node.names:
                yield node.lineno, alias.asname or alias.name, f"{node.module}.{alias.name}"


def full_name(node: ast.expr, imported: dict[str, str]) -> str:
    if isinstance(node, ast.Attribute):
        return f"{full_name(node.value, imported)}.{node.attr}"
    return imported.get(node.id, "?") if isinstance(node, ast.Name) else "?"


def uses(path: Path) -> Iterator[Use]:
    """Yields every import and entire attribute chain in a file. A chain that starts elsewhere starts with ``?``."""
    tree = ast.parse(path.read_bytes(), str(path))
    imported = {}
    for line, local, name in imports(tree):
        imported[local] = name
        yield Use(path, line, name)
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    inner = {node.value for node in attributes}
    for node in attributes:
        if node not in inner:
            yield Use(path, node.lineno, full_name(node, imported))


def is_enum_member(value: object) -> bool:
    return isinstance(value, enum.Enum) or type(type(value)).__name__ == "enumtype"


def fault_on_installed_qgis(name: str) -> str | None:
    parts = name.split(".")
    depth = 3 if parts[1] == "PyQt" else 2
    try:
        value: object = importlib.import_module(".".join(parts[:depth]))
        for attribute in parts[depth:]:
            owner, value = value, getattr(value, attribute)
            # Qt's own enums are left to PyQt6, which knows the exceptions.
            if parts[1] != "PyQt" and is_enum_member(value) and owner is not type(value):
                return f"is an unscoped member of the enum {type(value).__qualname__}"
    except (AttributeError, ModuleNotFoundError):
        return "is not in the installed QGIS"
    return None


def missing_from_qt6(names: set[str]) -> set[str]:
    command = [sys.executable, "-I", str(Path(__file__).with_name("resolve_qt6.py"))]
    return set(subprocess.check_output(command, input="\n".join(names), text=True).split())


def fault(name: str, missing: set[str]) -> str | None:
    last = name.rpartition(".")[2]
    if name.startswith(("PyQt5", "PyQt6")):
        return "must come from qgis.PyQt"
    if last in RENAMED_METHODS:
        return f"is spelled {RENAMED_METHODS[last]} in Qt 6"
    if name in missing:
        return "is not in Qt 6"
    return fault_on_installed_qgis(name) if name.startswith(CHECKED) else None


def main(paths: list[Path]) -> int:
    files = [file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])]
    found = sorted({use for file in files for use in uses(file)})
    missing = missing_from_qt6({use.name for use in found if use.name.startswith("qgis.PyQt.")})
    faults = [(use, message) for use in found if (message := fault(use.name, missing))]
    for use, message in faults:
        print(f"{use.path}:{use.line}: {use.name.lstrip('?')} {message}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main([Path(argument) for argument in sys.argv[1:]]))
