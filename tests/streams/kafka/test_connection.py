import shutil
import subprocess

import pytest

from infra.stack.servers import Kafka, free_port
from infra.stack.worker_process import WorkerProcess
from processors.blocks import EndOfRecording
from streams.errors import BrokerError
from streams.kafka.connection import KafkaConnection
from streams.kafka.producer import Producer
from streams.kafka.topics import Topics

PASSWORD = "made-up-for-this-test"


@pytest.mark.parametrize("broker", ["", "kafka", "kafka://a:9092", "a:0", "a:99999", "a:1,"])
def test_an_address_that_is_not_host_and_port_is_refused(broker):
    with pytest.raises(BrokerError, match="HOST:PORT"):
        KafkaConnection.to(broker)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("USERNAME", "alone", "set both"),
        ("SASL_MECHANISM", "GSSAPI", "must be PLAIN or"),
        ("TLS", "perhaps", "1 or 0"),
        ("CA_FILE", "missing.pem", "missing.pem"),
    ],
)
def test_a_wrong_setting_is_named(monkeypatch, name, value, message):
    monkeypatch.setenv(f"ZEROSEQ_KAFKA_{name}", value)
    with pytest.raises(BrokerError, match=message):
        KafkaConnection.to("127.0.0.1:9092")


def test_a_prefix_that_cannot_name_a_topic_is_refused():
    with pytest.raises(BrokerError, match="letters, digits"):
        Topics("my fleet")


@pytest.fixture
def guarded_broker(tmp_path, broker):
    """Its address, and the certificate to trust. It wants TLS and a password."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is needed to make a certificate")
    key, certificate, both = (tmp_path / f"{name}.pem" for name in ("key", "certificate", "both"))
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    both.write_text(key.read_text() + certificate.read_text())
    address = f"127.0.0.1:{free_port()}"
    login = "org.apache.kafka.common.security.plain.PlainLoginModule required"
    protocols = "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL"
    settings = {
        "listeners": f"SASL_SSL://{address}",
        "listener.security.protocol.map": protocols,
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(both),
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": f'{login} user_fleet="{PASSWORD}";',
    }
    kafka = Kafka(tmp_path / "kafka", free_port(), settings)
    kafka.start()
    try:
        kafka.wait()
        yield address, certificate
    finally:
        kafka.stop()


@pytest.mark.service
def test_producer_and_worker_use_tls_and_sasl(guarded_broker, tmp_path, monkeypatch):
    address, certificate = guarded_broker
    monkeypatch.setenv("ZEROSEQ_KAFKA_USERNAME", "fleet")
    monkeypatch.setenv("ZEROSEQ_KAFKA_PASSWORD", PASSWORD)
    monkeypatch.setenv("ZEROSEQ_KAFKA_TLS", "1")
    with pytest.raises(BrokerError, match="TLS and SASL"):
        Producer(address)  # The certificate is not yet trusted.
    monkeypatch.setenv("ZEROSEQ_KAFKA_CA_FILE", str(certificate))
    with Producer(address) as producer:
        producer.send("north", EndOfRecording())
    (site := tmp_path / "site.toml").write_text('[[substation]]\nid = "north"\n')
    flags = ["--site", site, "--broker", address, "--store", tmp_path / "store.db", "--verbose"]
    with WorkerProcess(tmp_path / "log", *flags) as worker:
        worker.ready().until(lambda: worker.metric("zeroseq_checkpoint_seconds_count"))
        assert worker.stop() == 0
    assert PASSWORD not in worker.log
    monkeypatch.setenv("ZEROSEQ_KAFKA_PASSWORD", "mistyped")
    with pytest.raises(BrokerError, match=r"SASL|Authentication"):
        Producer(address)
