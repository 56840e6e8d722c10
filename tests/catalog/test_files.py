from pathlib import Path

import pytest

from twin.catalog.lookup import find_block, like_blocks
from twin.errors import InputError

OWN = """[series.LX]
preload_classes = { P2 = [0.04, 0.06], P0 = [0, 0] }
[series.LX.blocks]
LX20 = { c_kn = 20, c0_kn = 30.5 }
LX25 = { c_kn = 28, c0_kn = 41 }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_own_catalog_works_like_ours(tmp_path, encoding):
    (tmp_path / "Own.toml").write_text(OWN, encoding, newline="\r\n")
    order = find_block("lx 20 p2", "Own.toml", tmp_path)
    assert (order.block.c0_kn, order.block.rating_basis_km, order.preload) == (30.5, 50, "P2")
    assert list(order.block.preload_classes) == ["P0", "P2"]
    assert [block.model for block in like_blocks(order.block, tmp_path)] == ["LX20", "LX25"]


def test_an_edited_file_is_read_again(tmp_path):
    for c_kn in (21, 22):
        (tmp_path / "own.toml").write_text(OWN.replace("= 20", f"= {c_kn}"))
        assert find_block("LX20", "own.toml", tmp_path).block.c_kn == c_kn


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("= 20", "= -20", "series.LX.blocks.LX20.c_kn: -20 should be greater than 0"),
        ("= 20", "= nan", "LX20.c_kn: NaN should be a finite number"),
        ("= 20", "= true", "LX20.c_kn: true should be a valid number"),
        ("= 20", "= 20000", "LX20.c_kn: 20000 should be less than"),
        ("c_kn = 20", "C_kN = 20", "LX20.C_kN: unknown key. Did you mean c_kn?"),
        ("c_kn = 20, ", "", "LX20: c_kn is missing"),
        ("= 20", '= 20, rolling_element = "ball"', "Move it under [series.LX]"),
        ("LX25", "lx-20", '"lx-20" repeats LX20'),
        ("[0, 0]", "0.02", "preload_classes.P0: 0.02 does not fit"),
        ("0.06", "0.01", "preload_classes.P2 = [0.04, 0.01] should rise"),
        ("LX]", 'LX]\nrolling_element = "roller"', "rating_basis_km is missing"),
        ("LX]", 'LX]\noptions = ["ZZ"]', '"ZZ" is not under [options]'),
        (OWN, "", "series: is missing"),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_value(tmp_path, old, new, said):
    (tmp_path / "own.toml").write_text(OWN.replace(old, new))
    with pytest.raises(InputError) as raised:
        find_block("LX20", "own.toml", tmp_path)
    assert str(raised.value).startswith(str(tmp_path / "own.toml"))
    assert said in str(raised.value)


def test_the_example_in_the_manual_loads(tmp_path):
    page = (Path(__file__).parents[2] / "docs/catalogs.md").read_text("utf-8")
    (tmp_path / "own.toml").write_text(page.split("```toml")[1].split("```")[0], "utf-8")
    assert find_block("LX25 P1", "own.toml", tmp_path).block.stiffness_n_um == {"P1": 480}
