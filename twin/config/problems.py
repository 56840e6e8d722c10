"""What is wrong with a config, gathered so that one pass names all of it."""

import difflib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

_SECRET_KEYS = ("password", "token", "url", "webhook", "calendar_token", "heartbeat_url")


@dataclass(frozen=True)
class Problems:
    """A place in the config, and the list that all places share."""

    place: str = ""
    found: list[str] = field(default_factory=list)

    def at(self, *keys: str | int) -> Self:
        place = self.place
        for key in keys:
            place += f"[{key}]" if isinstance(key, int) else f".{key}" if place else key
        return type(self)(place, self.found)

    def add(self, text: str) -> None:
        self.found.append(f"{self.place}: {text}" if self.place else text)

    def add_validation(self, error: ValidationError, model: type[BaseModel]) -> None:
        for detail in error.errors():
            keys = [key for key in detail["loc"] if key != "[key]"]
            self.at(*keys).add(_explained(detail, model))


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    near = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean {near[0]}?" if near else ""


def _explained(detail: ErrorDetails, model: type[BaseModel]) -> str:
    key = str(detail["loc"][-1]) if detail["loc"] else ""
    match detail["type"]:
        case "extra_forbidden":
            known = section_at(model, detail["loc"][:-1]).model_fields
            return "unknown key." + (did_you_mean(key, known) or f" Known: {', '.join(known)}.")
        case "missing":
            meaning = section_at(model, detail["loc"][:-1]).model_fields[key].description
            return f"is missing. {meaning or 'Add this table.'}"
        case "value_error":
            return detail["msg"].removeprefix("Value error, ").rstrip(".") + "."
        case "model_type" | "dict_type":
            rule = "should be a table, with keys of its own"
        case "path_type":
            rule = "should be a path"
        case _:
            rule = detail["msg"].removeprefix("Input ").replace(" after validation", "")
    path = detail["loc"]
    may_hold_address = path[:1] == ("notify",) and (len(path) < 3 or path[2] in ("headers", "body"))
    hidden = key in _SECRET_KEYS or may_hold_address or isinstance(detail["input"], dict)
    shown = "this" if hidden else json.dumps(detail["input"], default=str, ensure_ascii=False)[:60]
    return f"{shown} {rule}." if rule.startswith("should") else f"{shown}: {rule}."


def section_at(model: type[BaseModel], keys: Iterable[str | int]) -> type[BaseModel]:
    """The table that these keys lead to."""
    names_entry = False
    for key in keys:
        if isinstance(key, int) or names_entry:
            names_entry = False
            continue
        annotation = model.model_fields[key].annotation
        names_entry = getattr(annotation, "__origin__", None) is dict
        model = _model_in(annotation) or model
    return model


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
