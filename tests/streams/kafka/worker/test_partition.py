"""The worker's logic, with a list for a topic and a number for a clock."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from processors.blocks import EndOfRecording
from processors.busbar import BusbarProcessor
from processors.errors import StateError
from processors.readings import Table
from processors.site import Substation
from streams.kafka.wire import Message, encode
from streams.kafka.worker.broker.hearing import Hearing
from streams.kafka.worker.busbars.outbox import Outbox
from streams.kafka.worker.busbars.partition import Partition, homes_of
from streams.kafka.worker.busbars.saved_busbar import SavedBusbar
from streams.simulator import History, random_network
from tests.streams.kafka.blocks import NOW_US, shifted

NORTH = History(
    random_network(1, feeders=3, id="north"), frame_hz=1, duration_s=60, start_us=NOW_US
)
BLOCKS = list(NORTH.blocks(1.0))
NOW_S = NOW_US / 1e6


@dataclass
class Record:
    key: bytes
    value: bytes
    offset: int
    timestamp: int


class Desk:
    def __init__(self, states=None):
        self.log, self.outbox, self.now_s = [], Outbox(), NOW_S
        homes = homes_of({"north": NORTH.substation}, 1)
        self.partition = Partition(0, homes, states or {}, self.now_s)

    def append(self, value, key=b"north"):
        self.log.append(Record(key, value, len(self.log), round(self.now_s * 1000)))
        self.partition.take(self.log[-1], self.outbox, self.now_s)

    def send(self, *items):
        for item in items:
            self.now_s += 1
            self.append(encode(Message(item)))
        return self

    def notes_after(self, seconds, deaf_s=0):
        self.now_s += seconds
        self.partition.post_notes(self.outbox, self.now_s, deaf_s)
        notes, self.outbox.notes = self.outbox.notes, []
        return [value for _, value in notes]

    def wait(self, seconds):
        for note in self.notes_after(seconds):
            self.append(note)
        return self

    def rows(self, table):
        return [r for r in self.outbox.results.readings if r.table is table and not r.aggregated]

    @property
    def alerts(self):
        return [(alert.rule, alert.status) for alert in self.outbox.results.alerts]


def test_a_silent_busbar_raises_one_alert_which_clears_when_it_is_back():
    desk = Desk().send(*BLOCKS[:20]).wait(30)
    assert not desk.alerts
    assert desk.wait(60).wait(60).alerts == [("stream_quality", "raised")]
    assert desk.send(*BLOCKS[20:]).alerts[1:] == [("stream_quality", "cleared")]


def test_a_substation_that_has_never_sent_raises_an_alert_which_clears_when_it_does():
    desk = Desk().wait(30)
    assert not desk.alerts
    assert desk.wait(60).wait(60).alerts == [("stream_quality", "raised")]
    later = [shifted(block, 150_000_000) for block in BLOCKS]
    assert desk.send(*later).alerts[1:] == [("stream_quality", "cleared")]


def test_silence_after_the_end_of_a_recording_is_no_trouble():
    assert not Desk().send(*BLOCKS[:20], EndOfRecording()).notes_after(1000)


def test_a_note_of_silence_that_data_has_overtaken_is_void():
    desk = Desk().send(*BLOCKS[:20])
    (note,) = desk.notes_after(100)
    desk.send(BLOCKS[20]).append(note)
    assert not desk.alerts


def test_silence_while_kafka_was_away_does_not_count():
    desk = Desk().send(*BLOCKS[:20])
    hearing = Hearing.since(desk.now_s)
    hearing.answered_s += 100  # The worker was held up, and first looks when Kafka is back.
    for note in desk.notes_after(100, hearing.take_deaf_s(desk.now_s + 100)):
        desk.append(note)
    assert not desk.alerts


@pytest.mark.parametrize(
    ("is_deaf", "alert_after_s"),
    [(lambda second: second % 20 < 4, 72), (lambda second: second < 300, 360)],
    ids=["four seconds in twenty", "an outage"],
)
def test_pauses_in_hearing_kafka_delay_an_alert_of_silence_only_by_their_length(
    is_deaf, alert_after_s
):
    desk = Desk().send(*BLOCKS[:20])
    hearing, passed_s = Hearing.since(desk.now_s), 0
    while not desk.alerts and passed_s < 1000:
        passed_s += 1
        now_s = desk.now_s + 1
        if not is_deaf(passed_s):
            hearing.answered_s = now_s
        for note in desk.notes_after(1, hearing.take_deaf_s(now_s)):
            desk.append(note)
    assert passed_s == pytest.approx(alert_after_s, abs=5)


def test_a_short_burst_does_not_wait_for_ever():
    desk = Desk().send(*BLOCKS[:3])
    assert not desk.rows(Table.BUSBAR)
    assert desk.wait(4).rows(Table.BUSBAR)


def test_messages_already_in_the_saved_state_are_not_applied_again():
    before = Desk().send(*BLOCKS[:30])
    after = Desk(before.partition.snapshot(before.outbox).states)
    done = len(before.rows(Table.BUSBAR))
    for record in before.send(*BLOCKS[30:]).log:
        after.partition.take(record, after.outbox, before.now_s)
    assert after.partition.snapshot(after.outbox).next_offset == 60
    redone = after.rows(Table.BUSBAR)
    assert redone[-1].times_us[-1] - redone[0].times_us[0] >= 20_000_000
    for again, first in zip(redone, before.rows(Table.BUSBAR)[done:], strict=True):
        assert again.values.tobytes() == first.values.tobytes()
    assert not after.rows(Table.STREAM)[-1].column("repeated").any()


def test_a_block_that_breaks_the_processor_is_set_aside_and_the_stream_goes_on(monkeypatch):
    desk = Desk().send(*BLOCKS[:10])
    with monkeypatch.context() as patch:
        patch.setattr(BusbarProcessor, "process", lambda *_: 1 / 0)
        desk.send(*BLOCKS[10:21])
    desk.send(*BLOCKS[21:45])
    assert {letter.reason[:36] for letter in desk.outbox.dead_letters} == {
        "processing failed: ZeroDivisionError"
    }
    assert desk.rows(Table.BUSBAR)[-1].times_us[-1] > BLOCKS[30].start_us


def test_a_message_in_the_wrong_partition_is_set_aside():
    homes, outbox = homes_of({"north": Substation(id="north")}, 12), Outbox()
    elsewhere = Partition((homes[b"north"][0] + 1) % 12, homes, {}, NOW_S)
    elsewhere.take(Record(b"north", encode(Message(BLOCKS[0])), 0, 0), outbox, NOW_S)
    assert outbox.dead_letters[0].reason.startswith("wrong partition")


def test_state_from_a_later_release_is_refused_by_name():
    with pytest.raises(StateError, match=r"'north'.*version 200"):
        Desk({b"north": bytes([200, 0x80])})


def test_a_checkpoint_is_compressed_and_one_that_is_cut_short_is_refused_by_name():
    desk = Desk().send(*BLOCKS)
    state = desk.partition.snapshot(desk.outbox).states[b"north"]
    assert len(state) < len(SavedBusbar.decode(state).processor) / 2
    with pytest.raises(StateError, match=r"'north'.*damaged"):
        Desk({b"north": state[:-9]})


def test_state_saved_by_version_1_carries_on():
    """It holds the first three blocks, still waiting to be aligned."""
    desk = Desk({b"north": (Path(__file__).parent / "state-v1.bin").read_bytes()})
    desk.log = [None] * 3
    assert desk.send(*BLOCKS[3:20]).rows(Table.BUSBAR)[0].times_us[0] == NOW_US
