import pytest

from twin.catalog.files import BUILT_IN, load_catalog
from twin.catalog.lookup import Unrated, find_block, greases, like_blocks
from twin.errors import InputError

HGW = ("HGW25CC", "ZA", 2, 2, 1600, "ZZ E2")
# catalog, code, (model, preload, blocks a rail, rails, rail length, options)
PRINTED = [
    ("hiwin", "HGW25CC2R1600ZAPII + ZZ / E2", HGW),
    ("hiwin", "HGW25CA2R1000Z0PII + ZZ / SE", ("HGW25CA", "Z0", 2, 2, 1000, "ZZ SE")),
    ("hiwin", "HGW25CA2R1600ZAPII /M", ("HGW25CA", "ZA", 2, 2, 1600, "M")),
    ("hiwin", "HGW25CC2R1600ZAPII+ZZ+RC", ("HGW25CC", "ZA", 2, 2, 1600, "ZZ RC")),
    ("hiwin", "CGH25CA1R700Z0C+DD/CS", ("CGH25CA", "Z0", 1, 1, 700, "DD CS")),
    ("hiwin", "MGW9C1R1000Z0CM+EL", ("MGW9C", "Z0", 1, 1, 1000, "M EL")),
    ("hiwin", "QHH25CAZAH", ("QHH25CA", "ZA", None, None, None, "")),
    ("davik", "QHW25CAZAH", ("QHW25CA", "ZA", None, None, None, "")),
    ("pyg", "PHGW25CC2R1600ZAPII + ZZ / E2", ("PHGW25CC", *HGW[1:])),
    ("axpb", "AH 20 T C2 R960 B T1 H / (E30,30)", ("AH20T", "T1", 2, 1, 960, "")),
    ("axpb", "AE 20 S C2 R960 B T1 H / (E30,30)", ("AE20S", "T1", 2, 1, 960, "")),
    (
        "axpb",
        "AH 25 DG C2 R960 B T1 H / A2 VZ MBT FI(E30,30)",
        ("AH25DG", "T1", 2, 1, 960, "A2 VZ MBT F I"),
    ),
    ("axpb", "AE20SC6R2440BT1H/A2(E10,30)", ("AE20S", "T1", 6, 1, 2440, "A2")),
    ("axpb", "AH 20 T C1 T1 C -B02", ("AH20T", "T1", None, None, None, "B02")),
]
TYPED = [
    ("HIWIN", "hgh 30 ca", ("HGH30CA", None, None, None, None, "")),
    ("hiwin", "HGH30HA", ("HGH30HA", None, None, None, None, "")),
    ("hiwin", "hgw25cc-2-r1600-za-p-ii+zz/e2", HGW),
    ("hiwin", "HGW25CC2R1600ZAP\u2161\uff0bZZ\uff0fE2", HGW),
    ("hiwin", "\uff28\uff27\uff37\uff12\uff15CC\u30002R1600ZAP\u2171 ZZ E2", HGW),
    ("hiwin", "HGW25CCE2R1600EZAPII+ZZ/E2", HGW),
    ("hiwin", "HGH25CA3T900ZOHIII", ("HGH25CA", "Z0", 3, 3, 900, "")),
    ("hiwin", "HGH25CA E2", ("HGH25CA", None, None, None, None, "E2")),
    ("hiwin", "MGN12H1R300Z1HM", ("MGN12H", "Z1", 1, 1, 300, "M")),
    ("hiwin", "MGN12H-0", ("MGN12H-O", None, None, None, None, "")),
    ("hiwin", "MGN12H-0 2R300Z0HMII", ("MGN12H-O", "Z0", 2, 2, 300, "M")),
    ("hiwin", "MGN12H2R300Z0HMII-O+U", ("MGN12H-O", "Z0", 2, 2, 300, "M U")),
    ("hiwin", "MGN12H Z0-0", ("MGN12H-O", "Z0", None, None, None, "")),
    ("hiwin", "MGN12H-ZO", ("MGN12H", "Z0", None, None, None, "")),
    ("axpb", "AH 20 T C2 R960 B T1 H", ("AH20T", "T1", 2, 1, 960, "")),
    ("axpb", "AH20 C2 R960 B T1 H V", ("AH20", "T1", 2, 1, 960, "V")),
    ("axpb", "AH20 T1", ("AH20", "T1", None, None, None, "")),
    ("axpb", "AH20T T2", ("AH20T", "T2", None, None, None, "")),
]


@pytest.mark.parametrize(("catalog", "code", "expected"), PRINTED + TYPED)
def test_a_code_gives_its_fields(catalog, code, expected):
    order = find_block(code, catalog)
    counts = order.blocks_per_rail, order.rails, order.rail_length_mm
    assert (order.block.model, order.preload, *counts, " ".join(order.options)) == expected
    assert order.unread == ""


