"""The InfluxDB store against a stand-in that follows the documented API of InfluxDB 2."""

import shutil
import ssl
import subprocess
from contextlib import closing

import pytest

from processors.results import Results
from streams.errors import StoreBusyError, StoreError
from streams.stores import open_store
from streams.stores.influx import connection
from streams.stores.store import Retention
from tests.streams.loopback import serving
from tests.streams.stores.samples import fault, readings

VERSION_2 = {"X-Influxdb-Version": "v2.7.12"}
ORG_ID = "0123456789abcdef"


class InfluxDb2:
    def __init__(self):
        self.buckets, self.mappings, self.written = {}, [], {}
        self.write_failures = []

    def __call__(self, request):
        if request.path == "/ping":
            return 204, None
        if request.headers["Authorization"] != "Token secret":
            return 401, {"code": "unauthorized", "message": "unauthorized access"}
        resource = request.path.removeprefix("/api/v2").split("/")[1]
        return getattr(self, f"{request.method.lower()}_{resource}")(request)

    def post_query(self, request):
        failure = {} if self.mappings else {"error": f"database not found: {request.query['db']}"}
        return 200, {"results": [{"statement_id": 0, **failure}]}

    def post_write(self, request):
        assert (request.path, request.query["org"]) == ("/api/v2/write", "utility")
        if self.write_failures:
            status, message = self.write_failures.pop(0)
            return status, {"message": message}
        assert request.query["bucket"] in self.buckets
        self.written[request.query["bucket"]] = request.body
        return 204, None

    def get_orgs(self, request):
        if request.query["org"] != "utility":
            return 404, {"message": f'organization name "{request.query["org"]}" not found'}
        return 200, {"orgs": [{"id": ORG_ID, "name": "utility"}]}

    def get_buckets(self, request):
        if bucket := self.buckets.get(request.query["name"]):
            return 200, {"buckets": [bucket]}
        return 404, {"code": "not found", "message": f'bucket "{request.query["name"]}" not found'}

    def post_buckets(self, request):
        name = request.json["name"]
        assert request.json["orgID"] == ORG_ID
        assert name not in self.buckets
        self.buckets[name] = request.json | {"id": f"{len(self.buckets):016x}"}
        return 201, self.buckets[name]

    def patch_buckets(self, request):
        (bucket,) = (b for b in self.buckets.values() if request.path.endswith(b["id"]))
        bucket.update(request.json)
        return 200, bucket

    def get_dbrps(self, request):
        assert request.query["orgID"] == ORG_ID
        return 200, {"content": self.mappings}

    def post_dbrps(self, request):
        assert request.json["orgID"] == ORG_ID
        self.mappings.append(request.json)
        return 201, request.json

    def days(self):
        rules = {name: bucket["retentionRules"][0] for name, bucket in self.buckets.items()}
        return {name: rule["everySeconds"] / 86_400 for name, rule in rules.items()}


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setenv("ZEROSEQ_INFLUX_TOKEN", "secret")
    monkeypatch.setenv("ZEROSEQ_INFLUX_ORG", "utility")
    monkeypatch.setattr(connection, "RETRY_DELAYS_S", (0, 0))


@pytest.fixture
def server():
    return InfluxDb2()


@pytest.fixture
def url(server):
    with serving(server, headers=VERSION_2) as address:
        yield f"{address}/fleet"


@pytest.fixture
def store(url):
    with closing(open_store(url)) as opened:
        yield opened


def test_buckets_are_made_mapped_and_written_to(store, server):
    store.write(Results(events=[fault()], readings=[readings([0])]))

    assert server.days() == {"fleet/registry": 0, "fleet/history": 0, "fleet/recent": 0}
    mapped = {f"{m['database']}/{m['retention_policy']}": m["bucketID"] for m in server.mappings}
    assert mapped == {name: bucket["id"] for name, bucket in server.buckets.items()}
    assert server.written["fleet/history"].startswith(b"event,feeder=F2,kind=earth_fault,")
    assert server.written["fleet/recent"].startswith(b"feeder,feeder=F1,substation=north ")


