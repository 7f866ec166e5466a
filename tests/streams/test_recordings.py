import gzip
import zipfile

import pytest

from streams.errors import RecordingError
from streams.recordings import find_recordings, open_recordings
from streams.site_file import load_site
from tests.streams.files.samples import CONFIG, START_US, comtrade, text_data


def archive(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method, compresslevel=4) as opened:
        for name, content in members.items():
            opened.writestr(name, content)
    return path


def findings(recording):
    return [text for text in recording.warnings if not text.startswith("Channels recognised")]


def test_folders_are_listed_without_companions_or_repeats(tmp_path):
    config = comtrade(tmp_path)
    (tmp_path / "deep").mkdir()
    for name in ("a.hdr", "notes.md", "._a.cfg", "deep/b.CSV.gz"):
        (tmp_path / name).touch()
    found = find_recordings([tmp_path / "a.dat", tmp_path, tmp_path / "gone.csv"])
    assert found == [config, tmp_path / "deep/b.CSV.gz", tmp_path / "gone.csv"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gone.csv", "No such file"),
        ("", "folder"),
        ("x.dat", ".cfg file is missing"),
        ("x.xls", "kind"),
    ],
)
def test_a_path_that_is_no_recording_says_why(tmp_path, name, cause):
    (tmp_path / "x.dat").touch()
    (tmp_path / "x.xls").touch()
    with pytest.raises(RecordingError, match=cause):
        open_recordings(tmp_path / name)


def test_a_bad_file_in_a_zip_does_not_hide_the_others(tmp_path):
    members = {"x/a.cfg": CONFIG, "x/A.DAT": text_data(), "b.csv": "", "__MACOSX/._a.cfg": "?"}
    bad, good = find_recordings([archive(tmp_path / "z.zip", members)])
    (recording,) = open_recordings(good)
    assert (recording.path, recording.start_us) == (f"{tmp_path}/z.zip/x/a.cfg", START_US)
    with pytest.raises(RecordingError, match=r"z\.zip/b\.csv: it is empty"):
        open_recordings(bad)


def test_a_zip_that_expands_past_the_limit_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="expands to 100 MB, past the limit"):
        open_recordings(archive(tmp_path / "z.zip", {"a.csv": bytes(100 << 20)}))


def test_a_gzip_that_expands_past_the_limit_is_refused(tmp_path):
    rows = b"time,Ua\n0,1\n0.001,1\n" + (b" " * 1000 + b"\n") * 20_000
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(rows))
    with pytest.raises(RecordingError, match="expands past the limit"):
        open_recordings(tmp_path / "a.csv.gz")


def test_a_compression_that_cannot_be_bounded_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="ordinary compression"):
        open_recordings(archive(tmp_path / "z.zip", {"a.csv": "x"}, zipfile.ZIP_BZIP2))


def test_no_earth_fault_among_the_cases_is_taken_for_a_wiring_mistake(shared):
    folder = shared / "cases/waveforms"
    site = load_site(folder / "site.toml")
    for path in find_recordings([folder]):
        (recognised,), (stated,) = open_recordings(path), open_recordings(path, site)
        assert recognised.binding.channels == stated.binding.channels
        assert (findings(recognised), stated.warnings) == ([], ())


def test_the_tree_contacts_i0_is_a_third_in_every_recording(shared):
    paths = find_recordings([shared / "cases/field-other/tree-contact"])
    substations = [open_recordings(path)[0].substation for path in paths]
    scales = [(s.channels["u0"].scale, s.feeders[0].channels["ir"].scale) for s in substations]
    assert scales == [(1, 3)] * 10


def test_the_test_network_has_one_busbar_with_an_open_delta_and_seven_feeders(shared):
    (recording,) = open_recordings(*find_recordings([shared / "cases/field-other/test-network"]))
    assert recording.substation.channels["u0"].scale == pytest.approx(3**-0.5)
    assert len(recording.substation.feeders) == 7


def test_a_russian_recorders_two_sections_get_their_own_lines(shared):
    one, two = open_recordings(shared / "formats/comtrade/Esticonv_Wisp.Comtrade/2.cfg")
    assert [feeder.id[:3] for feeder in one.substation.feeders[:3]] == ["1СШ"] * 3
    assert [feeder.id[:3] for feeder in two.substation.feeders] == ["2СШ"] * 4


def test_a_single_pole_trip_after_a_fault_is_no_blown_fuse(shared):
    (recording,) = open_recordings(shared / "formats/comtrade/yonwoo9_go-comtrade/test1.cfg")
    assert not any("fuse" in text for text in recording.warnings)
