import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from processors.readings import COLUMNS, Table
from processors.results import Results
from streams.errors import StoreBusyError, StoreError
from streams.operator import desk
from streams.stores import open_store
from streams.stores.sqlite import database
from streams.stores.store import EVERYTHING
from tests.streams.stores.samples import (
    alert,
    assert_holds_version_1,
    assert_takes_what_version_2_added,
    fault,
    readings,
)

WRITER = """
import sys
from processors.results import Results
from streams.operator import desk
from streams.stores import open_store
from tests.streams.stores.samples import START, alert, fault, readings

path, name = sys.argv[1:]
print(flush=True)
sys.stdin.read()
for n in range(20):
    event, rows = fault(feeder=name, start_us=START + n), readings([n], substation=name)
    store = open_store(path)
    store.write(Results(events=[event], readings=[rows]))
    store.write(Results(alerts=[alert()]))
    desk.acknowledge(store, alert().id, by=name)
    store.close()
"""


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def later_version(path):
    open_store(str(path)).close()
    run_sql(path, "PRAGMA user_version = 3")


@pytest.mark.parametrize("create", [True, False])
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: path.write_text("time,ua\n0,1\n" * 99), "not a zeroseq store"),
        (lambda path: path.write_text("\n"), "not a zeroseq store"),
        (lambda path: run_sql(path, "CREATE TABLE events (x)"), "not a zeroseq store"),
        (later_version, "format version 3 and this release reads 2"),
    ],
)
def test_a_file_that_is_not_ours_to_read_is_named_and_left_alone(tmp_path, make, cause, create):
    path = tmp_path / "other.db"
    make(path)
    before = path.read_bytes()
    with pytest.raises(StoreError, match=rf"other\.db: .*{cause}"):
        open_store(str(path), create=create)
    assert path.read_bytes() == before


def test_reading_a_missing_store_does_not_create_it(tmp_path):
    with pytest.raises(StoreError, match=r"typo\.db: no such store"):
        open_store(str(tmp_path / "typo.db"), create=False)
    assert list(tmp_path.iterdir()) == []


def test_a_folder_or_an_empty_name_is_not_a_store(tmp_path):
    for location in (str(tmp_path), ""):
        with pytest.raises(StoreError, match="is a folder"):
            open_store(location)


def test_a_truncated_store_is_reported_as_damaged(tmp_path):
    path = tmp_path / "cut.db"
    open_store(str(path)).close()
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(StoreError, match=r"cut\.db: .*malformed"):
        open_store(str(path))


def test_a_new_store_gets_its_folder_whatever_its_name_and_is_one_file_when_closed(tmp_path):
    path = tmp_path / "new folder" / "a?b#c%41.db"
    with closing(open_store(str(path))) as store:
        store.write(Results(events=[fault()]))
    with closing(open_store(str(path), create=False)) as store:
        assert store.events() == [fault()]
    assert list(path.parent.iterdir()) == [path]


def test_processes_that_create_and_write_one_file_at_once_lose_nothing(tmp_path):
    path, root = str(tmp_path / "shared.db"), Path(__file__).parents[3]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": root}
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, path, n], **pipes) for n in "abc"]
    for writer in writers:
        with writer.stdout:
            writer.stdout.readline()
    for writer in writers:
        writer.stdin.close()
    assert [writer.wait(60) for writer in writers] == [0, 0, 0]

    with closing(open_store(path)) as store:
        assert len(store.events()) == len(store.acts()) == 60
        assert [len(r.times_us) for r in store.readings(Table.FEEDER, EVERYTHING)] == [20] * 6


def test_behind_another_writer_reads_go_on_and_a_write_can_be_repeated(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.01)
    path, results = str(tmp_path / "busy.db"), Results(events=[fault()])
    with closing(open_store(path)) as store, closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert store.events() == []
        with pytest.raises(StoreBusyError, match="locked"):
            store.write(results)
        other.rollback()
        store.write(results)
        assert store.events() == [fault()]


def test_a_write_that_fails_half_way_leaves_nothing_behind():
    with closing(open_store(":memory:")) as store:
        with pytest.raises(AttributeError):
            store.write(Results([fault()], [], [readings([0]), None]))
        assert store.events() == []
        store.write(Results(readings=[readings([1])]))
        assert len(store.latest(Table.FEEDER)) == 2


def test_a_column_added_by_a_later_release_is_unknown_in_older_rows(monkeypatch):
    with closing(open_store(":memory:")) as store:
        store.write(Results(readings=[readings([0], feeders=("F1",))]))
        monkeypatch.setitem(COLUMNS, Table.FEEDER, ("new", *COLUMNS[Table.FEEDER]))
        assert_array_equal(store.latest(Table.FEEDER)[0].values, [[[np.nan, 0, 1, 2, 3, 4]]])


def test_a_store_of_version_1_still_opens(tmp_path):
    path = tmp_path / "old.db"
    run_sql(path, Path(__file__).with_name("version_1.sql").read_text())
    with closing(open_store(str(path), create=False)) as store:
        assert_holds_version_1(store)
        assert_takes_what_version_2_added(store)


def test_a_store_of_version_1_that_may_only_be_read_opens_unchanged(tmp_path, monkeypatch):
    path = tmp_path / "archive.db"
    run_sql(path, Path(__file__).with_name("version_1.sql").read_text())
    before, connect = path.read_bytes(), sqlite3.connect
    # File permissions would not hold a test that runs as root.
    read_only = f"{path.as_uri()}?mode=ro"
    monkeypatch.setattr(sqlite3, "connect", lambda _, **o: connect(read_only, **o | {"uri": True}))
    with closing(open_store(str(path), create=False)) as store:
        assert_holds_version_1(store)
        with pytest.raises(StoreError, match="readonly"):
            desk.acknowledge(store, alert().id)
    assert path.read_bytes() == before


def test_a_file_deleted_under_a_writer_is_made_anew(tmp_path):
    path = tmp_path / "gone.db"
    with closing(open_store(str(path))) as store:
        store.write(Results(readings=[readings([0])]))
        before = store.identity()
        assert store.identity(before) == before
        path.unlink()
        assert store.identity(before) != before
        store.write(Results(readings=[readings([1])]))
        with closing(open_store(str(path), create=False)) as reader:
            assert [len(r.times_us) for r in reader.readings(Table.FEEDER, EVERYTHING)] == [1, 1]


def test_a_reader_that_found_its_file_gone_follows_it_when_it_is_back(tmp_path):
    """With the same inode, as a new file often has."""
    path = tmp_path / "store.db"
    open_store(str(path)).close()
    with closing(open_store(str(path), create=False)) as reader:
        before, aside = reader.identity(), path.rename(tmp_path / "aside")
        with pytest.raises(StoreError, match="no such store"):
            reader.identity()
        aside.rename(path)
        assert reader.identity() == before
