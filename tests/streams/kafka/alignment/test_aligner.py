import pytest

from processors.blocks import EndOfRecording, ResetBaseline
from streams.kafka.alignment.aligner import REMEMBERED_IDS
from streams.kafka.wire import Quiet
from tests.streams.kafka.alignment.bench import Bench
from tests.streams.kafka.blocks import phasors, rows, samples

END = EndOfRecording()
FIRST = [samples(second) for second in range(5)]
OVERLAPPING = [samples(second, 90) for second in range(3, 9)]


@pytest.mark.parametrize("recorded", [True, False])
def test_overlapping_recordings_pass_whole_and_only_once_however_often_sent(recorded):
    bench = Bench()
    for _ in range(2):
        for number, blocks in enumerate([FIRST, OVERLAPPING], start=1):
            for item in [*blocks, END]:
                bench.send(item, item, id=number, recorded=recorded)
        bench.restart()
    bench.assert_gave(FIRST + OVERLAPPING)
    assert bench.ends == 2


def test_an_interrupted_replay_run_again_goes_on_where_it_stopped():
    bench = (
        Bench().send(*FIRST, END, id=1, recorded=True).send(*OVERLAPPING[:2], id=2, recorded=True)
    )
    bench.flush().send(*FIRST, END, id=1, recorded=True).send(
        *OVERLAPPING, END, id=2, recorded=True
    )
    bench.assert_gave(FIRST + OVERLAPPING)
    assert bench.ends == 2


def test_a_recording_that_was_cut_short_does_not_swallow_an_earlier_one():
    bench = Bench().send(*OVERLAPPING, id=2, recorded=True).send(*FIRST, END, id=1, recorded=True)
    bench.assert_gave(OVERLAPPING + FIRST)


def test_a_log_that_has_grown_adds_only_its_new_rows():
    bench = Bench().send(phasors(0), rows(phasors(1), 0, 2), END, id=1, recorded=True)
    bench.send(phasors(0), phasors(1), phasors(2), END, id=1, recorded=True)
    bench.assert_gave([phasors(second) for second in range(3)])


def test_a_command_sent_twice_is_obeyed_once():
    reset = ResetBaseline("F1")
    assert Bench().send(reset, reset, id=7).send(reset, id=8).inputs == [reset, reset]


def test_the_memory_of_ids_is_bounded():
    bench = Bench()
    for number in range(1, REMEMBERED_IDS + 10):
        bench.send(ResetBaseline(), id=number)
    assert len(bench.aligner.finished) == REMEMBERED_IDS


def test_silence_is_reported_once_and_never_after_the_end_of_a_recording():
    silence = Quiet(0, silent=True)
    assert len(Bench().send(*FIRST, silence, silence).troubles) == 1
    assert not Bench().send(*FIRST, END, silence).troubles
