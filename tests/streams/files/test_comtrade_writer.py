import comtrade as oracle
import numpy as np
import pytest
from numpy.testing import assert_allclose

from processors.blocks import Channel, Role, SampleBlock
from streams.files.comtrade.writer import write_comtrade
from streams.recordings import open_recordings
from tests.streams.channels.signals import RATE_HZ, TIMES_S, network


def fault_block(feeder):
    net = network()
    columns = {Channel(Role(key)): net[key] for key in ("ua", "ub", "uc", "u0")}
    columns |= {Channel(Role(key), feeder): net[key] for key in ("ia", "ib", "ic", "ir")}
    columns[Channel(Role.IR, feeder, "pole 7", name="Ua")] = np.where(
        TIMES_S < 0.3, net["ir"], np.nan
    )
    columns[Channel(Role.OTHER, name="IA")] = 0 * TIMES_S
    columns[Channel(Role.BREAKER, feeder)] = TIMES_S < 0.35
    values = np.column_stack(list(columns.values())).astype(np.float32)
    return SampleBlock(1773478800_000123, RATE_HZ, tuple(columns), values)


@pytest.mark.parametrize("feeder", ["F1", "7", "Spare incomer", 'a,b/"c" 5% [ir]', "东线 IA"])
def test_a_written_file_comes_back_with_its_roles_and_feeders(tmp_path, feeder):
    block = fault_block(feeder)
    write_comtrade(tmp_path / "a.cfg", block, "north", 50)
    (recording,) = open_recordings(tmp_path / "a.cfg")
    (back,) = recording.blocks()
    assert (back.channels, back.start_us, back.rate_hz) == (block.channels, block.start_us, RATE_HZ)
    assert recording.substation.id == "north"
    peaks = np.nanmax(np.abs(block.values), axis=0) + 1
    assert_allclose(back.values / peaks, block.values / peaks, atol=2e-5)


def test_another_reader_opens_a_written_file(tmp_path):
    block = fault_block("F1")
    write_comtrade(tmp_path / "a.cfg", block, "north", 50)
    record = oracle.load(str(tmp_path / "a.cfg"))
    assert_allclose(record.analog[0], block.values[:, 0], atol=0.2)
    assert list(record.status[0]) == block.values[:, -1].tolist()
