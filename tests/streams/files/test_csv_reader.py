import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose

from streams.errors import RecordingError
from streams.files import sources
from tests.streams.files.samples import read

CLEAN = "time,Ua,Ia\n0.000,1500.5,-2\n0.001,1600.5,-3\n0.002,1700.5,-4\n"
VALUES = [[1500.5, -2], [1600.5, -3], [1700.5, -4]]
NINE_O_CLOCK_US = 1773478800_000000


def read_text(folder, content, name="a.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read(folder / name)


def sine_text(times_s, form="%.6f"):
    return "time,Ua\n" + "".join(f"{form % t},{np.sin(100 * np.pi * t):.6f}\n" for t in times_s)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", "   "),
    "title and empty rows": "Export, bay 7\n,,\n" + CLEAN.replace("\n", "\n\n") + ",,\n",
    "quotes": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.split()),
    "thousands": 'time,Ua,Ia\n0,"1,500.5",−2\n0.001,"1,600.5",−3\n0.002,"1,700.5",−4\n',
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "row numbers": ",time,Ua,Ia\n0,0,1500.5,-2\n1,0.001,1600.5,-3\n2,0.002,1700.5,-4\n",
    "units": "t (ms),Ua [kV],Ia (A)\n5,1.5005,-2\n6,1.6005,-3\n7,1.7005,-4\n",
    "a row of units": "time,Ua,Ia\nms,kV,A\n0,1.5005,-2\n1,1.6005,-3\n2,1.7005,-4",
    "a row of dashes": CLEAN.replace("Ia\n", "Ia\n-,-,-\n"),
    "remarks": CLEAN.replace("\n", ",checked\n"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them_give_the_clean_result(tmp_path, content):
    raw, chunks, values = read_text(tmp_path, content)
    assert [channel.name for channel in raw.channels] == ["Ua", "Ia"]
    assert (chunks[0].start_us, chunks[0].rate_hz) == (0, 1000)
    assert_allclose(values, VALUES, rtol=1e-6)


@pytest.mark.parametrize(
    "form",
    [
        "2026-03-14T09:00:0{}Z",
        "2026-03-14 11:00:0{}.000+02:00",
        "14.03.2026 09:00:0{}",
        "3/14/2026 9:00:0{} AM",
        "14-Mar-26 09:00:0{}",
        "177347880{}",
        "177347880{}000",
    ],
)
def test_phasors_are_read_with_times_in_any_usual_form(tmp_path, form):
    text = f"time,U0 mag,U0 ang\n{form.format(0)},10,90\n{form.format(5)},,\n"
    raw, (chunk, *_), values = read_text(tmp_path, text)
    assert chunk.times_us.tolist() == [NINE_O_CLOCK_US, NINE_O_CLOCK_US + 5_000_000]
    assert (raw.channels[0].name, raw.warnings) == ("U0", ())
    assert_allclose(values, [[10j], [np.nan]], atol=1e-5)


@pytest.mark.parametrize("headings", ["U0 mag (kV),U0 ang (rad)", "U0 [kV] mag,U0_angle [rad]"])
def test_phasors_take_their_units_from_the_headings(tmp_path, headings):
    assert_allclose(read_text(tmp_path, f"time,{headings}\n0,2,1.570796\n")[2], 2000j, atol=0.01)


def test_a_date_that_can_be_read_two_ways_is_pointed_out(tmp_path):
    text = "date,time,U mag,U ang\n01/02/2026,09:00:00,1,0\n01/02/2026,09:00:05,1,0\n"
    assert "day before month" in read_text(tmp_path, text)[0].warnings[0]


def test_a_date_in_year_one_starts_in_1970_with_a_warning(tmp_path):
    raw, chunks, _ = read_text(tmp_path, CLEAN.replace("\n0.", "\n0001-01-01T00:00:00."))
    assert (chunks[0].start_us, chunks[0].rate_hz) == (0, 1000)
    assert "clock was not set" in raw.warnings[0]


@pytest.mark.parametrize("form", ["%.8f", "%.4f", "%.3f", "%.2f", "%.4g"])
@pytest.mark.parametrize("block_bytes", [40_000, 1 << 19])
def test_rounded_times_give_the_true_rate_and_untouched_samples(
    tmp_path, monkeypatch, form, block_bytes
):
    monkeypatch.setattr(sources, "_TEXT_BLOCK_BYTES", block_bytes)
    times_s = np.arange(6000) / 4096
    _, chunks, values = read_text(tmp_path, sine_text(times_s, form))
    assert chunks[0].rate_hz == pytest.approx(4096, abs=1 if form == "%.2f" else 0)
    assert_allclose(values[:, 0], np.sin(100 * np.pi * times_s), atol=1e-6)
    assert chunks[-1].start_us / 1e6 == pytest.approx(times_s[-len(chunks[-1].values)], abs=1e-3)


@pytest.mark.parametrize("lost", [1, 700])
def test_missing_rows_stay_a_gap(tmp_path, lost):
    _, chunks, _ = read_text(tmp_path, sine_text(np.r_[0:300, 300 + lost : 500 + lost] / 1000))
    found = [(chunk.start_us, chunk.rate_hz, len(chunk.values)) for chunk in chunks]
    assert found == [(0, 1000, 300), ((300 + lost) * 1000, 1000, 200)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("time,Ua\n", "found no row of headings followed by rows"),
        ("0,1\n1,2\n", "line 1: the first row must name the columns"),
        ("time,Ua\n0,1\n", "at least two samples"),
        (CLEAN[:-5], "line 4: truncated"),
        (CLEAN.replace("1600.5", "high"), "line 3: 'high' under 'Ua' is not a number"),
        (CLEAN.replace("0.001", "soon"), "line 3: 'soon' is not a time"),
        (CLEAN.replace("0.001", "0.003"), "line 4: the time 0.002 is earlier"),
        (CLEAN.replace(".", ","), "line 2: truncated or mismatched: 5 cells under 3"),
        ("time,U mag,U ang\n25.10.2026 02:59:50,1,0\n25.10.2026 02:00:00,1,0\n", "summer time"),
        (CLEAN.replace("1600.5,-3", "1,2],[3,4"), "line 3: truncated or mismatched"),
        ("Ua,Ub\n5,1\n3,2\n", "earlier"),
        ("time,U0 mag,UL1 mag\n0,1,1\n", "'U0 mag' has no column to make a phasor with"),
        ("time,U mag,U ang\n7,1,0\n7,2,0\n7,3,0\n", "needs seconds"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or truncated"),
        ("x" * 600_000, "a line is past the limit"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "gzip",
)
def test_a_bad_file_gets_an_error_that_names_the_cause(tmp_path, content, cause):
    with pytest.raises(RecordingError, match=cause):
        read_text(tmp_path, content)


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A"])
def test_a_row_with_no_time_is_left_out_and_named(tmp_path, cell):
    raw, _, values = read_text(tmp_path, CLEAN.replace("0.002", f"{cell},1,1\n0.002"))
    assert_allclose(values, VALUES, rtol=1e-6)
    assert "line 4" in raw.damage["untimed"]


def test_cells_that_slip_into_the_next_row_are_refused(tmp_path):
    with pytest.raises(RecordingError, match="mismatched"):
        read_text(tmp_path, CLEAN.replace(",-3\n", "\n").replace("-4", "-3,-4"))


def test_frames_timed_in_spreadsheet_days_stay_on_their_seconds(tmp_path):
    rows = "".join(f"{46095.375 + second / 86400:.10f},1,0\n" for second in range(20))

    (chunk,) = read_text(tmp_path, f"time,U mag,U ang\n{rows}")[1]

    assert list(chunk.times_us - NINE_O_CLOCK_US) == [1_000_000 * second for second in range(20)]


def test_a_blank_far_down_a_table_costs_only_its_own_cell(tmp_path):
    rows = [f"{n / 1000},{n},{'' if n == 150 else -n}" for n in range(300)]

    values = read_text(tmp_path, "\n".join(["time,Ua,Ia", *rows]))[2]

    assert_allclose(values, [[n, np.nan if n == 150 else -n] for n in range(300)])
