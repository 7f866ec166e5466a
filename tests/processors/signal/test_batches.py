import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from processors.blocks import EndOfRecording
from processors.busbar import BusbarProcessor
from processors.readings import Table
from processors.signal.harmonics import harmonic_subgroups
from processors.site import Substation
from tests.processors.runs import piece, rows, run, three_phase
from tests.processors.test_busbar import comparable

UNKNOWN = Substation(id="s")


@pytest.mark.parametrize("cycles", [7, 10, 12])
def test_adding_up_the_cycles_first_gives_the_bins_of_a_whole_transform(cycles):
    window = np.random.default_rng(cycles).normal(size=(cycles * 40, 3))
    bins = np.fft.rfft(window, axis=0) * np.sqrt(2) / len(window)
    own, power = cycles * np.arange(1, 17), np.abs(bins) ** 2
    between = np.sort(power[own + cycles // 2], axis=0)

    found = harmonic_subgroups(window, cycles, orders=16)

    assert found.fundamental == pytest.approx(bins[cycles])
    assert found.power == pytest.approx(power[own - 1] + power[own] + power[own + 1])
    assert found.noise_power == pytest.approx(between[:-1].mean(axis=0))


@pytest.mark.parametrize("rows_in_a_block", [333, 2000, 9001])
def test_a_long_block_gives_the_very_bits_that_its_pieces_give(rows_in_a_block):
    block = three_phase(49.7, rate_hz=2000, seconds=75, harmonics={5: 0.03})
    block.values[:] += np.random.default_rng(0).normal(0, 5, block.values.shape)
    block.values[20_100:20_200, 1] = np.nan
    block.values[110_300:130_000] -= 0.9 * block.values[110_300:130_000, :1]
    firsts = range(0, len(block.values), rows_in_a_block)

    whole = run(UNKNOWN, [block])
    cut = run(UNKNOWN, [piece(block, first, first + rows_in_a_block) for first in firsts])

    assert whole.alerts and len(rows(whole, Table.BUSBAR, "u1_v")) == 75
    assert comparable(cut) == comparable(whole)
    assert [s.power.tobytes() for s in cut.spectra] == [s.power.tobytes() for s in whole.spectra]


def test_a_window_that_ends_on_the_second_leaves_one_row_for_each():
    block = replace(three_phase(50, rate_hz=2000, seconds=5), start_us=-4000)

    results = run(UNKNOWN, [piece(block, first, first + 100) for first in range(0, 10_000, 100)])

    seconds = [r.times_us for r in results.readings if r.table == "busbar" and not r.aggregated]
    assert (np.concatenate(seconds) // 1_000_000).tolist() == [0, 1, 2, 3, 4]


def test_the_second_that_the_first_release_left_open_gets_its_row():
    """Saved 0.65 s into 11,547 V with 3 % of the fifth harmonic, and 50 V at 25 Hz in U0."""
    saved = gzip.decompress((Path(__file__).parent / "open-second-v1.bin.gz").read_bytes())

    results = BusbarProcessor(UNKNOWN, saved).process(EndOfRecording())

    names = ("u1_v", "thd_percent", "subharmonic_v", "subharmonic_hz")
    found = [rows(results, Table.BUSBAR, name).item() for name in names]
    assert found == pytest.approx([11_547, 3, 50, 25], rel=0.01)


@pytest.mark.parametrize(("rated_hz", "mains_hz"), [(50, 46.002), (45, 42), (16.7, 50)])
def test_windows_are_whole_however_slow_the_mains_or_its_rating(rated_hz, mains_hz):
    block = three_phase(mains_hz, rate_hz=2300, seconds=12)

    results = run(Substation(id="s", frequency_hz=rated_hz), [block])

    assert len(results.spectra) >= int(1.2 * mains_hz) - 1
    assert rows(results, Table.BUSBAR, "u1_v")[1:] == pytest.approx(11_547, rel=1e-3)
