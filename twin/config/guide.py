"""From an axis's `guide` table to its `Guide`: config first, then code, then catalog."""

from pathlib import Path

from twin.axis.spec import Guide
from twin.catalog.files import DEFAULT
from twin.catalog.lookup import Block, Order, UnknownModel, Unrated, find_block, other_editions
from twin.catalog.suggestions import seems_roller
from twin.config.axis_schema import GuideSection
from twin.config.problems import Problems
from twin.errors import InputError
from twin.mechanics.life import EXPONENTS
from twin.mechanics.statics import DirectionFactors, Layout

CATALOG_KEYS = (
    "c_kn",
    "c0_kn",
    "rolling_element",
    "rating_basis_km",
    "side_load_weight",
    "pull_off_factor",
    "lateral_factor",
    "static_pull_off_factor",
    "static_lateral_factor",
    "roll_moment_knm",
    "pitch_moment_knm",
    "yaw_moment_knm",
    "block_length_mm",
)
_MOMENT_KEYS = ("roll_moment_knm", "pitch_moment_knm", "yaw_moment_knm")
ASSUMED_MOMENT = "assumed: that of the normal block, in the ratio of C0"
_CODE_KEYS = ("rails", "blocks_per_rail", "seal_drag_n")
_STAND_IN_KN = 1.0
"""For a rating that is missing: the config is refused, but its other keys are still checked."""


def order_of(section: GuideSection, folder: Path, problems: Problems) -> Order | None:
    if section.model is None:
        for key in ("c_kn", "c0_kn"):
            if getattr(section, key) is None:
                problems.at(key).add(
                    "is missing. Give the block's model, or c_kn and c0_kn. "
                    "`twin life --candidates` helps to choose one."
                )
        return None
    element = section.rolling_element if "rolling_element" in section.model_fields_set else None
    try:
        return find_block(section.model, section.catalog, folder, element)
    except InputError as error:
        if isinstance(error, Unrated) and section.c_kn and section.c0_kn:
            return error.order
        if isinstance(error, UnknownModel) and section.c_kn and section.c0_kn:
            return None
        for problem in error.problems:
            problems.at("model").add(problem)
        return None


def with_stand_in(section: GuideSection) -> GuideSection:
    """Put ratings in place of a block that is yet to be chosen."""
    if section.model or section.c_kn or section.c0_kn:
        return section
    return section.model_copy(update=dict.fromkeys(("c_kn", "c0_kn", *_MOMENT_KEYS), 1000.0))


def is_described(section: GuideSection, order: Order | None) -> bool:
    """False if the block rests on a model that was not found, which is reported already."""
    return bool(order or not section.model or (section.c_kn and section.c0_kn))


def guide_of(section: GuideSection, order: Order | None, problems: Problems) -> Guide:
    given = section.model_fields_set
    section, origins = _completed(section, order)
    block = order.block if order else None
    c_n = (section.c_kn or _STAND_IN_KN) * 1000
    preload, preload_class, origins["preload"] = _preload(section, order, problems.at("preload"))
    roll, pitch, yaw = section.roll_moment_knm, section.pitch_moment_knm, section.yaw_moment_knm
    _check_geometry(section, order, problems)
    stiffness_n_um = section.stiffness_n_um or (block and block.stiffness_n_um.get(preload_class))
    least_c, most_c = order.temperature_c if order else (None, 100.0)
    return Guide(
        model=block.model if block else section.model,
        catalog=block.catalog if block else None,
        source=block.source if block else None,
        layout=Layout(
            section.rails,
            section.blocks_per_rail,
            (section.rail_spacing_mm or 0) / 1000,
            (section.block_spacing_mm or 0) / 1000,
        ),
        centred_at_m=section.centred_at_mm / 1000 if section.moving == "rails" else None,
        c_n=c_n,
        c0_n=(section.c0_kn or _STAND_IN_KN) * 1000,
        exponent=EXPONENTS[section.rolling_element],
        basis_m=section.rating_basis_km * 1000,
        side_load_weight=section.side_load_weight,
        direction_factors=DirectionFactors(section.pull_off_factor, section.lateral_factor),
        static_direction_factors=DirectionFactors(
            section.static_pull_off_factor or section.pull_off_factor,
            section.static_lateral_factor or section.lateral_factor,
        ),
        moment_ratings_nm=(roll and roll * 1000, pitch and pitch * 1000, yaw and yaw * 1000),
        preload_n=preload * c_n,
        preload_class=preload_class,
        heaviest_preload_n=c_n * max(most for _, most in block.preload_classes.values())
        if block and block.asks_for_preload and block.preload_classes
        else 0.0,
        preload_model=section.preload_model,
        hardness_hrc=section.hardness_hrc,
        touching_blocks=section.touching_blocks,
        block_length_m=section.block_length_mm and section.block_length_mm / 1000,
        seal_drag_n=section.seal_drag_n,
        stiffness_n_m=stiffness_n_um * 1e6 if stiffness_n_um else None,
        temperature_range_c=(least_c, section.max_temperature_c or most_c),
        origins=origins,
        doubts=_doubts(section, order, given)
        | _catalog_doubts(section, order, given, preload_class),
    )


