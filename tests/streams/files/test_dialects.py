"""One simulated network, as recorders of many makes would have written it down."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import zeroseq
from processors.blocks import Channel, Role
from processors.events import EventKind
from streams.recordings import open_recordings
from streams.simulator import EarthFault, MotorStart, Recording, random_network
from tests.streams.files.recorders import RATE_HZ, Input, Recorder
from tests.streams.files.samples import START_US, oracle_values, read

FAULT = EarthFault(start_s=0.3, feeder="F2", phase="B", resistance_ohm=400)
VOLTAGES, CURRENTS = (Role.UA, Role.UB, Role.UC, Role.U0), (Role.IA, Role.IB, Role.IC, Role.IR)
SECONDARY = "{n},{name},{phase},{circuit},{unit},{gain:.9g},{offset:.9g},0,-{top},{top},{ratio},1,S"
OF_1991 = "{n},{name},{phase},,{unit}, {gain:.9f},0.0,0,-{top},{top}"

DIALECTS = {
    "padded fields, and timestamps for a rate": Recorder(
        first="north          , 850-X        , 1999",
        counts=" {total}, {analogs}A, {contacts}D",
        analog="{n:3},J1 -{name:12},{phase},,{unit:6},{gain:16.10f}, 0.0,0,-1,1, {ratio:.1f}, 1,S",
        contact="{n:3},Off        ,,,0",
        contacts=64,
        rates="50|0|0, {samples} ",
    ),
    "a draft's year, exponents, an offset and digits for phases": Recorder(
        first="OPG_1.CFG,S40/02.11,1997",
        analog="{n},{name},7,1,{unit},{gain:e},{offset:e},0.0e+000,-{top},{top},1.2e+003,1.0e+000,P",
        contact="{n},REC,1,,0",
        rates="50.0|1|{rate:f},{samples}",
        top=24000,
        zero=36,
        suffixes=(".CFG", ".DAT"),
    ),
    "32 bits, spaces after commas and 300 contacts": Recorder(
        first="north,VC4,2013",
        analog=SECONDARY.replace(",", ", "),
        contacts=300,
        last="BINARY32 |1 |0,0 |0,0",
        top=2**31 - 1,
    ),
    "a zone, Western letters and a fractional tick": Recorder(
        first="Estação São João,Oscilógrafo,2013",
        analog=SECONDARY.replace(",S", ",s"),
        start="14/03/2026,03:30:00.250000",
        last="BINARY|0.0125|-5h30,-5h30|B,3",
        tick_us=0.0125,
        encoding="cp1252",
    ),
    "1991, with a number for a name": Recorder(
        first="ТП-2 Север          , 17110318",
        analog=OF_1991,
        contact="{n},Вход {n}        ,0",
        rates="50|1|{rate},{samples:06}",
        start="03/14/26,09:00:00.250000",
        last="ASCII",
        top=9999,
        encoding="cp866",
    ),
    "the year 2000, and a rate that follows the mains": Recorder(
        first="11,  101110,2000",
        analog=SECONDARY,
        rates="50|2|2400.001,{half}|2399.999,{samples}",
        last="ASCII|1.0",
    ),
    "lengths for the stretches' ends, and numbered names": Recorder(
        first="城北变·线路保护,78,1999",
        analog=SECONDARY.replace("{name}", "{n}-{name}"),
        rates="50|3|{rate},{half}|{rate},{rest}|{rate},0",
        last="ASCII|1",
        encoding="gbk",
    ),
    "the IEC's year, and no phase field": Recorder(
        first="North 20kV,1,2001",
        analog="{n},{name},,,{unit},{gain:E},0,0,-{top},{top},1.00000000,1.00000000,P",
        contacts=84,
    ),
}


@cache
def simulated(*incidents, feeders=3, seed=3):
    network = random_network(seed, feeders=feeders, earthing="isolated", nominal_hz=50)
    block = Recording(network, list(incidents), duration_s=1.0, rate_hz=RATE_HZ).block()
    return dict(zip(block.channels, block.values.T.astype(float), strict=True))


def voltages(signals, name="{}", circuit="", u0_gain=3):
    names, gains = ("Ua", "Ub", "Uc", "3Uo"), (1, 1, 1, u0_gain)
    return [
        Input(name.format(own), "kV", gain * signals[Channel(role)], phase, circuit)
        for role, own, phase, gain in zip(VOLTAGES, names, "ABCN", gains, strict=True)
    ]


def currents(signals, feeder, name="{}", circuit=""):
    return [
        Input(name.format(own), "A", signals[Channel(role, feeder)], phase, circuit)
        for role, own, phase in zip(CURRENTS, ("Ia", "Ib", "Ic", "3Io"), "ABCN", strict=True)
    ]


def one_bay():
    return voltages(simulated(FAULT)) + currents(simulated(FAULT), "F2")


def assert_within_a_count(values, expected):
    peaks = np.abs(expected).max(axis=0)
    np.testing.assert_allclose(values / peaks, expected[: len(values)] / peaks, atol=5e-4)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_dialect_gives_the_samples_the_time_and_the_fault(tmp_path, dialect):
    path = DIALECTS[dialect].write(tmp_path, one_bay())

    _, chunks, values = read(path)
    (recording,) = zeroseq.analyze(path).recordings

    assert len(values) >= RATE_HZ - 1
    assert_within_a_count(values[:, :8], np.column_stack([each.samples for each in one_bay()]))
    assert (chunks[0].start_us, round(chunks[0].rate_hz)) == (START_US, RATE_HZ)
    assert recording.substation == DIALECTS[dialect].first.split(",")[0].strip()
    (event,) = recording.events
    assert (event.kind, event.phase) == (EventKind.EARTH_FAULT, "B")
    assert event.resistance_ohm == pytest.approx(400, rel=0.1)


def test_the_comtrade_package_reads_the_same_values_from_those_that_it_knows(tmp_path_factory):
    compared = 0
    for recorder in DIALECTS.values():
        path = recorder.write(tmp_path_factory.mktemp("dialect"), one_bay())
        if (theirs := oracle_values(path)) is not None and len(theirs) >= RATE_HZ:
            assert_within_a_count(read(path)[2][:, :8], theirs[:, :8])
            compared += 1
    assert compared >= 6


def test_among_97_chinese_channels_are_one_busbar_seven_feeders_and_their_events(tmp_path):
    signals = simulated(
        MotorStart(start_s=0.2, feeder="F4", run_up_s=0.2), replace(FAULT, start_s=0.8), feeders=7
    )
    noise = np.random.default_rng(0)
    inputs = voltages(signals, "母线电压{}", "母线电压", u0_gain=3**0.5)
    for place in ("#1台变高压侧电压", "#2台变高压侧电压", "故障点1电压"):
        inputs += voltages(signals, f"{place}{{}}", place)
    for place in ("降压变高压侧电流", "#1台变高压侧电流", "负荷变电流", "故障点1电流"):
        inputs += currents(signals, "F1", f"{place}{{}}", place)
    lines = [f"{n}号城北线" for n in range(1, 8)]
    for n, line in enumerate(lines, 1):
        inputs += currents(signals, f"F{n}", f"{line}三相电流{{}}", f"{line}三相电流")
    for name, unit in [("接地变中性点电流3Io", "A"), ("阻尼电流3Io", "A"), ("频率曲线", "Hz")]:
        inputs.append(Input(name, unit, noise.normal(0, 0.01, RATE_HZ), "N"))
    while len(inputs) < 97:
        name, unit = [("备用电压{}U", "V"), ("备用零序电流通道{}I", "A")][len(inputs) % 2]
        inputs.append(Input(name.format(len(inputs)), unit, noise.normal(0, 0.01, RATE_HZ), "N"))
    recorder = Recorder(first="试验站,录波装置,1999", contacts=192, encoding="gbk")

    (recording,) = open_recordings(path := recorder.write(tmp_path, inputs))

    assert [feeder.id for feeder in recording.substation.feeders] == lines
    assert recording.substation.channels["u0"].scale == pytest.approx(3**-0.5)
    (report,) = zeroseq.analyze(path).recordings
    assert [(event.kind, event.feeder) for event in report.events] == [
        (EventKind.LOAD_SWITCHING, lines[3]),
        (EventKind.EARTH_FAULT, lines[1]),
    ]


def test_a_russian_recorders_two_sections_get_their_own_lines_and_one_the_fault(tmp_path):
    sections = {"1СШ-10": simulated(seed=4), "2СШ-10": simulated(FAULT)}
    inputs = []
    for section, signals in sections.items():
        inputs += voltages(signals, f"{{}}_{section}_ТН_10кВ", f"{section}_ТН_10кВ")
    for n in (1, 2, 3):
        for section, signals in reversed(sections.items()):
            place = f"{section}_ВЛ_ВЛ{n}"
            inputs += currents(signals, f"F{n}", f"{{}}_{place}", place)
    for place in ("1СШ-10_АТ1", "10кВ_ШСВМ"):
        inputs += currents(sections["1СШ-10"], "F1", f"{{}}_{place}", place)
    path = Recorder(first="ПС Север,576,1999", encoding="cp1251").write(tmp_path, inputs)

    found = [[feeder.id for feeder in each.substation.feeders] for each in open_recordings(path)]

    assert found == [[f"{section}_ВЛ_ВЛ{n}" for n in (1, 2, 3)] for section in sections]
    events = [[(e.feeder, e.phase) for e in r.events] for r in zeroseq.analyze(path).recordings]
    assert events == [[], [("2СШ-10_ВЛ_ВЛ2", "B")]]
