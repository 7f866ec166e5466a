import csv
import re
import struct
from datetime import UTC, datetime
from itertools import accumulate

import dpkt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processors.site import ChannelSource, Feeder, Substation
from streams.channels import bind
from streams.errors import RecordingError
from streams.live.captures import read_capture
from streams.recordings import open_recordings
from tests.streams.live import merging_units
from tests.streams.live.pcaps import datagram, ip, tcp, tshark, udp, write_capture
from tests.streams.live.synchrophasors import HEALTHY, START_US, Pmu, configuration, data, healthy

CONFIGURED = configuration(Pmu())
WIRE = CONFIGURED + b"".join(healthy(range(20)))
AMPERES_AND_VOLTS = np.array([0.001] * 4 + [0.01] * 4)


def values_of(recording):
    return np.concatenate([chunk.values for chunk in recording.chunks()])


def times_of(recording):
    return np.concatenate([chunk.times_us for chunk in recording.chunks()])


def numbers_in(path):
    return [list((times_of(recording) - START_US) // 20_000) for recording in read_capture(path)]


def segments(first_sequence, size=100):
    return [tcp(first_sequence + at, WIRE[at : at + size]) for at in range(0, len(WIRE), size)]


def assert_phasors_match_tshark(path, frames):
    [recording] = read_capture(path)
    text = tshark(path, "-O", "synphasor", "-Y", "synphasor.frtype == 0")
    pairs = re.findall(r"Phasor #\d+: .* alt\s*(\S+?)\+j\s*(\S+?)[VA]", text)
    theirs = np.array([complex(float(real), float(imag)) for real, imag in pairs])
    ours = values_of(recording)[:, [not channel.status for channel in recording.channels]]
    assert (recording.samples, recording.warnings) == (frames, ())
    # tshark prints three decimals; ours are float32.
    np.testing.assert_allclose(ours, theirs.reshape(frames, -1), atol=0.00071, rtol=1e-7)
    seconds = [
        datetime.strptime(stamp, "%b %d, %Y %H:%M:%S").replace(tzinfo=UTC).timestamp()
        for stamp in re.findall(r"SOC time stamp: (.*)\.0+ UTC", text)
    ]
    milliseconds = np.array(re.findall(r"Fraction of second: (\S+)", text), float)
    expected_us = np.array(seconds) * 1e6 + milliseconds * 1e3
    np.testing.assert_allclose(times_of(recording), expected_us, rtol=0, atol=1)


@pytest.mark.parametrize(
    ("name", "frames"), [("1PMU_TCP", 252), ("1PMU_UDP", 356), ("4in1PMU_TCP", 1342)]
)
def test_real_synchrophasors_equal_tsharks(shared, name, frames):
    assert_phasors_match_tshark(shared / f"formats/c37118/C37.118_{name}.pcap", frames)


@pytest.mark.parametrize(("extended", "carrier"), [(False, "tcp"), (True, "udp")])
def test_phasors_of_every_encoding_from_a_concentrator_equal_tsharks(tmp_path, extended, carrier):
    """tshark applies frame 3's angle offset to integers only."""
    pmus = [
        Pmu(station="A", floating=floating, polar=polar, offset_rad=offset_rad, analogs=2)
        for floating, polar, offset_rad in ((0, 0, 0), (0, 1, 0.2), (1, 0, 0), (1, 1, 0))
    ]
    measured = np.random.default_rng(1).normal(0, 3000, (5, 4, 2)) @ [1, 1j]
    frames = [data(*(pmu.measure(row) for pmu in pmus), at=at) for at, row in enumerate(measured)]
    frames.insert(0, configuration(*pmus, extended=extended))
    sequences = accumulate(map(len, frames), initial=1)
    packets = map(udp, frames) if carrier == "udp" else map(tcp, sequences, frames)
    assert_phasors_match_tshark(write_capture(tmp_path / "a.pcap", packets), 5)


def test_real_sampled_values_equal_the_publishers_csv(shared):
    folder = shared / "formats/sampled-values"
    [recording] = read_capture(folder / "SV_Normal_Traffic.cap")
    with (folder / "SV_normal.csv").open() as file:
        counts = np.array([row["value"].split(",") for row in csv.DictReader(file)], int)
    first = next(recording.chunks())
    assert (recording.samples, recording.warnings, first.rate_hz) == (10161, (), 4800)
    assert first.start_us == 1594858030_000000 + round(280 / 4800 * 1e6)
    np.testing.assert_array_equal(values_of(recording), np.float32(counts * AMPERES_AND_VOLTS))


def assert_samples_match_tshark(path):
    text = tshark(path, "-osv.decode_data_as_phsmeas:TRUE", "-Tfields", "-esv.meas_value")
    counts = np.array(",".join(text.split()).split(","), int).reshape(-1, 8)
    [recording] = read_capture(path)
    np.testing.assert_array_equal(values_of(recording), np.float32(counts * AMPERES_AND_VOLTS))


def test_real_sampled_values_equal_tsharks(shared):
    assert_samples_match_tshark(shared / "formats/sampled-values/SV_Normal_Traffic.cap")


@pytest.mark.parametrize(("rate", "per_frame"), [(4800, 1), (12800, 8)])
def test_sampled_values_equal_what_was_sent_and_tsharks(tmp_path, rate, per_frame):
    numbers = range(280, 280 + rate)  # The counter wraps on the way.
    counts = np.random.default_rng(1).integers(-(2**31), 2**31, (numbers.stop, 8))
    frames = merging_units.stream(
        numbers, rate=rate, per_frame=per_frame, counts=counts.__getitem__
    )
    path = write_capture(
        tmp_path / "a.cap", [(at, merging_units.ethernet(f, 1)) for at, f in frames]
    )
    [recording] = read_capture(path)
    first = next(recording.chunks())
    assert (recording.samples, recording.warnings, first.rate_hz) == (rate, (), rate)
    assert first.start_us == merging_units.START_S * 10**6 + round(280 / rate * 1e6)
    np.testing.assert_array_equal(
        values_of(recording), np.float32(counts[280:] * AMPERES_AND_VOLTS)
    )
    assert_samples_match_tshark(path)


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer])
@pytest.mark.parametrize("vlans", [(), (5,), (5, 6)])
def test_sampled_values_are_found_under_any_vlan_tags(tmp_path, writer, vlans):
    frames = merging_units.stream(range(80))
    packets = [(at, merging_units.ethernet(frame + b"trailer", *vlans)) for at, frame in frames]
    [recording] = read_capture(write_capture(tmp_path / "a", packets, writer=writer))
    np.testing.assert_allclose(values_of(recording)[:, 4], np.arange(80) * 0.01, rtol=1e-6)