def _completed(section: GuideSection, order: Order | None) -> tuple[GuideSection, dict[str, str]]:
    """The section with what it leaves out filled in, and where each value came from."""
    given = section.model_fields_set
    origins = {key: "config" if key in given else "default" for key in GuideSection.model_fields}
    filled = {}
    if order:
        for keys, holder, origin in (
            ((*CATALOG_KEYS, "preload_model"), order.block, "catalog"),
            (_CODE_KEYS, order, "ordering code"),
        ):
            for key in keys:
                if key not in given and getattr(holder, key) is not None:
                    filled[key], origins[key] = getattr(holder, key), origin
        for key in _MOMENT_KEYS if order.base else ():
            # A block's moment ratings grow with its C0, so those of its twin stand in.
            if key not in given | filled.keys() and (knm := getattr(order.base, key)):
                scale = (order.block.c0_kn or 0.0) / ((order.base and order.base.c0_kn) or 1.0)
                filled[key], origins[key] = knm * scale, ASSUMED_MOMENT
    return section.model_copy(update=filled), origins


def _preload(
    section: GuideSection, order: Order | None, problems: Problems
) -> tuple[float, str, str]:
    """The fraction of C, its class if it has one, and where it came from."""
    if isinstance(section.preload, float | int):
        return section.preload, "", "config"
    classes = order.block.preload_classes if order else {}
    name = (section.preload or (order and order.preload) or next(iter(classes), "")).upper()
    name = name.replace("ZO", "Z0")
    if order is None or name not in classes:
        if name and is_described(section, order):
            choices = f"one of {', '.join(classes)}, or " if classes else ""
            problems.add(f'"{name}" is not known here. Give {choices}a fraction of C such as 0.05.')
        return 0.0, "", "default"
    origin = "config" if section.preload else "ordering code" if order.preload else "default"
    if _counts_as_none(order.block, name):
        return 0.0, name, f"{name} ({origin}), the lightest class, counts as none"
    if name in order.block.assumed_preloads:
        return classes[name][1], name, f"{name} ({origin}), assumed: the maker states no force"
    return classes[name][1], name, f"{name} ({origin}), the top of its range"


def _counts_as_none(block: Block, name: str) -> bool:
    return block.rolling_element == "ball" and name == next(iter(block.preload_classes))


