import pytest
from numpy.testing import assert_allclose

from processors.blocks import Channel, Role
from processors.site import ChannelSource, Feeder, MeasuringPoint, Substation
from streams.channels import bind
from streams.errors import SiteError
from streams.raw import RawChannel
from tests.streams.channels.signals import Bound, network, recording

NET = network()
VOLTAGES = {"UL1": NET["ua"], "UL2": NET["ub"], "UL3": NET["uc"]}
COLUMNS = VOLTAGES | {"Oak IN": NET["ir"], "Elm IN": NET["healthy"]}


def sources(**names):
    return {key: ChannelSource(name) for key, name in names.items()}


BUSBAR = sources(ua="UL1", ub="UL2", uc="UL3")


def site(*substations):
    return {substation.id: substation for substation in substations}


def north(*feeders, channels=BUSBAR):
    return site(Substation(id="north", channels=channels, feeders=feeders))


def test_the_site_file_gives_roles_scales_and_measuring_points():
    point = MeasuringPoint(id="P", distance_km=4, channels={"ir": ChannelSource("elm  in", -2)})
    bound = Bound(COLUMNS, north(Feeder(id="F1", channels=sources(ir="Oak IN"), points=(point,))))
    assert bound.block.channels[3:] == (Channel(Role.IR, "F1"), Channel(Role.IR, "F1", "P"))
    assert_allclose(bound.block.values[:, 4], -2 * NET["healthy"], atol=1e-4)
    assert bound.binding.warnings == ()


def test_a_stated_scale_is_kept_against_the_signals_with_a_warning():
    channels = BUSBAR | {"u0": ChannelSource("U0", -1)}
    bound = Bound(VOLTAGES | {"U0": NET["u0"]}, north(channels=channels))
    assert_allclose(bound["u0"], -NET["u0"], atol=0.01)
    assert "scale of -1 is kept" in bound.warnings


def test_an_entry_with_only_ids_gets_its_channels_by_recognition():
    bound = Bound(COLUMNS, north(Feeder(id="oak", capacitive_a=3), Feeder(id="Ash"), channels={}))
    assert bound.feeders == ["oak", "Elm"]
    assert bound.binding.substation.feeder("oak").capacitive_a == 3
    assert "No channel was recognised for Ash" in bound.warnings


def test_a_misspelt_channel_is_named_with_the_nearest():
    bound = Bound(COLUMNS, north(Feeder(id="F1", channels=sources(ir="Oak I0"))))
    assert "no channel Oak I0; did you mean 'Oak IN'?" in bound.warnings


def test_a_recording_with_none_of_its_substations_channels_is_refused():
    with pytest.raises(SiteError, match="no channel 'Va'"):
        Bound(COLUMNS, north(channels=sources(ua="Va")))


@pytest.mark.parametrize(
    ("station", "path", "flag", "expected"),
    [
        ("a", "c/b.cfg", "d", "d"),
        ("A", "c/b.cfg", None, "a"),
        ("x", "c/b.csv.gz", None, "b"),
        ("", "c/x.cfg", None, "c"),
        ("x", "y/z.cfg", None, "x"),
    ],
)
def test_a_recording_belongs_by_flag_station_stem_or_folder(station, path, flag, expected):
    fleet = site(*(Substation(id=name, channels=BUSBAR) for name in "abcd"))
    (binding,) = bind(recording(COLUMNS, station, path), fleet, flag)
    assert binding.substation.id == expected


def test_an_unknown_substation_flag_is_refused_with_a_suggestion():
    with pytest.raises(SiteError, match="did you mean 'north'"):
        bind(recording(COLUMNS), north(), "nrth")


@pytest.mark.parametrize("ids", [("north", "north-2"), ("north A", "north B"), ("one", "two")])
def test_two_entries_share_one_recording(ids):
    second = {f"B {name}": values for name, values in VOLTAGES.items()}
    other = Substation(id=ids[1], channels=sources(ua="B UL1", ub="B UL2", uc="B UL3"))
    bindings = bind(
        recording(COLUMNS | second), site(Substation(id=ids[0], channels=BUSBAR), other)
    )
    assert tuple(binding.substation.id for binding in bindings) == ids


def test_repeated_names_are_told_apart_by_their_circuit():
    twins = {RawChannel(name="IN", circuit=bay): NET["healthy"] for bay in ("Oak", "Elm")}
    bound = Bound(VOLTAGES | twins, north(Feeder(id="F2", channels=sources(ir="Elm IN"))))
    assert bound.block.channels[3:] == (Channel(Role.OTHER), Channel(Role.IR, "F2"))


def test_a_concentrators_devices_are_matched_by_name_or_by_channels():
    columns = {
        RawChannel(name=f"{device} {name}", circuit=device): values
        for device in ("east", "PMU2")
        for name, values in VOLTAGES.items()
    }
    west = Substation(id="west", channels=sources(ua="PMU2 UL1", ub="PMU2 UL2", uc="PMU2 UL3"))
    bindings = bind(recording(columns, "PDC 7"), site(Substation(id="east"), west))
    found = [(binding.substation.id, binding.channels[0].name) for binding in bindings]
    assert found == [("east", "east UL1"), ("west", "PMU2 UL1")]


def test_feeders_are_recognised_beside_voltages_that_only_the_site_file_knows():
    columns = {"x": NET["ua"], "y": NET["ub"], "z": NET["uc"], "Oak IN": NET["ir"]}
    assert Bound(columns, north(channels=sources(ua="x", ub="y", uc="z"))).feeders == ["Oak"]


def test_a_recording_under_former_names_belongs_to_the_renamed_substation_and_feeder():
    feeders = (Feeder(id="Ash", formerly="Oak"), Feeder(id="Elm"))
    fleet = site(Substation(id="south"), Substation(id="hill", formerly="North", feeders=feeders))
    bound = Bound(COLUMNS, fleet)
    assert (bound.binding.substation.id, bound.feeders) == ("hill", ["Ash", "Elm"])
