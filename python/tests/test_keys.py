import json
import subprocess
import sys
import typing

import pytest

import radpn


def typed_keys(hint):
    """Every path of keys that a type allows."""
    if typing.is_typeddict(hint):
        hints = typing.get_type_hints(hint)
        return {(key, *rest) for key, value in hints.items() for rest in {(), *typed_keys(value)}}
    return {path for part in typing.get_args(hint) if not isinstance(part, list) for path in typed_keys(part)}


def schema_keys(node, whole):
    if not isinstance(node, dict | list):
        return set()
    if isinstance(node, dict) and "$ref" in node:
        return schema_keys(whole["$defs"][node["$ref"].rpartition("/")[2]], whole)
    if isinstance(node, dict) and "properties" in node:
        return {(key, *rest) for key, value in node["properties"].items() for rest in {(), *schema_keys(value, whole)}}
    parts = node.values() if isinstance(node, dict) else node
    return {path for part in parts for path in schema_keys(part, whole)}


def test_the_types_have_the_keys_of_the_schema():
    schema = json.loads(subprocess.check_output([sys.executable, "-m", "radpn", "schema"]))
    assert typed_keys(radpn.keys.Problem) == schema_keys(schema, schema) - {("$schema",)}


def test_a_warning_has_a_kind_wherever_it_appears(box):
    box["material"].append({"box": [[2, 3], [2, 3]], "heat_capacity": 1.0})
    for call in (radpn.run, radpn.check, radpn.Stepper):
        with pytest.warns(radpn.RunWarning) as caught:
            outcome = call(box)
        kinds = outcome.warning_kinds if call is radpn.check else outcome.summary["warning_kinds"]
        assert [warning.message.kind for warning in caught] == kinds == ["unused_material"]