def _check_geometry(section: GuideSection, order: Order | None, problems: Problems) -> None:
    blocks, span_mm, length_mm = (
        section.blocks_per_rail,
        section.block_spacing_mm,
        section.block_length_mm,
    )
    if span_mm and length_mm and span_mm < (blocks - 1) * length_mm * (1 - 1e-9):
        problems.at("block_spacing_mm").add(
            f"{span_mm:g} makes {blocks} blocks of {length_mm:g} mm overlap. "
            f"From centre to centre it is at least {(blocks - 1) * length_mm:g}."
        )
    if section.touching_blocks > blocks:
        problems.at("touching_blocks").add(
            f"{section.touching_blocks} is more than the {blocks} of blocks_per_rail."
        )
    if "centred_at_mm" in section.model_fields_set and section.moving != "rails":
        problems.at("centred_at_mm").add('has a meaning only with moving = "rails".')
    if order is None:
        return
    width_mm = order.block.size
    if (
        width_mm
        and section.rail_spacing_mm
        and section.rail_spacing_mm < (section.rails - 1) * width_mm
    ):
        problems.at("rail_spacing_mm").add(
            f"{section.rail_spacing_mm:g} makes {section.rails} rails of size {width_mm} overlap. "
            "It is in mm, from centre to centre."
        )
    if blocks > 1 and span_mm and order.rail_length_mm and span_mm > order.rail_length_mm:
        problems.at("block_spacing_mm").add(
            f"{span_mm:g} is longer than the {order.rail_length_mm:g} mm rail in the model's code."
        )


def _catalog_doubts(
    section: GuideSection, order: Order | None, given: set[str], preload_class: str
) -> dict[str, str]:
    """What was assumed because neither the code nor the maker says it."""
    if order is None:
        return {}
    block, doubts = order.block, {}
    if preload_class in block.assumed_preloads:
        doubts["preload_assumed"] = (
            f"The catalog has no force for preload {preload_class} of {block.model}, so "
            f"{block.preload_classes[preload_class][1]:g} of C is assumed. Ask the maker, and "
            "give preload as a fraction of C."
        )
    elif block.asks_for_preload and section.preload is None and not order.preload:
        doubts["preload_assumed"] = (
            f"The lightest preload, {preload_class}, is assumed for {block.model}. "
            f"Set preload to one of {', '.join(block.preload_classes)}."
        )
    if section.catalog is None and block.catalog != DEFAULT and not {"c_kn", "c0_kn"} <= given:
        for other in other_editions(block):
            ratio = ((block.c_kn or 0) / (other.c_kn or 1)) ** EXPONENTS[block.rolling_element]
            doubts["edition_assumed"] = (
                f"{block.model} is taken from {block.catalog}, with C = {block.c_kn:g} kN. That "
                f"gives {ratio:.1f} times the life of {other.catalog}, with {other.c_kn:g} kN. "
                f'Set catalog to "{block.catalog}" or "{other.catalog}", by the age of the block.'
            )
    return doubts


def _doubts(section: GuideSection, order: Order | None, given: set[str]) -> dict[str, str]:
    doubts = {}
    if order and order.block.note and not {"c_kn", "c0_kn"} <= given:
        doubts["rating_repaired"] = (
            f"{order.block.model}: {order.block.note} Compare it with the maker's page, and give "
            "c_kn and c0_kn to confirm it."
        )
    if order and order.unread and not {"c_kn", "c0_kn"} <= given:
        doubts["code_unread"] = (
            f'"{order.unread}" in the ordering code was not understood. It may name a block with '
            f"other ratings than {order.block.model}. Give c_kn and c0_kn from the maker's table, "
            "and check preload, rails and blocks_per_rail."
        )
    if not order and section.rolling_element == "roller" and "rating_basis_km" not in given:
        doubts["basis_assumed"] = (
            "C is taken to be rated for 50 km. Most makers rate rollers for 100 km, which doubles "
            "the life. Set rating_basis_km from the maker's table."
        )
    if not order and "rolling_element" not in given and seems_roller(section.model or ""):
        doubts["basis_assumed"] = (
            f"{section.model} is calculated as a ball block, but its name is that of a roller "
            "block. Set rolling_element and rating_basis_km from the maker's table."
        )
    for count, spacing in (("rails", "rail_spacing_mm"), ("blocks_per_rail", "block_spacing_mm")):
        if spacing in given and count not in given and getattr(section, count) == 1:
            doubts["spacing_unused"] = (
                f"The ordering code means {count} = 1, so {spacing} is not used. "
                f"Set {count} if the axis has more."
            )
    return doubts
