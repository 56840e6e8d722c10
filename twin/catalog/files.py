"""Find and load a catalog: one of ours by name, or a user's own by path."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import lru_cache
from pathlib import Path

from twin.catalog.block import Block
from twin.catalog.schema import CatalogFile, Codes, Grease, Option, Row, Series, validated
from twin.catalog.spelling import compact, unbroken
from twin.errors import InputError
from twin.toml_file import read_toml

_HERE = Path(__file__).parent
# A wheel carries the files inside the package; a checkout has them at its top.
_FOLDER = _HERE / "built_in" if (_HERE / "built_in").is_dir() else _HERE.parents[1] / "catalogs"

DEFAULT = "hiwin"
# These makers use HIWIN's model names, or names very like them, so a code cannot select them.
_ONLY_BY_NAME = ("pyg", "davik", "axpb")
_FIRST = (DEFAULT, "hiwin-legacy", *_ONLY_BY_NAME)
BUILT_IN = (*_FIRST, *sorted({path.stem for path in _FOLDER.glob("*.toml")} - set(_FIRST)))
CURRENT = tuple(name for name in BUILT_IN if "-" not in name and name not in _ONLY_BY_NAME)
"""The catalogs that are searched when none is named. MAKER-EDITION is an older edition."""


@dataclass(frozen=True)
class Catalog:
    """A loaded catalogue: its series, options, greases and blocks."""

    name: str
    source: str
    series: Mapping[str, Series]
    options: Mapping[str, Option]
    greases: Mapping[str, Grease]
    blocks: Mapping[str, Block]  # by the model's compact spelling
    codes: Codes | None
    names: Mapping[str, list[Block]]  # by the unbroken spelling of each model and alias


def load_catalog(name: str, folder: Path = Path()) -> Catalog:
    """Load a built-in catalogue by name, or a file by its path relative to `folder`."""
    known = re.sub(r"[ _]", "-", name.strip().lower())
    name, path = (known, _FOLDER / f"{known}.toml") if known in BUILT_IN else (name, folder / name)
    try:
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a path"
        raise InputError(
            f'"{name}" is not a built-in catalog ({", ".join(BUILT_IN)}), '
            f"and {path} cannot be read: {reason}."
        ) from None
    return _loaded(name, path, content)


@lru_cache(maxsize=16)
def _loaded(name: str, path: Path, _content: bytes) -> Catalog:
    """The content is part of the cache's key, so that an edited file is read again."""
    file = validated(read_toml(path), str(path))
    source = file.source or path.name
    blocks: dict[str, Block] = {}
    for series_name, series in file.series.items():
        for model in series.blocks:
            place, key = f"{path}: series.{series_name}.blocks", compact(model)
            if not key:
                raise InputError(f'{place}: "{model}" is no name. Give the model.')
            if key in blocks:
                raise InputError(f'{place}: "{model}" repeats {blocks[key].model}. Remove one.')
            blocks[key] = _block(file, series_name, model, name, source)
    names: dict[str, list[Block]] = {}
    for block in blocks.values() if file.codes else ():
        for spelling in {unbroken(each) for each in (block.model, *block.aliases)}:
            names.setdefault(spelling, []).append(block)
    return Catalog(name, source, file.series, file.options, file.greases, blocks, file.codes, names)


_BLOCK_KEYS = frozenset(field.name for field in fields(Block))


def _block(file: CatalogFile, series_name: str, model: str, catalog: str, source: str) -> Block:
    """The series' rules, and over them what the row gives."""
    series = file.series[series_name]
    row = series.blocks[model]
    given = {key: value for key, value in vars(row).items() if value is not None}
    values = vars(row) | vars(series) | given
    values |= {
        "model": model,
        "catalog": catalog,
        "source": source,
        "series": series_name,
        "remark": " ".join(filter(None, (row.remark, series.remark))) or None,
        "preload_classes": _preload_classes(series, row),
        "assumed_preloads": tuple(series.assumed_preloads),
        "aliases": tuple(row.aliases),
    }
    return Block(**{key: values[key] for key in _BLOCK_KEYS})


def _preload_classes(series: Series, row: Row) -> dict[str, tuple[float, float]]:
    """The classes as fractions of C and lightest first, however the maker states them."""
    classes = dict(series.preload_classes)
    if row.c_kn and row.c0_kn:
        if series.preload_of == "c0":
            ratio = row.c0_kn / row.c_kn
            classes = {name: (low * ratio, high * ratio) for name, (low, high) in classes.items()}
        for name, force_n in row.preload_n.items():
            fraction = force_n / (row.c_kn * 1000)
            classes[name] = (fraction, fraction)
    return dict(sorted(classes.items(), key=lambda entry: entry[1][::-1]))
