import numpy as np
import pytest
from numpy.testing import assert_allclose

from streams.errors import RecordingError
from streams.files.comtrade import binary
from streams.files.comtrade.reader import open_data
from streams.files.sources import Source
from tests.streams.files.samples import (
    CONFIG,
    ROWS,
    START_US,
    VALUES,
    binary_data,
    comtrade,
    oracle_values,
    read,
    text_data,
)

BINARY = CONFIG.replace("ASCII", "BINARY")
DATA = {"ASCII": text_data(), "BINARY": binary_data()}
DATA |= {"BINARY32": binary_data("i"), "FLOAT32": binary_data("f")}


@pytest.mark.parametrize("kind", DATA)
def test_each_data_type_gives_primary_values(tmp_path, kind):
    raw, chunks, values = read(comtrade(tmp_path, CONFIG.replace("ASCII", kind), DATA[kind]))
    assert_allclose(values, VALUES, rtol=1e-6)
    assert (chunks[0].start_us, chunks[0].rate_hz, values.dtype) == (START_US, 1000, np.float32)
    assert [(c.name, c.unit) for c in raw.channels] == [("UL1", "V"), ("IN", "A"), ("52A", "")]


@pytest.mark.parametrize("kind", DATA)
def test_a_cff_holds_both_parts(tmp_path, kind):
    text = f"--- file type: CFG ---\n{CONFIG.replace('ASCII', kind)}--- file type: DAT {kind} ---\n"
    (tmp_path / "a.cff").write_bytes(text.encode() + DATA[kind])
    assert_allclose(read(tmp_path / "a.cff")[2], VALUES, rtol=1e-6)


@pytest.mark.parametrize(
    ("config", "data"),
    [
        (CONFIG + "\x1a" * 30, text_data() + b"\x1a"),
        (BINARY, binary_data() + b"\x1a\r\n"),
        (CONFIG.replace("\n", "\r\n\r\n"), text_data().replace(b"\r\n", b"\r\r\n")),
        (f"# 7 ℃, checked\n#1 {CONFIG}".encode("utf-16"), text_data()),
        (CONFIG.replace("14/03/2026", "03/14/2026"), text_data()),
        (CONFIG.replace(",relay,1999", ",relay").replace("14/03/2026", "03/14/26"), text_data()),
        (CONFIG.replace("1999", "2013").replace("09:", "14:") + "+5,+5\n0,0\n", text_data()),
        (CONFIG.replace("1\n1000,4", "0\n0,4"), text_data()),
    ],
    ids=["padded", "stray", "blank", "utf-16", "month first", "1991", "zone", "timestamps only"],
)
def test_files_as_recorders_save_them_give_the_same_result(tmp_path, config, data):
    _, chunks, values = read(comtrade(tmp_path, config, data))
    assert_allclose(values, VALUES, rtol=1e-6)
    assert (chunks[0].start_us, chunks[0].rate_hz) == (START_US, 1000)


def test_a_timestamp_needs_no_fraction(tmp_path):
    chunks = read(comtrade(tmp_path, CONFIG.replace(".250000", "")))[1]
    assert chunks[0].start_us == START_US - 250_000


def test_an_unset_clock_starts_in_1970_with_a_warning(tmp_path):
    raw, chunks, _ = read(comtrade(tmp_path, CONFIG.replace("14/03/2026", "01/01/0001")))
    assert chunks[0].start_us == 0
    assert "clock was not set" in raw.warnings[0]


@pytest.mark.parametrize(
    ("config", "data"),
    [
        (CONFIG, text_data([(1, 0, 99999, -1, 1), *ROWS[1:]])),
        (CONFIG, text_data([(1, "", "", -1, 1), *ROWS[1:]])),
        (BINARY, binary_data("h", [(1, 0, -32768, -1, 1), *ROWS[1:]])),
    ],
)
def test_a_missing_sample_is_nan(tmp_path, config, data):
    assert np.flatnonzero(np.isnan(read(comtrade(tmp_path, config, data))[2])).tolist() == [0]


