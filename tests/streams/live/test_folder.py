import shutil
import sqlite3
import zipfile
from contextlib import closing
from functools import cache
from threading import Event

import pytest

from processors.blocks import EndOfRecording, SampleBlock
from streams.errors import MessageError, SourceError, StoreError
from streams.files.comtrade.writer import to_comtrade
from streams.live import folder as folder_module
from streams.live.destination import Destination
from streams.live.folder import GIVE_UP_S, WatchedFolder
from streams.live.ledger import FolderLedger
from streams.simulator import DEFAULT_START_US, Recording, random_network
from tests.streams.live.sinks import ListSink


@cache
def block():
    return Recording(random_network(1), duration_s=0.2).block()


def comtrade(hour=0):
    start_us = DEFAULT_START_US + hour * 3_600_000_000
    moved = SampleBlock(start_us, block().rate_hz, block().channels, block().values)
    config, data = to_comtrade(moved, "north", 50)
    return config.encode(), data


def deliver(path, hour=0):
    path.parent.mkdir(exist_ok=True)
    for suffix, content in zip((".cfg", ".dat"), comtrade(hour), strict=True):
        path.with_suffix(suffix).write_bytes(content)


class Watch:
    def __init__(self, folder, sink=None, **options):
        self.sink, self.now = sink or ListSink(), 0.0
        self.folder = WatchedFolder(folder, Destination(self.sink), **options)

    def wait(self, seconds=3):
        """Two looks at the folder, that far apart."""
        self.folder.sweep(self.now, Event())
        self.now += seconds
        self.folder.sweep(self.now, Event())
        return self

    def close(self):
        self.folder.close()
        return self

    @property
    def hours(self):
        return [(each.start_us - DEFAULT_START_US) // 3_600_000_000 for each in self.sink.blocks]


def test_recordings_are_taken_oldest_first_each_with_its_end_and_stay_in_place(tmp_path):
    deliver(tmp_path / "a.cfg", hour=2)
    deliver(tmp_path / "relay 7" / "b.cfg", hour=1)
    deliver(tmp_path / ".partial" / "c.cfg", hour=3)
    (tmp_path / "notes.docx").write_text("not ours")
    watch = Watch(tmp_path).wait().wait(2 * GIVE_UP_S)
    assert watch.hours == [1, 2]
    assert [type(item) for _, item in watch.sink.sent] == [SampleBlock, EndOfRecording] * 2
    assert {"a.cfg", "a.dat", "notes.docx"} < {path.name for path in tmp_path.iterdir()}


def test_a_recording_with_whole_rows_missing_is_taken_only_once_it_stays_so(tmp_path):
    deliver(tmp_path / "a.cfg")
    data, rows = comtrade()[1], len(block().values)
    (tmp_path / "a.dat").write_bytes(data[: len(data) // rows * (rows - 100)])
    watch = Watch(tmp_path).wait().wait(GIVE_UP_S / 2)
    assert not watch.sink.sent
    assert sum(len(each.values) for each in watch.wait(GIVE_UP_S).sink.blocks) == rows - 100


def test_a_recording_in_a_format_that_is_not_read_is_named_once(tmp_path, caplog):
    (tmp_path / "event.pqd").write_bytes(b"\0")
    Watch(tmp_path).wait().wait(500).wait(500)
    assert caplog.text.count("event.pqd: PQDIF") == 1


def test_a_recording_that_arrives_in_stages_is_waited_for(tmp_path):
    config, data = comtrade()
    watch = Watch(tmp_path)
    (tmp_path / "a.CFG").write_bytes(config)
    assert not watch.wait().wait(10 * GIVE_UP_S).sink.sent
    (tmp_path / "a.DAT").write_bytes(data[:5000])
    assert not watch.wait().wait(GIVE_UP_S / 2).sink.sent
    (tmp_path / "a.DAT").write_bytes(data)
    assert not watch.wait(1).sink.sent
    assert (watch.wait(1).hours, watch.folder.rejected) == ([0], 0)


def test_a_zip_is_taken_when_whole(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, hour in (("x", 5), ("y", 4)):
            for suffix, content in zip((".cfg", ".dat"), comtrade(hour), strict=True):
                archive.writestr(name + suffix, content)
    whole = (tmp_path / "a.zip").read_bytes()
    (tmp_path / "a.zip").write_bytes(whole[:-100])
    watch = Watch(tmp_path).wait()
    (tmp_path / "a.zip").write_bytes(whole)
    assert watch.wait().hours == [4, 5]


def test_a_zip_with_one_bad_recording_gives_the_others_and_is_then_set_aside(tmp_path):
    config, data = comtrade()
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, content in {"x.cfg": config, "x.dat": data, "y.cfg": config}.items():
            archive.writestr(name, content)
    assert Watch(tmp_path).wait().wait().hours == [0]
    assert "a.zip/y.cfg" in next(tmp_path.glob("rejected/*/reason.txt")).read_text()


def test_a_recording_that_kafka_cannot_carry_does_not_hold_up_the_rest(tmp_path):
    class Choosy(ListSink):
        def send(self, substation, item):
            if isinstance(item, SampleBlock) and item.start_us == DEFAULT_START_US:
                raise MessageError("too many channels")
            super().send(substation, item)

    deliver(tmp_path / "a.cfg")
    deliver(tmp_path / "b.cfg", hour=1)
    assert Watch(tmp_path, Choosy()).wait().hours == [1]
    assert "too many channels" in next(tmp_path.glob("rejected/*/reason.txt")).read_text()


def test_after_a_restart_only_new_content_is_taken(tmp_path):
    deliver(tmp_path / "a.cfg")
    deliver(tmp_path / "b.cfg", hour=1)
    assert Watch(tmp_path).wait().close().hours == [0, 1]
    deliver(tmp_path / "copy of a.cfg")
    (tmp_path / "a.hdr").write_text("added later")
    deliver(tmp_path / "b.cfg", hour=2)  # Relays reuse their file names.
    assert Watch(tmp_path).wait().hours == [2]


def test_a_file_counts_as_taken_only_once_the_sink_has_flushed(tmp_path):
    class Failing(ListSink):
        def flush(self):
            raise StoreError("the disk is full")

    deliver(tmp_path / "a.cfg")
    with closing(Watch(tmp_path, Failing())) as watch, pytest.raises(StoreError):
        watch.wait()
    assert Watch(tmp_path).wait().hours == [0]


def test_a_bad_file_is_set_aside_whole_with_the_reason_and_none_of_it_sent(tmp_path):
    config, data = comtrade()
    files = {"bad.cfg": config, "bad.dat": data[:5000], "bad.hdr": b"notes"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    deliver(tmp_path / "good.cfg", hour=1)
    watch = Watch(tmp_path).wait().wait(GIVE_UP_S).wait(GIVE_UP_S)
    [place] = (tmp_path / "rejected").iterdir()
    assert {name: (place / name).read_bytes() for name in files} == files
    assert "bad.dat" in (place / "reason.txt").read_text()
    assert (watch.hours, watch.folder.rejected, list(tmp_path.glob("bad*"))) == ([1], 1, [])


def test_bad_files_of_one_name_never_overwrite_each_other(tmp_path):
    watch = Watch(tmp_path)
    for content in ("first", "second"):
        (tmp_path / "a.zip").write_text(content)
        watch.wait(GIVE_UP_S)
    kept = sorted(tmp_path.glob("rejected/*/a.zip"), key=lambda path: path.read_text())
    assert [path.read_text() for path in kept] == ["first", "second"]
    shutil.copy2(kept[0], tmp_path)  # As a mirror would.
    watch.wait(GIVE_UP_S)
    assert len(list(tmp_path.rglob("a.zip"))) == 3
    assert (tmp_path / "a.zip").exists()


def test_a_cfg_whose_data_never_comes_is_set_aside_in_the_end(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_module, "DATA_WAIT_S", -1)
    (tmp_path / "a.cfg").write_bytes(comtrade()[0])
    Watch(tmp_path).wait(GIVE_UP_S)
    assert ".dat" in next(tmp_path.glob("rejected/*/reason.txt")).read_text()


def test_two_programs_cannot_watch_one_folder(tmp_path):
    with closing(Watch(tmp_path)), pytest.raises(SourceError, match="another ingest"):
        Watch(tmp_path)


def test_with_a_state_folder_nothing_is_written_among_the_recordings(tmp_path):
    deliver(tmp_path / "in" / "a.cfg")
    assert Watch(tmp_path / "in", state_dir=tmp_path / "state").wait().hours == [0]
    assert sorted(path.name for path in (tmp_path / "in").iterdir()) == ["a.cfg", "a.dat"]


LEDGER_VERSION_1 = """
CREATE TABLE taken (path BLOB, stamp TEXT, sha256 TEXT, PRIMARY KEY (path, stamp));
INSERT INTO taken VALUES (CAST('a.cfg' AS BLOB), '3@4 5@6', 'c0ffee');
"""


def write_ledger(file, version):
    with closing(sqlite3.connect(file)) as db:
        db.executescript(f"{LEDGER_VERSION_1} PRAGMA user_version = {version};")
    return file


def test_a_ledger_of_version_1_is_read_and_a_later_one_refused(tmp_path):
    ledger = FolderLedger(write_ledger(tmp_path / "1", 1))
    assert ledger.has_file("a.cfg", "3@4 5@6")
    assert ledger.path_with_content("c0ffee") == "a.cfg"
    with pytest.raises(SourceError, match="later release"):
        FolderLedger(write_ledger(tmp_path / "2", 2))