@pytest.mark.parametrize("catalog", [name for name in BUILT_IN if not load_catalog(name).codes])
def test_every_model_is_found_as_itself_bare_and_in_a_set(catalog):
    for block in load_catalog(catalog).blocks.values():
        rest = " C2 R960 B T1 H" if catalog == "axpb" else "2R960Z0HII"
        if block.c_kn:
            assert find_block(block.model.lower(), catalog).block is block
            assert find_block(block.model + rest, catalog).block is block


@pytest.mark.parametrize(
    ("catalog", "code", "said"),
    [
        ("hiwin", "HGH30C", '"HGH30C" is not in the hiwin catalog. Did you mean HGH30CA?'),
        ("hiwin", "HGH30C2R900ZAH", "Did you mean HGH30CA?"),
        ("pyg", "EGH15CA", "It is in: hiwin, davik."),
        ("hiwin", "AH20T", "It is in: axpb."),
        ("hiwin", "HGR25R1600P +RC", "code of a rail"),
        ("hiwin", "MGN3C-O", "a block of HIWIN"),
        ("hiwin", "MGN12H1R300ZAH", "preload ZA, but the classes of MGN12H"),
        ("hiwin", "", "give c_kn and c0_kn"),
        ("hiwin", "HSR25A", "It is in: thk, thk-2006."),
        ("hiwin", "KUVE25-B", "give c_kn and c0_kn"),
        ("davik", "QH25CAZAH", "give c_kn and c0_kn"),
        ("pyg", "PHGW25CA2R1000Z0PII / SE", "Did you mean PHGW25CC?"),
        ("axpb", "AH20R3410C/A2(E20,30)", "code of a rail"),
        ("axpb", "AH15DG", "is not in the axpb catalog"),
        ("axpb", "AH200", "is not in the axpb catalog"),
        ("hiwn", "HGH30CA", "not a built-in catalog (hiwin, "),
    ],
)
def test_a_wrong_code_is_never_another_block(catalog, code, said):
    with pytest.raises(InputError) as raised:
        find_block(code, catalog)
    assert said in str(raised.value)


def test_an_unknown_suffix_is_handed_back():
    order = find_block("HGH25CA2R900ZAHII+DD/XY")
    assert (order.options, order.unread, order.rails) == (("DD",), "XY", 2)


def test_a_mistyped_numeral_is_not_taken_for_one_rail():
    assert find_block("HGH25CA2R900ZAHll").rails is None


def test_the_e2_of_axpb_is_no_oil_cartridge():
    order = find_block("AH20C2R960BT1H/E2", "axpb")
    assert (order.options, order.temperature_c) == ((), (None, 100))


@pytest.mark.parametrize(
    ("code", "range_c"),
    [
        ("HGH25CA", (None, 100)),
        ("HGH25CA/SE", (None, 150)),
        ("HGH25CA/SE/E2", (-10, 50)),
        ("QHH25CA", (-10, 80)),
        ("MGN9C+EL", (None, 50)),
    ],
)
def test_options_change_the_temperature_range(code, range_c):
    assert find_block(code).temperature_c == range_c


@pytest.mark.parametrize(
    ("code", "drag_n"),
    [("HGH25CA", 2 * 3.14), ("HGH25CA+KK", 4 * 3.14), ("QHH25CA", 2.0), ("MGN9C", None)],
)
def test_seal_drag_is_for_the_whole_block(code, drag_n):
    assert find_block(code).seal_drag_n == drag_n


def test_an_absent_rating_names_the_catalog_that_has_it():
    with pytest.raises(Unrated, match="It is rated in: hiwin") as raised:
        find_block("RGH25HA2R900ZBH", "davik")
    order = raised.value.order
    assert (order.block.c_kn, order.block.rolling_element, order.preload) == (None, "roller", "ZB")


def test_a_rating_absent_everywhere_names_the_keys():
    with pytest.raises(Unrated, match="Give c_kn and c0_kn"):
        find_block("MGW9H-O")


def test_like_blocks_keep_the_shape_and_rise():
    like = [block.model for block in like_blocks(find_block("HGW45HC").block)]
    assert like[like.index("HGW45HC") :] == ["HGW45HC", "HGW55CC", "HGW55HC", "HGW65CC", "HGW65HC"]
    assert [block.model for block in like_blocks(find_block("RGH55CA", "davik").block)][-1:] == [
        "RGH65CA"
    ]


def test_greases_are_listed_only_where_the_catalogue_has_them():
    assert list(greases("hiwin")) == [f"G0{n}" for n in range(1, 8)]
    assert "short stroke" in greases("davik")["G06"].use
    assert not greases("axpb")
