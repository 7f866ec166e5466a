import numpy as np
import pytest

from processors.blocks import ClockSetBack, Role, StreamTrouble
from processors.site import ChannelSource, Feeder, Substation
from streams.errors import SiteError
from streams.live.batches import Problems
from streams.live.c37118.decoder import PhasorDecoder
from streams.live.destination import Destination
from streams.live.feed import Feed
from streams.live.sampled_values.decoder import SampleDecoder
from tests.streams.live import merging_units
from tests.streams.live.sinks import ListSink
from tests.streams.live.synchrophasors import HEALTHY, START_US, Pmu, configuration, data, healthy


def entry(name, prefix="", scale=1.0):
    return Substation(
        id=name,
        channels={f"u{phase.lower()}": ChannelSource(f"{prefix}V{phase}") for phase in "ABC"},
        feeders=(Feeder(id="F1", channels={"ir": ChannelSource(f"{prefix}IN", scale)}),),
    )


class Rig:
    def __init__(self, *entries, silence_s=60):
        self.sink = ListSink()
        site = {each.id: each for each in entries} or None
        self.destination = Destination(self.sink, site)
        self.feed = Feed("pmu", self.destination, silence_s)
        self._decoder = PhasorDecoder("pmu", Problems())
        self._decoder.add(configuration(Pmu()))

    def at(self, now, frames=()):
        for frame in frames:
            self._decoder.add(frame)
        self.feed.add(self._decoder.take(), now)
        return self

    def running(self):
        return self.at(0, healthy(range(50))).at(1, healthy(range(50, 100)))


def test_the_frames_heard_before_recognition_are_sent_too():
    rig = Rig().at(0, healthy(range(50)))
    assert not rig.sink.sent
    rig.at(1, healthy(range(50, 100)))
    assert sum(len(block.values) for block in rig.sink.blocks) == 100
    assert [c.role for c in rig.sink.blocks[0].channels] == [Role.UA, Role.UB, Role.UC, Role.IR]
    assert {substation for substation, _ in rig.sink.sent} == {"north"}


def test_the_site_files_scale_and_polarity_apply():
    assert Rig(entry("north", scale=-10)).running().sink.blocks[0].values[0, -1] == -20j


def test_a_concentrators_stream_is_shared_among_its_substations():
    pmus = Pmu(station="north"), Pmu(station="south")
    both = data(pmus[0].measure(HEALTHY), pmus[1].measure(2 * HEALTHY))
    rig = Rig(entry("north", "north "), entry("south", "south "))
    rig.at(0, [configuration(*pmus), both]).at(1)
    assert {name: block.values[0, -1] for name, block in rig.sink.sent} == {
        "north": 2j,
        "south": 4j,
    }


def test_silence_is_reported_once_each_time_on_the_datas_clock():
    rig = Rig().running().at(60.9)
    assert not rig.sink.of(StreamTrouble)
    rig.at(61).at(500)
    [trouble] = rig.sink.of(StreamTrouble)
    assert (trouble.time_us, rig.sink.flushed) == (START_US + 61_980_000, len(rig.sink.sent))
    assert len(rig.at(501, healthy([100])).at(562).sink.of(StreamTrouble)) == 2


def test_a_stream_of_flagged_frames_counts_as_silent():
    rig = Rig().running().at(61, healthy([100], status=0x8000))
    assert np.isnan(rig.sink.blocks[-1].values).all()
    assert "flagged as bad" in rig.sink.of(StreamTrouble)[0].reason


def test_a_stream_flagged_from_the_start_is_reported_too():
    [(substation, trouble)] = Rig().at(0, healthy([0], status=0x8000)).at(60).sink.sent
    assert (substation, trouble.time_us) == ("north", START_US + 60_000_000)


def test_a_lone_pmu_that_has_lost_its_clock_lock_is_still_used():
    rig = Rig().running().at(2, healthy([100], status=0x2000))
    assert np.isfinite(rig.sink.blocks[-1].values).all()


def test_into_kafka_silence_is_left_to_the_workers():
    assert not Rig(silence_s=None).running().at(9999).sink.of(StreamTrouble)


def test_a_clock_set_back_is_passed_on_as_no_repeat():
    rig = Rig().running().at(2, healthy([-9000, -8999]))
    word, block = (item for _, item in rig.sink.sent[-2:])
    assert (word, block.start_us) == (ClockSetBack(), START_US - 180_000_000)


RENAMED = configuration(Pmu(names=("X", "Y", "Z", "I")))


def test_a_site_file_that_does_not_fit_is_an_error_at_the_start():
    with pytest.raises(SiteError, match="no channel 'VA'"):
        Rig(entry("north")).at(0, [RENAMED]).running()


def test_channels_renamed_in_service_end_in_an_alert_and_recover_when_put_back():
    rig = Rig(entry("north")).running().at(2, [RENAMED, *healthy([100])]).at(3).at(70)
    assert isinstance(rig.sink.sent[-1][1], StreamTrouble)
    rig.at(71, [configuration(Pmu()), *healthy([101])]).at(72)
    assert rig.sink.blocks[-1].start_us == START_US + 101 * 20_000


def test_into_kafka_a_substation_that_leaves_the_site_file_is_left_out_until_it_is_back(caplog):
    rig = Rig(entry("north")).running()
    before, sent = rig.destination.site, len(rig.sink.sent)
    rig.destination.site = {name: Substation(id=name) for name in ("east", "west")}
    rig.feed.rebind({"north"})
    rig.at(2, healthy([100])).at(3).at(4, healthy([101]))
    assert (len(rig.sink.sent), "no substation 'north'" in caplog.text) == (sent, True)
    rig.destination.site = before
    rig.feed.rebind(set())
    assert len(rig.at(5, healthy([102])).at(6).sink.sent) == sent + 1


def test_units_of_a_second_rate_are_kept_out_of_a_substation(caplog):
    decoder = SampleDecoder(Problems())
    decoder.feed(merging_units.stream(range(99)))
    decoder.feed(merging_units.stream(range(99), rate=4800, sv_id="MU02"))
    feed = Feed("sv", Destination(sink := ListSink(), None, "north"), None)
    feed.add(decoder.finish(), 0)
    feed.finish(0)
    assert {block.rate_hz for block in sink.blocks} == {4000}
    assert "--sv-id" in caplog.text
