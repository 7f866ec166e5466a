"""The same frames, however a PMU, concentrator or spreadsheet writes them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from streams.recordings import open_recordings
from streams.site_file import load_site
from tests.streams.files import faults, samples
from tests.streams.files.faults import analysed, shows_the_fault

TIMES_S = 0.6 + np.arange(170) / 50
FRAMES = faults.phasors(TIMES_S, fault_s=2)
START_US = 1773478800 * 10**6
POLAR = np.abs(FRAMES), np.angle(FRAMES, deg=True)
RADIANS = np.abs(FRAMES), np.angle(FRAMES)
RECTANGULAR = FRAMES.real, FRAMES.imag
NAMES = ["VA", "VB", "VC", "IA", "IB", "IC"]


def headed(pattern, names=NAMES):
    return ",".join(pattern.format(name) for name in names)


def write(folder, headings=None, parts=POLAR, time=lambda t: f"{START_US / 1e6 + t:.2f}"):
    table = np.stack(parts, axis=2).reshape(len(FRAMES), -1)
    rows = [
        ",".join([time(t), *(f"{x:.5f}" for x in row)])
        for t, row in zip(TIMES_S, table, strict=True)
    ]
    text = "\n".join([f"time,{headings or headed('{0} mag,{0} ang')}", *rows])
    (folder / "a.csv").write_text(text, encoding="utf-8")
    return folder / "a.csv"


def assert_read_rightly(path, site=None):
    (recording,) = open_recordings(path, site)
    blocks = list(recording.blocks())
    assert [channel.role for channel in blocks[0].channels] == ["ua", "ub", "uc", "ia", "ib", "ic"]
    assert list(recording.binding.busbar.currents) == [("F1", None)]
    assert_allclose(np.concatenate([block.values for block in blocks]), FRAMES, rtol=2e-4)
    times_us = np.concatenate([block.times_us for block in blocks])
    assert_allclose(times_us - START_US, TIMES_S * 1e6, atol=30)
    return " ".join(recording.warnings)


WORDS = [f"Phase {p} {quantity}" for quantity in ("Voltage", "Current") for p in "ABC"]
TAGS = ",".join(f"R1-PM{n + 1}:{q},R1-PA{n + 1}:{q}H" for n, q in enumerate("VVVIII"))
STYLES = {
    "micro-PMU": (headed("{0}MAG,{0}ANG", ["L1", "L2", "L3", "C1", "C2", "C3"]), POLAR),
    "SEL": (headed("{0}M,{0}A"), POLAR),
    "SEL concentrator": (headed("{0}LPM:Magnitude,{0}LPM:Angle"), POLAR),
    "openPDC": (TAGS, POLAR),
    "openPDC, no quantity": (",".join(f"R1-PM{n},R1-PA{n}" for n in range(1, 7)), POLAR),
    "PhasorPoint": (",".join(f"{n[0].lower()}_{n}_m,{n[0].lower()}_{n}_a" for n in NAMES), POLAR),
    "words": (headed("{0} Magnitude,{0} Phase Angle", WORDS), POLAR),
    "camel case": (headed("mag{0},ang{0}"), POLAR),
    "OpenDSS": (",".join(f"{q}{n},{q}Angle{n}" for q in "VI" for n in "123"), POLAR),
    "part in the middle": (",".join(f"{n[0]}_Mag_{n[1]},{n[0]}_Ang_{n[1]}" for n in NAMES), POLAR),
    "bare magnitude": (headed("{0},{0}_phi"), POLAR),
    "by unit": (",".join(f"{n} [{'V' if n[0] == 'V' else 'A'}],{n} [°]" for n in NAMES), POLAR),
    "symbols": (headed("|{0}|,∠{0}"), POLAR),
    "Italian": (headed("Modulo {0},Fase {0}"), POLAR),
    "Chinese": (headed("{0}幅值,{0}相角"), POLAR),
    "two rows": (headed("{0},") + "\n," + headed("Magnitude,Angle"), POLAR),
    "radians, said": (headed("{0}_rms,{0}_rad"), RADIANS),
    "radians, unsaid": (None, RADIANS),
    "radians, unwrapped": (None, (RADIANS[0], RADIANS[1] + 20 * np.pi)),
    "real and imaginary": (headed("{0}_re,{0}_im"), RECTANGULAR),
    "as functions": (headed("Re({0}),Im({0})"), RECTANGULAR),
    "SEL, rectangular": (headed("{0}PMR,{0}PMI"), RECTANGULAR),
}


@pytest.mark.parametrize(("headings", "parts"), STYLES.values(), ids=STYLES)
def test_each_style_of_heading_gives_the_same_frames(tmp_path, headings, parts):
    assert_read_rightly(write(tmp_path, headings, parts))


TIMES = {
    "whole seconds": lambda t: f"14/03/2026 09:00:{int(t + 1e-9):02}",
    "whole Unix seconds": lambda t: str(1773478800 + int(t + 1e-9)),
    "spreadsheet days": lambda t: f"{46095.375 + t / 86400:.10f}",
    "ticks": lambda t: str(621_355_968 * 10**9 + 10 * START_US + round(t * 1e7)),
    "German": lambda t: f"14. März 2026 09:00:{t:06.3f}",
    "Spanish, with its weekday": lambda t: f"sáb 14 mar. 2026 09:00:{t:06.3f}",
    "Russian": lambda t: f"14 марта 2026 09:00:{t:06.3f}",
    "a colon before the milliseconds": lambda t: f"2026/03/14 09:00:{t:06.3f}".replace(".", ":"),
}


@pytest.mark.parametrize("time", TIMES.values(), ids=TIMES)
def test_each_form_of_time_gives_the_same_frames(tmp_path, time):
    assert_read_rightly(write(tmp_path, time=time))


@pytest.mark.parametrize(
    "word", ["Non un numero", "#DIV/0!", "-1.#IND", "I/O Timeout", "Okänt", "-9999"]
)
def test_a_word_for_no_value_costs_one_frame(tmp_path, word):
    lines = write(tmp_path).read_text().split("\n")
    lines[9] = ",".join([lines[9].split(",")[0], *[word] * 12])
    (tmp_path / "a.csv").write_text("\n".join(lines), encoding="utf-8")
    report = analysed(tmp_path / "a.csv")
    assert shows_the_fault(report)
    assert "in 1 row," in " ".join(report.warnings)


def test_phasors_stored_in_comtrade_are_phasors(tmp_path):
    names = [f"{name} {part}" for name in NAMES for part in ("mag", "phi")]
    units = [unit for kind in "VVVAAA" for unit in (kind, "DEG")]
    config = faults.configuration("ASCII", names, units, "50,170", [1] * 12)
    table = np.stack(POLAR, axis=2).reshape(len(FRAMES), -1)
    data = samples.text_data([(n + 1, 20_000 * n, *row) for n, row in enumerate(table)])
    assert_read_rightly(samples.comtrade(tmp_path, config.replace(":00.000", ":00.600"), data))


def test_a_relays_computed_phasors_do_not_hide_its_waveforms(tmp_path):
    table = np.column_stack([np.arange(faults.ROWS) / faults.RATE_HZ, faults.samples()])
    header = ",".join(["time", *NAMES, "VA mag", "VA ang"])
    np.savetxt(
        tmp_path / "a.csv", np.pad(table, ((0, 0), (0, 2))), "%.6f", ",", header=header, comments=""
    )
    assert shows_the_fault(analysed(tmp_path / "a.csv"))


@pytest.mark.parametrize(("key", "parts"), [("angle", POLAR), ("imaginary", RECTANGULAR)])
def test_unknown_headings_are_told_how_to_be_mapped_and_that_works(tmp_path, key, parts):
    path = write(tmp_path, ",".join(f"tag{n}" for n in range(12)), parts)
    report = analysed(path)
    assert report.verdict == "not_assessed"
    assert 'ua = { name = "MAGNITUDE COLUMN", angle = "ANGLE COLUMN" }' in " ".join(report.warnings)
    keys = ["ua", "ub", "uc", "ia", "ib", "ic"]
    taps = [
        f'{k} = {{ name = "tag{2 * n}", {key} = "tag{2 * n + 1}" }}' for n, k in enumerate(keys)
    ]
    (tmp_path / "site.toml").write_text(
        f'[[substation]]\nid = "a"\nchannels = {{ {", ".join(taps[:3])} }}\n'
        f'[[substation.feeder]]\nid = "F1"\nchannels = {{ {", ".join(taps[3:])} }}\n'
    )
    assert_read_rightly(path, load_site(tmp_path / "site.toml"))


@pytest.mark.parametrize(
    "angles", [[0, 0, 0], [0, 1, 2], [0, 180, 0], [10, 10, -110], [0, -90, 90], [0, -133, 133]]
)
def test_three_voltages_that_are_no_three_phase_set_are_not_normal(tmp_path, angles):
    sizes = np.abs(faults.phasors(TIMES_S, fault_s=9))
    report = analysed(write(tmp_path, headed("{0} mag,{0} deg"), (sizes, 0 * sizes + angles * 2)))
    assert report.verdict not in ("normal", "disturbance")


@pytest.mark.parametrize(
    "time",
    [lambda t: f"{500 * t:.0f}", TIMES["whole seconds"], TIMES["spreadsheet days"]],
    ids=["ten seconds apart", "whole seconds", "spreadsheet days"],
)
def test_the_advice_on_unknown_headings_comes_whatever_the_times(tmp_path, time):
    report = analysed(write(tmp_path, ",".join(f"tag{n}" for n in range(12)), time=time))
    assert report.verdict == "not_assessed"
    assert "ANGLE COLUMN" in " ".join(report.warnings)