@pytest.mark.parametrize("first_sequence", [1000, 2**32 - 450])
def test_reordered_retransmitted_and_overlapping_segments_are_reassembled(tmp_path, first_sequence):
    parts = segments(first_sequence)
    overlapping = tcp(first_sequence + 250, WIRE[250:480])
    opening = tcp(first_sequence - 1, flags=dpkt.tcp.TH_SYN)
    packets = [opening, parts[1], parts[0], parts[0], overlapping, *parts[:4:-1], *parts[2:5]]
    assert numbers_in(write_capture(tmp_path / "a.pcap", packets)) == [list(range(20))]


def test_a_segment_that_was_not_captured_costs_only_its_frames(tmp_path):
    parts = segments(0)
    path = write_capture(tmp_path / "a.pcap", parts[:4] + parts[5:])
    assert numbers_in(path) == [[0, 1, 2, 3, *range(7, 20)]]


def test_a_stream_outlives_its_connection_and_is_found_on_any_port(tmp_path):
    again = tcp(5, CONFIGURED + healthy([99])[0], port=9000)
    path = write_capture(tmp_path / "a.pcap", [*segments(0), again])
    assert numbers_in(path) == [[*range(20), 99]]


def test_a_fragmented_datagram_is_joined_and_describes_earlier_frames_too(tmp_path):
    whole = bytes(datagram(CONFIGURED))
    fragments = [ip(whole[80:], 17, id=4, offset=10), ip(whole[:80], 17, id=4, mf=1)]
    first, second = map(udp, healthy([0, 1]))
    assert numbers_in(write_capture(tmp_path / "a.pcap", [first, *fragments, second])) == [[0, 1]]


@pytest.mark.parametrize(
    ("link", "head"),
    [(113, bytes(14) + b"\x86\xdd"), (276, b"\x86\xdd" + bytes(18)), (0, bytes(4)), (101, b"")],
)
def test_ipv6_is_read_from_linux_any_loopback_and_raw_captures(tmp_path, link, head):
    content, address = datagram(WIRE), bytes(15) + b"\1"
    packet = dpkt.ip6.IP6(src=address, dst=address, nxt=17, plen=len(content), data=content)
    path = write_capture(tmp_path / "a.pcap", [head + bytes(packet)], linktype=link)
    assert numbers_in(path) == [list(range(20))]


