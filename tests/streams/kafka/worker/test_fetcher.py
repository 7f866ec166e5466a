from streams.kafka.worker.broker.fetcher import salvage
from streams.kafka.worker.busbars.partition import Skipped
from tests.streams.kafka.batches import batch_of, with_checksum

ZSTD = 4


def read(data, offset=0):
    entries = salvage(data, offset)
    return [(e.first, e.offset) if isinstance(e, Skipped) else e.value for e in entries]


def test_a_damaged_batch_is_skipped_whole_and_its_neighbours_are_read():
    damaged = batch_of([b"c", b"d", b"e"], 2)[:-1] + b"\1"
    data = batch_of([b"a", b"b"]) + damaged + batch_of([b"f"], 5)
    assert read(data, 1) == [b"b", (2, 4), b"f"]


def test_a_batch_that_does_not_decompress_is_skipped_with_its_bytes():
    bad = with_checksum(batch_of([bytes(1000)], 7, ZSTD).replace(b"\x28\xb5\x2f\xfd", b"oops"))
    (skipped,) = salvage(bad, 7)
    assert (skipped.count, skipped.batch, skipped.reason[:16]) == (1, bad, "unreadable batch")


def test_a_batch_that_the_fetch_cut_short_is_left_for_the_next():
    assert read(batch_of([b"a"]) + batch_of([b"b"], 1)[:-5]) == [b"a"]
