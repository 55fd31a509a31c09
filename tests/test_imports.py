"""Imports point one way, from the plugin down to the engine."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
ORDER = [
    *("engine", "storage", "survey", "route_result", "pipeline", "routing"),
    *("results", "documents", "algorithms", "provider", "plugin"),
]


def layer_of(parts):
    return parts[0] if parts[0] == "plugin" else parts[1].removesuffix(".py")


def imported_layers(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = [*package[: len(package) - node.level + 1], *(node.module.split(".") if node.module else ())]
            yield from (layer_of([*module, alias.name]) for alias in node.names)


@pytest.mark.parametrize("folder", ["processing", "plugin"])
def test_no_module_imports_from_a_layer_above_its_own(folder):
    paths = [path for path in (ROOT / folder).rglob("*.py") if path != ROOT / "processing" / "__init__.py"]
    wrong = [
        (str(path.relative_to(ROOT)), layer)
        for path in paths
        for layer in imported_layers(path)
        if ORDER.index(layer) > ORDER.index(layer_of(path.relative_to(ROOT).parts))
    ]
    assert paths
    assert wrong == []
