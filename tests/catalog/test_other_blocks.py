"""No code is taken for a block with other ratings, and no suggestion leads to one."""

import random
import re
from string import ascii_uppercase

import pytest

from tests.rig import life_of
from tests.tolerance import approx
from twin.catalog.files import CURRENT, load_catalog
from twin.catalog.lookup import find_block
from twin.catalog.spelling import compact
from twin.catalog.suggestions import mistyped_for
from twin.errors import InputError


def life(guide):
    return life_of(
        f"[axes.x]\nguide = {{ {guide}, rail_spacing_mm = 300, block_spacing_mm = 300 }}\n"
        'load_factor = 1\nmasses = [{ name = "m", mass_kg = 800, tolerance_percent = 0, '
        "tolerance_mm = 0, at_mm = [0, 20, 50] }]\n"
        "duty.moves = [{ distance_mm = 500, speed_m_min = 30 }]"
    )


@pytest.mark.parametrize("name", CURRENT)
def test_a_block_that_the_catalog_lacked_would_not_be_offered_another_rating(name):
    blocks = [block for block in load_catalog(name).blocks.values() if block.c_kn]
    for lacking in blocks:
        offered = mistyped_for(lacking.model, (each for each in blocks if each is not lacking))
        for other in offered:
            is_longer_name = compact(other.model).startswith(compact(lacking.model))
            assert other.c_kn == lacking.c_kn or is_longer_name, (lacking.model, other.model)


@pytest.mark.parametrize("code", ["SRS12GM", "SRS15WM", "HSR25M1A", "MXS35", "MXH20", "HGH25SA"])
def test_a_real_block_that_we_lack_gets_no_suggestion(code):
    with pytest.raises(InputError) as raised:
        find_block(code)
    assert ("you mean" in str(raised.value), "c_kn = ..." in str(raised.value)) == (False, True)


def test_the_quiet_block_has_its_own_rating_and_its_released_code_loads_on_one_rail():
    quiet, normal = (life(f'model = "LWES30C2{q}R820"')[0] for q in ("Q", ""))
    assert normal.life.rated_km / quiet.life.rated_km == approx((29.5 / 21.6) ** 3)
    assert quiet.quality.warnings == normal.quality.warnings == []
    alone = life('model = "LWES30C2QR820", rails = 1')[0]
    assert "no moment ratings" in alone.quality.explanations["rating_repaired"]


@pytest.mark.parametrize(
    "code", ["MES30C2QR820", "LWH25C2R840B/HB", "R1651 223 22", "HGH25CA2R900Z0HII+XY", "SHS25C2F"]
)
def test_a_part_that_is_not_understood_gives_no_confident_life(code):
    status, working = life(f'model = "{code}"')
    assert status.life.is_rough
    assert status.life.rated_km_range[0] < status.life.rated_km / 2.55
    assert "not understood" in working.reservation
    confirmed = life(f'model = "{code}", c_kn = 20, c0_kn = 30')[0]
    assert not confirmed.life.is_rough
    assert "code_unread" not in confirmed.quality.warnings


@pytest.mark.parametrize(
    "code", ["LWES30C2R820T1P", "SHS25LC2SSC1+1200L", "HGH25CA2R900ZAHII", "MGN12H1R300Z1H"]
)
def test_no_letter_that_is_put_into_a_code_is_passed_over_in_silence(code):
    """These have a known meaning that leaves the ratings alone."""
    known = {"L": "B", "S": "MYKTZHPIV", "H": "EBMIVCU", "M": "EBMIVCU"}[code[0]]
    plain, chance = find_block(code), random.Random(code)
    for letter in ascii_uppercase:
        for place in chance.sample(range(1, len(code) + 1), 8):
            try:
                order = find_block(changed := code[:place] + letter + code[place:])
            except InputError:
                continue
            is_seen = order.unread or order.block is not plain.block
            assert is_seen or letter in known or re.search("[SU]P", changed), changed
