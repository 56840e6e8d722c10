"""THK, Rexroth and IKO: their rows, their codes, and their rules as a config meets them."""

from itertools import groupby, pairwise

import pytest

from tests.command import twin
from tests.tolerance import approx
from twin.catalog.files import BUILT_IN, load_catalog
from twin.catalog.lookup import find_block
from twin.config.load import load_config
from twin.config.resize import on_like_blocks
from twin.errors import InputError

CATALOGS = [each for each in map(load_catalog, BUILT_IN) if each.codes]
ROWS = [block for each in CATALOGS for block in each.blocks.values()]


@pytest.fixture
def config(tmp_path):
    def written(model, more=""):
        path = tmp_path / "twin.toml"
        path.write_text(f'[axes.x.guide]\nmodel = "{model}"\n{more}\n')
        return path

    return written


@pytest.fixture
def axis(config):
    return lambda *args: load_config(config(*args)).axes["x"]


def test_every_row_is_found_as_itself():
    for block in ROWS:
        catalog = block.catalog if "-" in block.catalog else None
        assert find_block(block.model.lower(), catalog).block == block


def test_every_row_is_plausible():
    for block in ROWS:
        # Only miniature and short ball blocks have a C0 below C.
        least = 1.4 if block.rolling_element == "roller" else 0.75
        assert least < block.c0_kn / block.c_kn < 2.6, block
        if block.roll_moment_knm is None:
            continue  # its source gave only C and C0
        assert 0.25 < block.roll_moment_knm / block.c0_kn * 1000 / block.size < 0.8, block
        assert 0.04 < block.pitch_moment_knm / block.c0_kn * 1000 / block.block_length_mm < 0.3


def test_ratings_rise_with_the_size_and_with_the_length():
    def type_of(block):
        return block.catalog, block.model.replace(str(block.size), "#")

    def size_of(block):
        return block.catalog, block.series, block.shape, block.size

    for family, order in ((type_of, "size"), (size_of, "block_length_mm")):
        rows = [block for block in ROWS if getattr(block, order)]
        for _, blocks in groupby(sorted(rows, key=family), family):
            for small, large in pairwise(sorted(blocks, key=lambda b: getattr(b, order))):
                assert small.c_kn < large.c_kn, large
                assert small.c0_kn < large.c0_kn, large


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("SHS25 LC 2 QZ KKHH C0 +1200L P T Z -II", ("SHS25LC", "C0", 2, 2, 1200, "QZ KK HH")),
        ("shs25c2ssc1+1200l", ("SHS25C", "C1", 2, None, 1200, "SS")),
        ("SHS25C2SS+1200L", ("SHS25C", "NORMAL", 2, None, 1200, "SS")),
        ("HSR25A1SSCO(GK)", ("HSR25A", "C0", None, None, None, "SS")),
        ("2 SRS20M UU C1 +220L P M -II", ("SRS20M", "C1", 2, 2, 220, "UU")),
        ("HSR 25 AM", ("HSR25A", None, None, None, None, "M")),
        ("LWESG 25 C2 R640 SL T1 P /FU", ("LWESG25", "T1", 2, None, 640, "SL F U")),
        ("LWH25C2R840BT2H", ("LWH25B", "T2", 2, None, 840, "")),
        ("LWES 30 C2 Q R820 T1 P", ("LWES30Q", "T1", 2, None, 820, "")),
        ("LWE15Q", ("LWE15Q", None, None, None, None, "")),
        ("R1851 323 10", ("FNS35 roller", None, None, None, None, "10")),
        ("r165121420", ("FNS25 ball", None, None, None, None, "20")),
        ("fls 45 roller C3", ("FLS45 roller", "C3", None, None, None, "")),
        ("FKS20", ("FKS20 ball", None, None, None, None, "")),
        ("EGH15CA2R600ZAHII", ("EGH15CA", "ZA", 2, 2, 600, "")),
    ],
)
def test_a_code_is_read_as_people_type_it(code, expected):
    order = find_block(code)
    counts = order.blocks_per_rail, order.rails, order.rail_length_mm
    assert (order.block.model, order.preload, *counts, " ".join(order.options)) == expected
    assert order.unread == ""


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("SHS26C2SS+1200L", "thk catalog. Did you mean SHS25C?"),
        ("LRXG36", "iko catalog. Did you mean LRXG35?"),
        ("MX150", "a block of IKO"),
        ("FNS35", 'Write "FNS35 ball" or "FNS35 roller"'),
        ("R1622 214 20", "type and size"),
        ("SHS25-1200L", "code of a THK rail"),
        ("ME25C2R640T3", "preload T3"),
        ("KUVE25-B", "a block of Schaeffler"),
        ("MR 35", "a block of Schneeberger"),
        ("LAH25AN", "a block of NSK"),
        ("LWEG30Q", "a block of IKO"),
    ],
)
def test_a_wrong_code_is_never_another_block(code, said):
    with pytest.raises(InputError) as raised:
        find_block(code)
    assert said in str(raised.value)


