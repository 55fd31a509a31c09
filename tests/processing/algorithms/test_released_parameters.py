"""Scripts and models that were written against the first release still fit the algorithms."""

import json
from pathlib import Path

from qgis.core import QgsProcessingParameterDefinition

RELEASED = json.loads((Path(__file__).parents[2] / "released" / "algorithms.json").read_text())


def is_optional(parameter):
    return bool(parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional)


def test_every_released_parameter_and_output_keeps_its_type_and_default(provider):
    for key, (kind, *rest) in RELEASED.items():
        algorithm, name = key.replace(">", ".").split(".")
        if ">" in key:
            assert provider.algorithm(algorithm).outputDefinition(name).type() == kind, key
        else:
            parameter = provider.algorithm(algorithm).parameterDefinition(name)
            assert (parameter.type(), str(parameter.defaultValue())) == (kind, rest[0]), key
            assert is_optional(parameter) or not rest[1], key


def test_every_new_parameter_of_a_released_algorithm_is_optional(provider):
    """QGIS calls a model invalid that lacks a mandatory parameter, even one with a default."""
    for name in {key.split(".")[0] for key in RELEASED if "." in key}:
        new = [p for p in provider.algorithm(name).parameterDefinitions() if f"{name}.{p.name()}" not in RELEASED]
        assert [parameter.name() for parameter in new if not is_optional(parameter)] == []
