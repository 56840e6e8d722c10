"""Expand `[machines]` and their types into plain `[axes]` and `[opcua]` tables.

This happens before validation, so a machine's axis is checked like any other. The expansion
remembers where each key was written, and `located` points a problem back at that line.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from twin.config.key_lines import Keys, key_lines, keys_in
from twin.config.problems import Problems, did_you_mean
from twin.config.schema import MachineSection, MachineTables, MachineTypeSection

Table = dict[str, Any]
# `${NAME}` is the environment's, and `{{name}}` stands for the text `{name}`.
_PLACEHOLDER = re.compile(r"\{(\{\w+\})\}|(?<!\$)\{(\w+)\}")


@dataclass(frozen=True)
class _Origin:
    machine: str
    written_at: list[Keys]
    """Where it is written: in the type, in the machine, or in both."""


class Expansion:
    """A config with its machines written out. What cannot be expanded is added to `problems`."""

    def __init__(self, written: Table, problems: Problems) -> None:
        own = {key: written[key] for key in MachineTables.model_fields if key in written}
        self.tables = {key: value for key, value in written.items() if key not in own}
        """The config as if it had been written with no `[machines]`."""
        self.by_machine: dict[str, Table] = {}
        """What each machine adds to it."""
        self.labels: dict[str, str] = {}
        """The name that people see, by machine."""
        self._origins: dict[str, _Origin] = {}
        self._problems = problems
        try:
            file = MachineTables.model_validate(own)
        except ValidationError as error:
            problems.add_validation(error, MachineTables)
            return
        for name, machine in file.machines.items():
            if machine.label:
                self.labels[name] = machine.label
            if machine.type is None:
                if machine.axes or machine.values or machine.opcua is not None:
                    problems.at("machines", name, "type").add(
                        "is missing. Without a type, a machine has only a label and an area."
                    )
            elif machine.type in file.machine_types:
                self._add_machine(name, machine, file.machine_types[machine.type])
            else:
                hint = did_you_mean(machine.type, file.machine_types) or " Add it."
                problems.at("machines", name, "type").add(
                    f"there is no [machine_types.{machine.type}].{hint}"
                )
        if "axes" not in written and not any(each.type for each in file.machines.values()):
            problems.at("axes").add("is missing. Add this table, or a machine.")
        self._share_areas(file.machines)

    def located(self, found: Iterable[str], text: str) -> list[str]:
        """The problems, each at its line of `text`. One that machines share is told once."""
        lines = key_lines(text) if self._origins else {}
        machines: dict[tuple[str, str], list[str]] = {}
        for problem in found:
            ends = (match.start() for match in re.finditer(r"[.\[:]", problem))
            end = max((end for end in ends if problem[:end] in self._origins), default=0)
            if not end:
                machines[problem, ""] = []
                continue
            origin = self._origins[problem[:end]]
            below, _, words = problem[end:].partition(": ")
            numbers = " and ".join(str(lines[keys]) for keys in origin.written_at if keys in lines)
            place = f"{_place(origin.written_at[0])}{below}, line {numbers}"
            machines.setdefault((place, words), []).append(origin.machine)
        return [
            f"{place}, for {', '.join(names)}: {words}" if names else place
            for (place, words), names in machines.items()
        ]

    def _add_machine(self, name: str, machine: MachineSection, kind: MachineTypeSection) -> None:
        self.by_machine[name] = {}
        if "machine" in machine.values:
            self._problems.at("machines", name, "values", "machine").add(
                "is always the machine's name. Call this value something else."
            )
        server = None
        if kind.opcua is not None or machine.opcua is not None:
            server = name
            self._add_table(name, machine, ("opcua", name), ("opcua",), kind.opcua, machine.opcua)
        for axis in kind.axes | machine.axes:
            shared, own = kind.axes.get(axis), machine.axes.get(axis)
            if shared is None and "guide" not in (own or {}):
                self._problems.at("machines", name, "axes", axis).add(
                    f"the type {machine.type} has only {', '.join(kind.axes)}. "
                    "Name one of these, or give this further axis a guide."
                )
                continue
            target = ("axes", f"{name}-{axis}")
            table = self._add_table(name, machine, target, ("axes", axis), shared, own)
            if table.setdefault("machine", name) != name:
                self._problems.at(*target, "machine").add("is set by [machines]. Leave it out.")
            if server:
                _read_nodes_from(server, table)

    def _add_table(
        self,
        name: str,
        machine: MachineSection,
        target: tuple[str, str],
        source: Keys,
        shared: Table | None,
        own: Table | None,
    ) -> Table:
        """Merge the type's table with the machine's own, fill it in, and put it at `target`."""
        in_type, in_machine = (
            ("machine_types", machine.type or "", *source),
            ("machines", name, *source),
        )
        group, key = target
        others = self.tables.get(group, {})
        if not isinstance(others, dict):
            return {}  # validation reports it
        if key in others:
            self._problems.at("machines", name).add(
                f"makes [{group}.{key}], which is there already. Remove or rename one of them."
            )
            return {}
        merged = _merged(shared or {}, own or {})
        for keys in ((), *keys_in(merged)):
            of_type, of_machine = _value_at(shared, keys), _value_at(own, keys)
            in_list = any(isinstance(each, int) for each in keys)
            both = isinstance(of_type, dict) and isinstance(of_machine, dict) and not in_list
            roots = [in_type] if of_machine is None else [in_type] * both + [in_machine]
            self._origins[_place(target + keys)] = _Origin(name, [root + keys for root in roots])
        table: Table = _filled(
            merged, {**machine.values, "machine": name}, self._problems.at(*target)
        )
        self.tables[group] = others | {key: table}
        self.by_machine[name].setdefault(group, {})[key] = table
        return table

    def _share_areas(self, machines: Mapping[str, MachineSection]) -> None:
        """Each axis of a machine is in its area, a plain one that names the machine too."""
        axes = self.tables.get("axes")
        for table in axes.values() if isinstance(axes, dict) else ():
            name = _value_at(table, ("machine",))
            if isinstance(name, str) and name in machines and machines[name].area:
                table.setdefault("area", machines[name].area)


def _place(keys: Keys) -> str:
    return Problems().at(*keys).place


def _value_at(value: Any, keys: Keys) -> Any:
    for key in keys:
        try:
            value = value[key]
        except (LookupError, TypeError):
            return None
    return value


def _merged(shared: Any, own: Any) -> Any:
    if not (isinstance(shared, dict) and isinstance(own, dict)):
        return own
    return shared | {key: _merged(shared.get(key), value) for key, value in own.items()}


def _filled(value: Any, values: Mapping[str, Any], problems: Problems) -> Any:
    """A copy with its placeholders filled in. One that stands alone may give a number."""

    def text_of(match: re.Match[str]) -> str:
        if match[2] and match[2] not in values:
            problems.add(
                f"{match[0]} has no value.{did_you_mean(match[2], values)} "
                "Add it to the machine's values."
            )
        return match[1] or str(values.get(match[2], match[0]))

    if isinstance(value, str):
        alone = _PLACEHOLDER.fullmatch(value)
        if alone and alone[2] in values:
            return values[alone[2]]
        return _PLACEHOLDER.sub(text_of, value)
    if isinstance(value, list):
        return [_filled(item, values, problems.at(index)) for index, item in enumerate(value)]
    if isinstance(value, dict):
        return {key: _filled(item, values, problems.at(key)) for key, item in value.items()}
    return value


def _read_nodes_from(server: str, axis: Table) -> None:
    for keys in list(keys_in(axis)):
        if keys[-1] == "node" and (keys[0] == "signals" or "signal" in keys):
            _value_at(axis, keys[:-1]).setdefault("server", server)
