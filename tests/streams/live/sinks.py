"""A sink that remembers what it was given."""

from processors.blocks import PhasorBlock, SampleBlock


class ListSink:
    def __init__(self):
        self.sent = []
        self.flushed = 0

    def send(self, substation, item):
        self.sent.append((substation, item))

    def flush(self):
        self.flushed = len(self.sent)

    def of(self, *kinds):
        return [item for _, item in self.sent if isinstance(item, kinds)]

    @property
    def blocks(self):
        return self.of(PhasorBlock, SampleBlock)
