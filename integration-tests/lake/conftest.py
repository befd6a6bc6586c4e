import csv
import io
import os
import subprocess
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import server
from proxy import Proxy


@pytest.fixture(scope="session")
def port(tmp_path_factory):
    with server.serve(tmp_path_factory.mktemp("server")) as port:
        yield port


@pytest.fixture
def proxy(port):
    return Proxy(port)


class Folder:
    """A folder of the bucket that one test has to itself, reached without the proxy."""

    def __init__(self, port):
        self.s3, self.name = server.client(port), uuid.uuid4().hex
        self.url = f"s3://{server.BUCKET}/{self.name}"

    def __str__(self):
        return self.url

    def at(self, key):
        return {"Bucket": server.BUCKET, "Key": f"{self.name}/{key}"}

    def put(self, key, body):
        self.s3.put_object(**self.at(key), Body=body)

    def get(self, key):
        return self.s3.get_object(**self.at(key))["Body"].read()

    def keys(self, folder=""):
        prefix = f"{self.name}/{folder}"
        pages = self.s3.get_paginator("list_objects_v2").paginate(
            Bucket=server.BUCKET, Prefix=prefix
        )
        keys = (it["Key"] for page in pages for it in page.get("Contents", []))
        return sorted(key.removeprefix(prefix) for key in keys if not key.endswith("/"))

    def upload(self, folder):
        def put(file):
            self.put(str(file.relative_to(folder.parent)), file.read_bytes())

        with ThreadPoolExecutor(8) as pool:
            list(pool.map(put, (it for it in folder.rglob("*") if it.is_file())))

    def download(self, key, folder):
        for name in self.keys(key):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(self.get(key + name))


@pytest.fixture
def lake(port):
    return Folder(port)


class Ell:
    """Runs a command in the test's folder, with no settings of the machine's own clouds."""

    def __init__(self, folder, port):
        self.folder, self.stderr = folder, ""
        (folder / ".tmp").mkdir()
        self.env = {
            "PATH": f"{os.environ['ELL_BINARIES']}:{os.environ['PATH']}",
            "HOME": str(folder),
            "TMPDIR": str(folder / ".tmp"),
            **server.environment(port),
        }

    def start(self, script, **env):
        return subprocess.Popen(
            ["bash", "-eo", "pipefail", "-c", script],
            cwd=self.folder,
            env={**self.env, **env},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def finish(self, process):
        stdout, self.stderr = process.communicate(timeout=300)
        for secret in [server.SECRET, server.READER_SECRET]:
            assert secret not in stdout + self.stderr
        assert "panicked" not in self.stderr
        return stdout

    def shell(self, script, **env):
        process = self.start(script, **env)
        stdout = self.finish(process)
        assert process.returncode == 0, self.stderr
        return stdout

    def __call__(self, arguments, **env):
        """The rows that `ell` prints, without their header."""
        stdout = self.shell(f"ell {arguments} --format csv", **env)
        return list(csv.reader(io.StringIO(stdout)))[1:]

    def sql(self, query, **env):
        return self('sql "$QUERY"', QUERY=query, **env)

    def count(self, arguments, **env):
        [[estimate, _, _]] = self(f"count {arguments}", **env)
        return int(estimate)

    def fails(self, arguments, program="ell", **env):
        """The message of a command that must fail with no results."""
        process = self.start(f"{program} {arguments}", **env)
        assert (self.finish(process), process.returncode in (1, 2)) == ("", True), self.stderr
        return self.stderr

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path


@pytest.fixture
def ell(tmp_path, proxy):
    return Ell(Path(tmp_path), proxy.port)


@pytest.fixture(params=["disk", "bucket"])
def place(request, lake):
    """What to put before a name, so that a test runs on both."""
    return "." if request.param == "disk" else lake.url