@pytest.mark.parametrize(
    ("model", "basis_km", "weight", "factors"),
    [
        ("SHS25C", 50, 1, (1, 1, 1, 1)),
        ("SRG25C", 100, 1, (1, 1, 1, 1)),
        ("SSR25XW", 50, 1, (1 / 0.5, 1.155 / 0.5, 1 / 0.5, 1 / 0.43)),
        ("SR25W", 50, 1, (1 / 0.62, 1.155 / 0.62, 1 / 0.5, 1 / 0.43)),
        ("SRS20M", 50, 1, (1, 0.839, 1, 0.839)),
        ("SRS15M", 50, 1, (1, 1, 1, 1)),
        ("MH30", 50, 0.6, (1, 1, 1, 1)),
        ("LWE35", 50, 0.6, (1.19, 1.28, 1.19, 1.28)),
        ("MX35", 50, 0.6, (1, 1, 1, 1)),
        ("FNS15", 100, 1, (1, 1, 1, 1)),
    ],
)
def test_basis_and_directions(model, basis_km, weight, factors):
    b = find_block(model).block
    assert (b.rating_basis_km, b.side_load_weight) == (basis_km, weight)
    static = (
        b.static_pull_off_factor or b.pull_off_factor,
        b.static_lateral_factor or b.lateral_factor,
    )
    found = b.pull_off_factor, b.lateral_factor, *static
    assert found == approx(factors, abs=0.001)


@pytest.mark.parametrize(
    ("model", "more", "preload_n", "assumed"),
    [
        ("MH25 T2", "", 0.05 * 28_800, False),
        ("MX25", 'preload = "T3"', 0.08 * 56_300, False),
        ("R1851 323 10", 'preload = "C2"', 4510, False),
        ("FLS45", 'rolling_element = "roller"\npreload = "C5"', 24_500, False),
        ("R1851 323 10", "", 1680, True),
        ("SHS25C2SSC1+1200L", "", 0, False),
        ("SHS25C2SSC0+1200L", "", 0.08 * 31_700, True),
        ("SHS25C2SSC0+1200L", "preload = 0.05", 0.05 * 31_700, False),
    ],
)
def test_preload(axis, model, more, preload_n, assumed):
    guide = axis(model, more).guide
    assert guide.preload_n == approx(preload_n)
    assert ("preload_assumed" in guide.doubts) == assumed


def test_rexroths_rules_hold_unless_the_config_says_otherwise(axis):
    x = axis("R1851 323 10")
    assert (x.guide.preload_model, x.limits.min_static_safety) == ("liftoff", 5)
    assert x.lubrication.fill_cm3 == 0.9
    x = axis("FNS15", 'preload_model = "additive"\n[axes.x.alerts]\nmin_static_safety = 4')
    assert (x.guide.preload_model, x.limits.min_static_safety) == ("additive", 4)


def test_thk_is_greased_after_100_km_or_6_months(axis):
    plan = axis("SHS25C2QZSS+1200L").lubrication
    assert (plan.interval_m, plan.interval_s, plan.may_last_longer) == (1e5, 180 * 86400, True)


def test_check_names_the_catalog_and_warns_where_editions_differ(config):
    said = twin("check", "-c", config("HSR25A")).out
    assert "catalog thk: THK" in said
    assert "2.7 times the life of thk-2006, with 19.9 kN" in said
    for args in (("SHS25C",), ("HSR25A", 'catalog = "thk"')):
        checked = twin("check", "-c", config(*args), "--json").json["axes"]["x"]
        assert (checked["catalog"], checked["warnings"]) == ("thk", {})


def test_an_unknown_block_with_typed_ratings_keeps_its_name(config):
    said = twin("check", "-c", config("KUVE25-B", "c_kn = 17.9\nc0_kn = 37")).out
    for part in ("4 × KUVE25-B", "model_unknown", "basis_missing"):
        assert part in said


def test_the_next_size_has_its_own_preload_force(config):
    loaded = load_config(config("R1851 323 10", 'preload = "C2"'))
    found = [
        (x.guide.model, round(x.guide.preload_n)) for x in on_like_blocks(loaded, "x", larger=True)
    ]
    assert found[:2] == [("FLS35 roller", 5540), ("FNS45 roller", 7890)]
