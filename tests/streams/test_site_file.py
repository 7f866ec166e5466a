import numpy as np
import pytest

from processors.site import ChannelSource, Earthing, Feeder, Substation
from streams.errors import SiteError
from streams.site_file import load_site, site_toml

# Format version 1, which every later release must read.
SITE = """\
version = 1

[thresholds]
incipient_resistance_ohm = 200e3
recurring_faults = 5

[[substation]]
id = "north"
nominal_kv = 20
earthing = "compensated"
thresholds = { incipient_resistance_ohm = 150e3 }
channels = { uab = "U12", ubc = "U23", u0 = { name = "3U0", scale = 0.5 } }

[[substation.feeder]]
id = "F1"
capacitive_a = 2.5
thresholds = { recurring_faults = 2 }
channels = { ir = { name = "F1 IN", polarity = "reversed" }, breaker = "F1 52A" }

[[substation.feeder.point]]
id = "pole 40"
distance_km = 6.5
channels = { ir = "P40 IN" }

[[substation]]
id = "south"
"""


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_bytes(text.encode(encoding))
        return load_site(tmp_path / "site.toml")

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_kind_of_key_is_read(load, encoding):
    north = load(SITE, encoding)["north"]
    assert (north.nominal_kv, north.earthing) == (20, Earthing.COMPENSATED)
    assert north.channels["u0"] == ChannelSource("3U0", 0.5)
    assert north.feeders[0].channels["ir"] == ChannelSource("F1 IN", -1)
    assert north.feeders[0].points[0].distance_km == 6.5


def test_thresholds_pass_from_fleet_to_substation_to_feeder(load):
    north, south = load(SITE).values()
    levels = (south.thresholds, north.thresholds, north.feeders[0].thresholds)
    found = [(each.incipient_resistance_ohm, each.recurring_faults) for each in levels]
    assert found == [(200e3, 5), (150e3, 5), (150e3, 2)]


def test_a_written_site_reads_back_the_same(load):
    site = load(SITE) | {'a "b" \\ 东😀': Substation(id='a "b" \\ 东😀')}
    assert load(site_toml(site.values())) == site


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "capacitive_a",
            "capacitve_a",
            "feeder 'F1': unknown key 'capacitve_a'; did you mean 'capa",
        ),
        ("compensated", "compensted", "'earthing' must be one of .* did you mean 'compensated'"),
        ("kv = 20", "kv = 20000", "'nominal_kv' must be from 0.1 to 1200, not 20000"),
        ("kv = 20", 'kv = "20"', "'nominal_kv' must be a number"),
        ("kv = 20", "kv = nan", "'nominal_kv' must be from"),
        ("faults = 2", "faults = 2.5", "must be a whole number above 0"),
        ("recurring_faults = 5", "recuring_faults = 5", "did you mean 'recurring_faults'"),
        ('"south"', '"north"', "2 substations have the id 'north'"),
        ('id = "south"', 'name = "south"', "substation 2: 'id' is missing"),
        ('"F1"', '"bus"', "stands for the busbar"),
        ('"U23"', '"U12"', "'U12' is given 2 roles"),
        ("distance_km = 6.5", "", "'distance_km' is missing"),
        ("[[substation.feeder]]", "[substation.feeder]", "double brackets"),
        ('id = "south"', 'id = "south"\nformerly = "north"', "'north', which is still in use"),
        ('id = "south"', 'id = "south"\nrecordings_only = "yes"', "must be true or false"),
        ('"U23"', '{ name = "X", angle = "Y", imaginary = "Z" }', "not both"),
        ("version = 1", "version = 2", "format version 2"),
        ("2.5", "2,5", "not valid TOML.*line 16"),
        (SITE, "", "no \\[\\[substation"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_place(load, old, new, message):
    with pytest.raises(SiteError, match=message):
        load(SITE.replace(old, new))


def test_former_ids_waits_and_phasor_pairs_are_written_back(load):
    feeder = Feeder(id="F7", formerly="F2", channels={"ir": ChannelSource("X1", angle="X2")})
    upland = Substation(
        id="upland", formerly="north", alignment_wait_s=8, recordings_only=True, feeders=(feeder,)
    )
    assert load(site_toml([upland])) == {"upland": upland}


def test_a_distance_model_is_loaded_from_beside_the_site_file(load, tmp_path):
    np.savez(tmp_path / "model.npz", version=1, layer=[1.0, 2.0])
    south = load(SITE + 'distance_model = "model.npz"')["south"]
    assert south.distance_weights["layer"].tolist() == [1, 2]


@pytest.mark.parametrize("name", ["pickled.npz", "later.npz", "absent.npz", "site.toml"])
def test_a_distance_model_that_cannot_be_used_is_refused(load, tmp_path, name):
    np.savez(tmp_path / "pickled.npz", layer=np.array([{}]))
    np.savez(tmp_path / "later.npz", version=2)
    with pytest.raises(SiteError, match="'distance_model'"):
        load(SITE + f'distance_model = "{name}"')