def test_each_stream_and_each_change_of_channels_is_a_recording(tmp_path):
    other = [configuration(Pmu(station="south"), stream_id=8), *healthy([5], stream_id=8)]
    renamed = [configuration(Pmu(names=("UA", "UB", "UC", "IN"))), *healthy([20])]
    path = write_capture(tmp_path / "a.pcap", map(udp, [WIRE, *other, *renamed]))
    assert sorted(numbers_in(path)) == [list(range(20)), [5], [20]]


def test_a_capture_cut_off_gives_what_came_before_and_says_so(tmp_path):
    path = write_capture(tmp_path / "a.pcap", map(udp, [CONFIGURED, *healthy(range(3))]))
    path.write_bytes(path.read_bytes()[:-10])
    [recording] = read_capture(path)
    assert recording.samples == 2
    assert "cut off" in recording.warnings[0]


PCAP_HEAD = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a pcap"),
        (b"time,UA,UB,UC\n0,1,2,3\n" * 9, "not a pcap"),
        (PCAP_HEAD, "no IEEE C37.118 or IEC 61850-9-2LE data"),
        (PCAP_HEAD[:-4] + struct.pack("<I", 105), "link type 105"),
        (PCAP_HEAD + struct.pack("<4I", 0, 0, 2**32 - 1, 0), "damaged near byte 40"),
    ],
    ids=["empty", "text", "no packets", "wireless", "4 GB packet"],
)
def test_a_file_with_nothing_to_read_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "a.pcap").write_bytes(content)
    with pytest.raises(RecordingError, match=f"a.pcap: .*{cause}"):
        read_capture(tmp_path / "a.pcap")


def test_data_frames_without_their_configuration_are_explained(tmp_path):
    with pytest.raises(RecordingError, match="3 data frames dropped: no configuration frame"):
        read_capture(write_capture(tmp_path / "a.pcap", map(udp, healthy(range(3)))))


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer])
def test_a_damaged_capture_ends_in_recordings_or_our_error(tmp_path, writer):
    sampled = [(at, merging_units.ethernet(f, 1)) for at, f in merging_units.stream(range(3))]
    packets = [udp(CONFIGURED), *segments(0)[:3], *sampled, udp(healthy([30])[0])]
    path = write_capture(tmp_path / "a", packets, writer=writer)
    original = path.read_bytes()
    places = st.integers(0, len(original) - 1)

    @settings(max_examples=200)
    @given(st.lists(st.tuples(places, st.integers(0, 255)), max_size=8), places)
    def check(edits, cut):
        damaged = bytearray(original)
        for at, value in edits:
            damaged[at] = value
        path.write_bytes(damaged[: len(original) - cut])
        try:
            recordings = read_capture(path)
        except RecordingError:
            return
        for recording in recordings:
            assert values_of(recording).shape == (recording.samples, len(recording.channels))

    check()


def unlocked_capture(tmp_path, *pmus, start_us=START_US):
    blocks = [pmu.measure(HEALTHY[-len(pmu.names) :], 0x2000) for pmu in pmus]
    frames = [data(*blocks, time_us=start_us + n * 20_000) for n in range(20)]
    return write_capture(tmp_path / "a.pcap", map(udp, [configuration(*pmus), *frames]))


@pytest.mark.parametrize("start_us", [START_US, 90 * 10**6], ids=["lost its lock", "never had one"])
def test_a_lone_pmu_with_no_clock_lock_is_used_with_a_warning(tmp_path, start_us):
    (recording,) = open_recordings(unlocked_capture(tmp_path, Pmu(), start_us=start_us))
    (block,) = recording.blocks()
    np.testing.assert_allclose(block.values, [HEALTHY] * 20, atol=0.01)
    assert "20 frames of north have a clock that is not synchronised" in recording.warnings[0]


def test_an_unlocked_pmu_is_not_compared_with_another_device(tmp_path):
    (pair,) = open_recordings(unlocked_capture(tmp_path, Pmu(), Pmu("bay", names=("IN",))))
    assert np.isnan(next(pair.blocks()).values).all()
    elsewhere = Feeder(id="F2", channels={"ir": ChannelSource("another PMU's IN")})
    own = {f"u{phase.lower()}": ChannelSource(f"V{phase}") for phase in "ABC"}
    site = {"north": Substation(id="north", channels=own, feeders=(elsewhere,))}
    (stream,) = read_capture(unlocked_capture(tmp_path, Pmu()))
    (live,) = bind(stream, site)
    assert np.isnan(live.block(next(stream.chunks())).values).all()