def test_setting_the_retention_twice_makes_nothing_twice(store, server):
    for _ in range(2):
        store.retain(Retention())
    assert server.days() == {"fleet/registry": 0, "fleet/history": 3653, "fleet/recent": 14}
    assert len(server.mappings) == 3
    assert store.retention() == Retention()


def test_an_overloaded_server_is_tried_again_and_then_reported_busy(store, server):
    server.write_failures = [(429, "slow down"), (503, "starting")]
    store.write(Results(events=[fault()]))
    assert "fleet/history" in server.written

    server.write_failures = [(500, "cache is full")] * 3
    with pytest.raises(StoreBusyError, match="cache is full"):
        store.write(Results(events=[fault()]))


def test_an_answer_cut_short_is_not_taken_for_the_whole(store, server):
    series = {"columns": ["time", "report_000"], "values": [], "partial": True}
    server.post_query = lambda _: (200, {"results": [{"series": [series]}]})
    with pytest.raises(StoreError, match="max-row-limit"):
        store.events()


def test_points_outside_the_retention_do_not_stop_a_writer(store, server, caplog):
    server.write_failures = [(422, "partial write: dropped 2 points outside retention policy")]
    store.write(Results(readings=[readings([0])]))
    assert "older than the retention" in caplog.text


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("ZEROSEQ_INFLUX_TOKEN", "wrong-secret", "unauthorized access; check ZEROSEQ_INFLUX_TOKEN"),
        ("ZEROSEQ_INFLUX_TOKEN", "two\nsecrets", "must be one line"),
        ("ZEROSEQ_INFLUX_ORG", "", "needs ZEROSEQ_INFLUX_ORG"),
        ("ZEROSEQ_INFLUX_ORG", "other", 'organization name "other" not found'),
        ("ZEROSEQ_INFLUX_CA_FILE", "absent.pem", "ZEROSEQ_INFLUX_CA_FILE: no such file"),
    ],
)
def test_a_wrong_setting_is_named_without_the_token(url, monkeypatch, variable, value, message):
    monkeypatch.setenv(variable, value)
    with pytest.raises(StoreError, match=message) as refusal:
        open_store(url)
    assert "secret" not in str(refusal.value)
    assert not isinstance(refusal.value, StoreBusyError)


@pytest.mark.parametrize("form", ["{}", "{}/", '{}/a"b', "{}/db?p=secret", "{}x/db"])
def test_a_bad_address_is_refused_with_the_right_form(url, form):
    with pytest.raises(StoreError, match="HOST:PORT/DATABASE") as refusal:
        open_store(form.format(url.removesuffix("/fleet")))
    assert "secret" not in str(refusal.value)


def test_a_password_in_the_address_is_refused_and_not_repeated(url):
    with pytest.raises(StoreError, match="credentials go in") as refusal:
        open_store(url.replace("//", "//me:secret@"))
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("version", ["3.4.1", "v3.0.0"])
def test_influxdb_3_is_refused_before_anything_is_written(server, version):
    with (
        serving(server, headers={"X-Influxdb-Version": version}) as address,
        pytest.raises(StoreError, match=r"InfluxDB 3 is not supported.*1 \(from 1\.6\) or 2"),
    ):
        open_store(f"{address}/fleet")
    assert server.written == {}


@pytest.mark.parametrize("status", [200, 404])
def test_another_kind_of_server_is_named_as_such(status):
    with (
        serving(lambda _: (status, None)) as address,
        pytest.raises(StoreError, match="not InfluxDB"),
    ):
        open_store(f"{address}/fleet")


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_private_certificate_is_trusted_only_when_named(server, tmp_path, monkeypatch):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
        " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")

    with serving(server, headers=VERSION_2, tls=tls) as address:
        with pytest.raises(StoreError, match="TLS failed"):
            open_store(f"{address}/fleet")
        monkeypatch.setenv("ZEROSEQ_INFLUX_CA_FILE", str(tmp_path / "cert.pem"))
        open_store(f"{address}/fleet").close()
    assert "fleet/registry" in server.written