@pytest.mark.parametrize(
    ("config", "data", "cause"),
    [
        ("", None, "a.cfg: it is empty"),
        (CONFIG, b"", "a.dat: it holds no samples"),
        (CONFIG[:110], None, "truncated: it ends before"),
        (CONFIG, text_data()[:-8], "truncated: cut off in mid-row .line 4 has"),
        (BINARY, binary_data()[:-3], "cut off in mid-row .* it holds 3 of the 4 samples"),
        (BINARY, binary_data("i"), "does not match"),
        (BINARY, text_data(), "it is text"),
        (CONFIG, binary_data(), "it is binary"),
        (CONFIG.replace("3,2A", "4,3A"), None, "line 5: expected analog channel 3 of 3"),
        (CONFIG.replace("2A,1D", "2A,0D"), None, "more channels than the second line says"),
        (CONFIG.replace("0.001", "x"), None, "line 3: the multiplier is 'x'"),
        (CONFIG.replace("0.001", "0,001"), None, "decimal comma"),
        (CONFIG.replace("1000,4", "1000,1000000000"), None, "outside the limit"),
        (BINARY.replace("1000,4", "1000,999999999"), binary_data(), "truncated"),
        (CONFIG.replace("1000,4", "1000,999999999"), None, "truncated"),
        (CONFIG.replace("1000,4", "1e12,4"), None, "outside the limit"),
        (CONFIG.replace("3,2A", "3,2000000A"), None, "outside the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_file_gets_one_line_that_names_the_cause(tmp_path, config, data, cause):
    with pytest.raises(RecordingError, match=cause) as raised:
        read(comtrade(tmp_path, config, data))
    assert "\n" not in str(raised.value)


def sine_file(folder, times_s, rates, skew_us=0, kind="FLOAT32"):
    config = CONFIG.replace("1\n1000,4", rates).replace("ASCII", kind)
    config = config.replace("A,0.1,0,0,", f"A,1,0,{skew_us},")
    sine = np.sin(100 * np.pi * (times_s + skew_us / 1e6))
    rows = [(n + 1, round(t * 1e6), 0, sine[n], int(t > 0.1)) for n, t in enumerate(times_s)]
    return comtrade(folder, config, binary_data("f", rows))


def worst_error(chunks):
    times_s = [(c.start_us - START_US) / 1e6 + np.arange(len(c.values)) / c.rate_hz for c in chunks]
    values = np.concatenate([chunk.values for chunk in chunks])
    assert set(values[:, 2]) == {0, 1}
    return np.abs(values[:, 1] - np.sin(100 * np.pi * np.concatenate(times_s)))[4:-4].max()


@pytest.fixture(params=[150, 1 << 18], ids=["small chunks", "one chunk"])
def chunking(request, monkeypatch):
    monkeypatch.setattr(binary, "_CHUNK_VALUES", request.param)


def test_several_rates_are_resampled_to_the_highest(tmp_path, chunking):
    times_s = np.r_[np.arange(400) / 4000, 0.1 + np.arange(100) / 1000]
    chunks = read(sine_file(tmp_path, times_s, "2\n4000,400\n1000,500"))[1]
    assert {chunk.rate_hz for chunk in chunks} == {4000}
    assert sum(len(chunk.values) for chunk in chunks) == 797
    assert worst_error(chunks) < 1e-3


def test_a_pause_between_stretches_stays_a_gap(tmp_path, chunking):
    times_s = np.r_[np.arange(100), 3007 + np.arange(100)] / 1000
    chunks = read(sine_file(tmp_path, times_s, "2\n1000,100\n1000,200"))[1]
    assert sum(len(chunk.values) for chunk in chunks) == 200
    assert worst_error(chunks) < 1e-5


def test_a_slow_stretch_of_rms_values_is_left_out(tmp_path, chunking):
    times_s = np.r_[np.arange(400) / 2000, 0.2 + np.arange(1, 101) / 10]
    assert len(read(sine_file(tmp_path, times_s, "2\n2000,400\n10,500"))[2]) == 400


def test_a_drifting_sample_clock_is_resampled(tmp_path, chunking):
    times_s = np.cumsum(np.linspace(1 / 2000, 1 / 2040, 600)) - 1 / 2000
    assert worst_error(read(sine_file(tmp_path, times_s, "0\n0,600"))[1]) < 0.04


def test_skew_is_removed(tmp_path, chunking):
    chunks = read(sine_file(tmp_path, np.arange(300) / 1200, "1\n1200,300", skew_us=700))[1]
    assert worst_error(chunks) < 5e-4


def stored_values(path):
    return np.concatenate([values for *_, values in open_data(Source(path)).rows()])


def test_public_files_open_with_the_values_of_the_comtrade_package(shared):
    incomplete = {
        "sample_ascii_utf-8.cfg": ".dat file is missing",
        "sample_sub_char.cfg": ".dat file is missing",
        "ascii_cff_2013.cff": "truncated",
    }
    compared = []
    for path in sorted((shared / "formats/comtrade").glob("*/*.[cC][fF][gGf]")):
        if path.name in incomplete:
            with pytest.raises(RecordingError, match=incomplete[path.name]):
                read(path)
            continue
        assert len(read(path)[2]) > 0
        if (expected := oracle_values(path)) is not None:
            if path.name == "test2.cfg":  # marks its unused inputs in the manner of 1991
                expected[1:, 8:15] = np.nan
            peaks = np.nanmax(np.abs(expected), axis=0) + 1e-9
            ours = stored_values(path)[: len(expected)]
            assert_allclose(ours / peaks, expected / peaks, atol=1e-6, err_msg=path)
            compared.append(path.name)
    print(len(compared), compared)
    assert len(compared) >= 15


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
@pytest.mark.parametrize(
    ("declared", "said"), [(0, "holds 4"), (2, "holds 4"), (90, "4 of the 90")]
)
def test_every_whole_row_is_read_whatever_the_header_declares(tmp_path, kind, declared, said):
    config = CONFIG.replace("ASCII", kind).replace("1000,4", f"1000,{declared}")
    raw, _, values = read(comtrade(tmp_path, config, DATA[kind]))
    assert_allclose(values, VALUES, rtol=1e-6)
    assert said in " ".join(raw.damage.values())


@pytest.mark.parametrize(
    ("start", "trigger", "start_us", "said"),
    [
        ("14/03/2026,09:00:00250000", "", START_US, "no decimal point"),
        ("14/03/2026,09:00:00250000.000", "", START_US, "no decimal point"),
        ("44/09/2026,09:00:00.25", "14/03/2026,09:00:00.3", START_US + 50_000, "the trigger"),
        ("14/03/2026,25:61:00.25", "14/03/2026,25:61:00.3", 0, "count from 1970"),
        ("unknown", "unknown", 0, "count from 1970"),
    ],
)
def test_a_start_that_cannot_be_a_time_costs_no_samples(tmp_path, start, trigger, start_us, said):
    config = CONFIG.replace("14/03/2026,09:00:00.250000", start)
    config = config.replace("14/03/2026,09:00:00.300000", trigger or start)
    raw, chunks, values = read(comtrade(tmp_path, config))
    assert (chunks[0].start_us, len(values)) == (start_us, 4)
    assert said in raw.warnings[0]


def test_a_first_line_of_station_and_year_puts_the_day_first(tmp_path):
    config = CONFIG.replace("north,relay,1999", "north,2013").replace("14/03", "04/03")
    assert read(comtrade(tmp_path, config))[1][0].start_us == START_US - 10 * 86_400 * 10**6


@pytest.mark.parametrize(
    ("config", "data"),
    [
        (BINARY, b"".join(binary_data("h", [row])[8:] for row in ROWS)),
        (CONFIG, text_data([row[2:] for row in ROWS])),
        (BINARY, binary_data()),
    ],
    ids=["binary", "text", "numbered after all"],
)
def test_easy_rows_need_no_number_or_timestamp(tmp_path, config, data):
    config = config.removesuffix("1\n") + "EASY= 1\n"
    assert_allclose(read(comtrade(tmp_path, config, data))[2], VALUES, rtol=1e-6)


@pytest.mark.parametrize(
    "code", [text_data, lambda rows: binary_data("h", rows)], ids=["text", "binary"]
)
@pytest.mark.parametrize(
    "number",
    [lambda n: 0, lambda n: n, lambda n: n % 16, lambda n: 7 * n + 1, lambda n: n + 500 * (n > 20)],
    ids=["all zero", "from zero", "wrapping", "in sevens", "a jump that the times deny"],
)
def test_a_recorders_own_way_of_numbering_is_no_damage(tmp_path, code, number):
    data = code([(number(n), 1000 * n, n, 0, 0) for n in range(40)])
    config = (CONFIG if code is text_data else BINARY).replace("1000,4", "1000,40")
    raw, chunks, values = read(comtrade(tmp_path, config, data))
    assert (len(chunks), len(values), raw.damage) == (1, 40, {})
