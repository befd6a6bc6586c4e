import contextlib
import json
import os
import signal
import socket
import socketserver
import ssl
import subprocess
import threading
import urllib.request
from select import select

from confluent_kafka import Consumer, Producer, TopicPartition
from conftest import wait_for

WINDOW = ["--time=at", "--value=user", "--size=1m", "--watermark-delay=0s", "--format=csv"]


def count(start, url, *flags):
    out, errors = start("count", url, "--value=user", "--format=json", *flags).communicate(
        timeout=60
    )
    return json.loads(out)["estimate"] if out else errors


def next_count(job):
    return int(job.stdout.readline().split(",")[-1])


def test_a_topic_is_read_from_a_time(broker, start):
    broker.send(range(900))
    assert count(start, broker.url) == 900
    assert count(start, broker.url, "--from=2024-05-01T00:10:00Z") == 300
    assert count(start, broker.url, "--from=2024-05-01 02:10", "--timezone=Europe/Paris") == 300
    assert count(start, broker.url, "--from=latest") == 0


def test_a_broker_that_serves_an_open_transaction_is_refused(broker, start):
    broker.send(range(30))
    producer = Producer({**broker.settings, "transactional.id": "open"})
    producer.init_transactions(30)
    producer.begin_transaction()
    producer.produce("clicks", '{"user": -1}', partition=0)
    assert producer.flush(30) == 0
    assert "yet has a message at 10" in count(start, broker.url)


def test_a_job_outlasts_a_restart_of_the_broker_and_its_own(broker, start):
    flags = [*WINDOW, "--checkpoint=state", "--checkpoint-every=100ms", "--kafka-option=group.id=g"]
    broker.send(range(90))
    job = start("window", broker.url, *flags)
    job.stdout.readline()
    assert next_count(job) == 60
    broker.start()
    broker.send(range(90, 150))
    assert next_count(job) == 60
    monitor = Consumer({**broker.settings, "group.id": "g"})
    partitions = [TopicPartition("clicks", number) for number in range(3)]
    wait_for(lambda: [it.offset for it in monitor.committed(partitions, 10)] == [50] * 3)
    job.kill()
    broker.send(range(150, 170))
    out, errors = start("window", broker.url, *flags, "--until-end").communicate(timeout=60)
    assert out.splitlines()[1:] == ["2024-05-01T00:02:00Z,2024-05-01T00:03:00Z,50"]
    assert "170 rows read, 0 late" in errors


def test_a_running_job_finds_a_new_partition_and_a_topic_made_anew(broker, start):
    def replace_topic(storage, seconds):
        """Tansu can add no partition, and deleting its topic crashes librdkafka."""
        job.send_signal(signal.SIGSTOP)
        broker.start(storage=f"sqlite://{storage}.db")
        broker.create_topic(partitions=4)
        broker.send(seconds)
        job.send_signal(signal.SIGCONT)

    broker.send(range(90))
    job = start("window", broker.url, *WINDOW)
    job.stdout.readline()
    assert next_count(job) == 60
    replace_topic("wider", range(90))
    broker.send([100, 200], country="new", partition=3)
    broker.send(range(120, 123))
    assert next_count(job) == 31
    replace_topic("anew", range(1_000, 1_300))
    assert "made anew" in job.communicate(timeout=60)[1]


def test_a_broker_that_gives_too_early_an_end_is_refused(broker, start):
    broker.start(storage="memory://tansu/")
    broker.create_topic()
    broker.send(range(900))
    assert "yet has a message at" in count(start, broker.url)


@contextlib.contextmanager
def tls_in_front_of(broker, folder):
    """Tansu 0.6 takes a certificate, but speaks no TLS."""
    request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(request.split() + names, cwd=folder, check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                contextlib.suppress(OSError),
                context.wrap_socket(self.request, server_side=True) as outer,
                socket.create_connection(("127.0.0.1", broker.port)) as inner,
            ):
                while data := (ready := select([outer, inner], [], [])[0][0]).recv(1 << 16):
                    (inner if ready is outer else outer).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def test_tls_and_scram(broker, start, tmp_path):
    broker.send(range(90))
    user = ["user", "create", "--broker", f"tcp://{broker.address}", "ann", "hunter2"]
    subprocess.run([os.environ["TANSU"], *user], check=True)
    (tmp_path / "settings").write_text(
        "security.protocol=sasl_ssl\nsasl.mechanism=SCRAM-SHA-512\n"
        "sasl.username=ann\nsasl.password=hunter2\n"
    )
    with tls_in_front_of(broker, tmp_path) as address:
        broker.start("--authentication", advertised=address)
        job = [start, f"kafka://{address}/clicks", "--kafka-config=settings"]
        trusted = "--kafka-option=ssl.ca.location=cert.pem"
        assert count(*job, trusted) == 90
        assert "certificate verify failed" in count(*job)
        refusal = count(*job, trusted, "--kafka-option=sasl.password=hunter3")
        assert "SASL" in refusal
        assert "hunter" not in refusal


def test_prometheus_and_a_browser_read_keys_as_text(broker, start, tmp_path):
    key = '</text><img src=x onerror="document.title=1">\\\n'
    broker.send(range(70), country=key)
    broker.send(range(70, 200), country=None)
    flags = ["--by=country", "--rollup", "--checkpoint=state", "--listen=127.0.0.1:0"]
    job = start(
        "window",
        broker.url,
        "--time=at",
        "--count=users=user",
        "--size=1m,5m",
        "--slide=1m",
        "--watermark-delay=0s",
        *flags,
    )
    url = job.stderr.readline().split()[-1]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def metrics():
        text = opener.open(f"{url}metrics").read()
        return b"ell_watermark_timestamp_seconds 1714521797" in text and b"null=" in text and text

    subprocess.run(["promtool", "check", "metrics"], input=wait_for(metrics), check=True)
    browser = ["chromium", "--headless", "--disable-gpu", "--no-first-run", "--disable-sync"]
    browser += ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    browser += ["--no-sandbox"] * (os.geteuid() == 0) + [f"--user-data-dir={tmp_path / 'profile'}"]
    page = subprocess.run([*browser, "--dump-dom", url], capture_output=True, text=True, check=True)
    assert page.stdout.count("<svg") == 2
    assert "&lt;img" in page.stdout
    assert "<img" not in page.stdout
