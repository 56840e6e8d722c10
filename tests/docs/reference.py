"""Writes the config reference and its JSON Schema from the models: make docs"""

import json
from pathlib import Path

from twin.config.schema import ConfigFile

DOCS = Path(__file__).parents[2] / "docs"
HEAD = """# Config reference

<!-- Written by `make docs`, from the docstrings in twin/config/. -->

A command reads the config file given with `-c FILE`, else `$TWIN_CONFIG`, else `twin.toml`. An
unknown key is an error, and `twin check` lists all of them. Paths are relative to the config file.
`${NAME}` in a string is replaced by the environment variable NAME.

The smallest config is one axis with its `guide`, written out or taken
[from a machine type](machines.md). [Signals](signals.md#the-signals) lists the units,
and `config/` has complete examples.

For completion in an editor, copy [twin.schema.json](twin.schema.json) beside the config, and start
the config with the line `#:schema ./twin.schema.json` (Taplo, Even Better TOML).
"""
_KINDS = {"string": "text", "boolean": "true or false", "integer": "whole number"}


def json_schema():
    schema = _tidied(ConfigFile.model_json_schema())
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _tidied(node):
    """TOML has no null, and a title would only repeat the key."""
    if isinstance(node, list):
        return [_tidied(each) for each in node]
    if not isinstance(node, dict):
        return node
    node = {k: _tidied(v) for k, v in node.items() if k != "title" and (k, v) != ("default", None)}
    if isinstance(node.get("description"), str):
        node["description"] = " ".join(node["description"].split())
    if "anyOf" in node:
        kinds = [each for each in node.pop("anyOf") if each != {"type": "null"}]
        return (kinds[0] if len(kinds) == 1 else {"anyOf": kinds}) | node
    return node


def _table_in(key, entry):
    """The heading and the definition of the table that a key holds, if it holds one."""
    for inner, heading in (
        (entry, key),
        (entry.get("items"), f"[{key}]"),
        (entry.get("additionalProperties"), f"{key}.NAME"),
    ):
        if isinstance(inner, dict) and "$ref" in inner:
            return heading, inner["$ref"].rpartition("/")[2]
    return None


def _kind(entry):
    if choices := entry.get("enum") or ("const" in entry and [entry["const"]]):
        return ", ".join(f"`{json.dumps(each)}`" for each in choices)
    if "anyOf" in entry:
        return " or ".join(map(_kind, entry["anyOf"]))
    if entry.get("type") == "array":
        return f"{entry['maxItems']} numbers" if "maxItems" in entry else "list"
    if "$ref" in entry:
        return "[signal](#a-signal)"
    kind = _KINDS.get(entry["type"], entry["type"]).replace("object", "table")
    least, most = entry.get("minimum", -1e12), entry.get("maximum", 1e12)
    bounds = ["above 0"] * ("exclusiveMinimum" in entry) + [f"from {least:g}"] * (least > -1e12)
    return " ".join([kind, *bounds, *[f"up to {most:,.12g}"] * (most < 1e12)])


def _pages(heading, table, definitions):
    rows, inner, path = [], [], heading.strip("`[]")
    required = table.get("required", ())
    for key, entry in sorted(table["properties"].items(), key=lambda item: item[0] != "url"):
        held = _table_in(f"{path}.{key}".lstrip("."), entry)
        if held and held[1] != "SignalSection":
            inner += _pages(f"`[{held[0]}]`", definitions[held[1]], definitions)
            continue
        default = f"`{json.dumps(entry['default'])}`" if "default" in entry else ""
        default = "required" if key in required else default
        rows.append(f"| `{key}` | {_kind(entry)} | {default} | {entry['description']} |\n")
    head = f"\n## {heading}\n\n{table['description']}\n\n| Key | Value | Default | Meaning |\n"
    return [head + "|---|---|---|---|\n" + "".join(rows)] * bool(rows) + inner


def files():
    schema = json_schema()
    definitions = schema["$defs"]
    pages = _pages("", schema, definitions)
    pages += _pages("A signal", definitions["SignalSection"], definitions)
    return {
        DOCS / "config.md": HEAD + "".join(pages),
        DOCS / "twin.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, "utf-8")
