"""How `export` settles the noise level of its test vectors."""

import pytest

import polar_agents as pa
import polar_gym as pg
from polar_gym.channel.limits import ebn0_at_limit

CODE = pg.construct("5g", 64, 32, crc="CRC6")


@pytest.mark.parametrize(("channel", "level"), [("awgn", "ebn0_db"), ("bsc", "probability")])
def test_an_open_level_makes_about_one_frame_in_ten_fail(channel, level, tmp_path):
    vectors = pa.export(CODE, tmp_path, channel=channel, frames=400)["vectors"]
    assert list(vectors) == ["channel", level, "seed", "frames", "failures"]
    assert 30 <= vectors["failures"] <= 50


def test_a_folder_of_an_earlier_release_keeps_its_level_until_it_is_overwritten(tmp_path):
    earlier = ebn0_at_limit(pg.Scenario.of(CODE, ebn0_db=0), 0.02)
    first = pa.export(CODE, tmp_path, frames=5, ebn0_db=earlier)
    assert pa.export(CODE, tmp_path, frames=5) == first
    assert pa.export(CODE, tmp_path, frames=5, overwrite=True)["vectors"]["ebn0_db"] != earlier


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frames": 0}, "frames is 0"),
        ({"decoder": "genie"}, "needs the sent word"),
        ({"probability": 0.1}, "takes an SNR in dB"),
    ],
)
def test_a_wrong_argument_leaves_no_folder(arguments, message, tmp_path):
    with pytest.raises(pg.InputError, match=message):
        pa.export(CODE, tmp_path / "kit", **arguments)
    assert not (tmp_path / "kit").exists()
