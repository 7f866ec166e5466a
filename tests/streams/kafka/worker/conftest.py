import pytest

from tests.streams.kafka.worker.rig import Rig


@pytest.fixture
def rig_for(tmp_path, broker, prefix, influx_url):
    rigs = []

    def make(substations):
        rigs.append(Rig(tmp_path, broker, prefix, influx_url, substations))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()
