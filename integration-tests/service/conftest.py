"""Tansu on loopback, with a topic of clicks."""

import json
import os
import socket
import subprocess
import time

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

MIDNIGHT = 1_714_521_600_000


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(attempt):
    deadline = time.monotonic() + 60
    while not (found := attempt()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Broker:
    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"kafka://{self.address}/clicks"
        self.settings = {"bootstrap.servers": self.address, "enable.metrics.push": False}

    def start(self, *flags, storage="sqlite://tansu.db", advertised=None):
        self.stop()
        command = [os.environ["TANSU"], "broker", "--storage-engine", storage, *flags]
        command += ["--listener-url", f"tcp://{self.address}"]
        command += ["--advertised-listener-url", f"tcp://{advertised or self.address}"]
        environment = {name: it for name, it in os.environ.items() if not name.startswith("OTEL")}
        self.process = subprocess.Popen(command, cwd=self.folder, env=environment)
        wait_for(lambda: is_listening(self.port))

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()

    def create_topic(self, partitions=3):
        admin = AdminClient(self.settings)
        admin.create_topics([NewTopic("clicks", partitions, 1)])["clicks"].result(30)

    def send(self, seconds, country="NZ", partition=None):
        """A new user each second."""
        producer = Producer(self.settings)
        for second in seconds:
            at = MIDNIGHT + 1000 * second
            click = json.dumps({"at": at, "user": second, "country": country})
            producer.produce("clicks", click, partition=partition or second % 3, timestamp=at)
        assert producer.flush(60) == 0


@pytest.fixture
def broker(tmp_path):
    broker = Broker(tmp_path)
    try:
        broker.start()
        broker.create_topic()
        yield broker
    finally:
        broker.stop()


@pytest.fixture
def start(tmp_path):
    """Starts `ell`, which is killed after the test."""
    started = []

    def start(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([os.environ["ELL"], *arguments], cwd=tmp_path, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
