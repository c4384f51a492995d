"""The JSON Schema of model files, with which an editor completes and checks keys."""

import warnings
from typing import Any

from pydantic.json_schema import PydanticJsonSchemaWarning, models_json_schema

from cbmlab.files.models.documents import FORMAT
from cbmlab.files.models.table_files import RegisterFile
from sim.model.displays import FIELDS_HEADING
from sim.model.graph import StateGraph
from sim.model.laws import FAMILIES
from sim.model.selective import Schedule, Selective
from sim.model.spec import Spec
from sim.model.study import Goal, Label
from sim.model.system import Model

KINDS: dict[str, type[Spec]] = {
    "system": Model,
    "state-graph": StateGraph,
    "selective": Selective,
    "schedule": Schedule,
}

Schema = dict[str, Any]

_FORMULA = r"\$[A-Za-z_]|[0-9.)] *[-+*/^]"


def model_file_schema() -> Schema:
    """Return the schema. It requires no key but `format`, since an included file may supply the rest."""
    specs: list[type[Spec]] = [*KINDS.values(), Goal, Label, RegisterFile]
    with warnings.catch_warnings(action="ignore", category=PydanticJsonSchemaWarning):  # of defaults, dropped below
        tables = models_json_schema([(spec, "validation") for spec in specs])[1]["$defs"]
    tables = _simplified(tables)
    goal = tables["Goal"]
    goal["additionalProperties"] = goal["properties"].pop("decisions")["additionalProperties"]
    tables["Range"]["properties"]["each"] = {"enum": ["tag", "type"], "description": "One decision for each of these."}
    for name in ("Sheet", "RegisterFile"):
        _also_allow(tables[name]["properties"], "columns", {"type": "object"})
    _also_allow(tables["DemandProfile"]["properties"], "profile", {"type": "object"})
    _also_allow(tables["Access"]["properties"], "series", {"type": "object"})
    for name in ("Selective", "Schedule"):
        _also_allow(tables[name]["properties"], "components", {"type": "string"}, {"required": ["file"]})
    for table in tables.values():
        for key in table["properties"]:
            _also_allow(table["properties"], key, {"$ref": "#/$defs/Formula"})
    for kind, spec in KINDS.items():
        tables[spec.__name__]["properties"] |= _file_keys(kind)
    for name in ("Model", "Selective", "Schedule"):
        tables[name]["properties"]["register"] = {"anyOf": [{"type": "string"}, {"$ref": "#/$defs/RegisterFile"}]}
        tables[name]["properties"] |= {key: tables["Model"]["properties"][key] for key in ("start", "currency")}
    _also_allow(tables, "Effect", {"enum": ["new", "minimal"]})
    tables["Formula"] = {"type": "string", "pattern": _FORMULA, "description": "A $parameter or a formula."}
    tables["Distribution"] = _law_schema()
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "cbmlab model file",
        "required": ["format"],
        "anyOf": [{"$ref": f"#/$defs/{spec.__name__}"} for spec in KINDS.values()],
        "$defs": tables,
    }


def _file_keys(kind: str) -> Schema:
    return {
        "format": {"const": FORMAT, "description": "The version of the file format."},
        "kind": {"const": kind},
        "include": {"type": ["array", "string"], "description": "Files whose tables this one adds to and overrides."},
        "parameters": {"type": "object", "description": 'Named values; "$name" stands for one anywhere below.'},
        "labels": {
            "type": "object",
            "additionalProperties": {"anyOf": [{"type": "string"}, {"$ref": "#/$defs/Label"}]},
        },
        "optimize": {"$ref": "#/$defs/Goal"},
        "uncertainty": {"type": "object", "description": "The covariance of fitted values, written by cbmlab fit."},
    }


def _law_schema() -> Schema:
    number = {"anyOf": [{"type": "number"}, {"$ref": "#/$defs/Formula"}]}
    numbers = {"anyOf": [{"type": "array", "items": number}, {"$ref": "#/$defs/Formula"}]}
    tables = [
        {
            "type": "object",
            "properties": {"distribution": {"anyOf": [{"const": name}, {"$ref": "#/$defs/Formula"}]}}
            | {key: numbers if key == "values" else number for key in [*keys, "shift"]},
            "required": ["distribution", *keys],
            "additionalProperties": False,
        }
        for name, (_, conventions) in FAMILIES.items()
        for keys in conventions
    ]
    return {"anyOf": [number, *tables]}


def _also_allow(schemas: Schema, key: str, *others: Schema) -> None:
    schema = schemas[key]
    described = {"description": schema.pop("description")} if "description" in schema else {}
    schemas[key] = described | {"anyOf": [*(schema["anyOf"] if list(schema) == ["anyOf"] else [schema]), *others]}


def _simplified(node: Any, is_schema: bool = False) -> Any:
    """Drop what a TOML file cannot hold or an editor does not need, and let formulas stand in lists and tables."""
    if isinstance(node, list):
        return [_simplified(item, True) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    if not is_schema:
        return {name: _simplified(item, True) for name, item in node.items()}
    if node.get("title") == "Distribution":
        return {"$ref": "#/$defs/Distribution"} | (
            {"description": node["description"]} if "description" in node else {}
        )
    kept = (key for key in node if key not in ("title", "default", "required", "propertyNames"))
    schema = {key: _simplified(node[key], key != "properties") for key in kept}
    if "description" in schema:
        schema["description"] = schema["description"].partition(FIELDS_HEADING)[0]
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            _also_allow(schema, key, {"$ref": "#/$defs/Formula"})
    return schema
