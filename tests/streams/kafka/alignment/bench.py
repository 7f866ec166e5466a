"""An aligner on the bench, with everything that came out of it."""

import numpy as np

from processors.blocks import Block, EndOfRecording, StreamTrouble
from processors.state import decode_state, encode_state
from streams.kafka.alignment.aligner import Aligner
from streams.kafka.wire import Message, Quiet
from tests.streams.kafka.blocks import NOW_US, joined


class Bench:
    def __init__(self):
        self.aligner = Aligner()
        self.inputs = []
        self.reasons = []
        self.now_us = NOW_US

    def send(self, *items, id=0, recorded=False):
        for item in items:
            outcome = self.aligner.take(Message(item, id, recorded), self.now_us)
            self.inputs += outcome.inputs
            self.reasons += [reason for _, reason in outcome.rejected]
        return self

    def flush(self):
        return self.send(Quiet(0, silent=False))

    def restart(self):
        self.aligner = decode_state(encode_state(self.aligner, 1), Aligner, 1)

    def tally(self, feeder):
        return self.aligner.quality.tallies[feeder]

    @property
    def blocks(self):
        return [item for item in self.inputs if isinstance(item, Block)]

    @property
    def troubles(self):
        return [item for item in self.inputs if isinstance(item, StreamTrouble)]

    @property
    def ends(self):
        return self.inputs.count(EndOfRecording())

    def assert_gave(self, expected):
        (times_us, values), (wanted_us, wanted) = joined(self.blocks), joined(expected)
        np.testing.assert_array_equal(values, wanted)
        assert np.abs(times_us - wanted_us).max() <= 2
