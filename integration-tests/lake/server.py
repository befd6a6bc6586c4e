"""SeaweedFS as an S3 server on loopback, with dummy keys."""

import json
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import boto3
from botocore.config import Config

BUCKET = "lake"
KEY, SECRET = "dummy-writer", "dummy-secret-of-the-writer"
READER_KEY, READER_SECRET = "dummy-reader", "dummy-secret-of-the-reader"


def environment(port: int) -> dict[str, str]:
    """With these, no client looks for a cloud or its metadata service."""
    return {
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
    }


def client(port: int) -> Any:
    return boto3.client(
        "s3",
        endpoint_url=f"http://127.0.0.1:{port}",
        aws_access_key_id=KEY,
        aws_secret_access_key=SECRET,
        region_name="us-east-1",
        config=Config(retries={"max_attempts": 4}, proxies={}, max_pool_connections=16),
    )


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        sockets = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [it.getsockname()[1] for it in sockets]


def identity(key: str, secret: str, actions: list[str]) -> dict[str, Any]:
    keys = [{"accessKey": key, "secretKey": secret}]
    return {"name": key, "credentials": keys, "actions": actions}


@contextmanager
def serve(folder: Path) -> Iterator[int]:
    """Gives the port of a server that has an empty bucket."""
    identities = [
        identity(KEY, SECRET, ["Admin", "Read", "Write", "List"]),
        identity(READER_KEY, READER_SECRET, [f"Read:{BUCKET}", f"List:{BUCKET}"]),
    ]
    (folder / "s3.json").write_text(json.dumps({"identities": identities}))
    parts = ["s3", "master", "volume", "filer"]
    names = [f"{part}.port{kind}" for part in parts for kind in ["", ".grpc"]]
    ports = free_ports(len(names))
    flags = {
        **dict(zip(names, ports, strict=True)),
        "dir": folder,
        "ip": "127.0.0.1",
        "ip.bind": "127.0.0.1",
        "s3": "true",
        "s3.config": folder / "s3.json",
        "s3.port.iceberg": 0,
        "master.telemetry": "false",
        "master.raftHashicorp": "true",
        "master.electionTimeout": "1s",
        "master.volumeSizeLimitMB": 1024,
        "volume.max": 100,
        "volume.minFreeSpace": "100MiB",
    }
    command = ["weed", "server", *(f"-{name}={value}" for name, value in flags.items())]
    with (folder / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    try:
        wait_until_ready(client(ports[0]), server, folder / "log")
        yield ports[0]
    finally:
        server.kill()
        server.wait()
        for port in ports:
            for leftover in Path("/tmp").glob(f"seaweedfs-*-{port}.sock"):
                leftover.unlink()


def wait_until_ready(s3: Any, server: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + 180
    while True:
        try:
            if not s3.list_buckets()["Buckets"]:
                s3.create_bucket(Bucket=BUCKET)
            s3.put_object(Bucket=BUCKET, Key="ready", Body=b"ready" * 1000)
            return
        except Exception as error:
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(log.read_text()[-3000:]) from error
            time.sleep(0.2)
