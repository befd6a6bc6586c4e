"""Counts one CSV file in sliding windows, beside Apache Flink's exact COUNT(DISTINCT).

Usage: benches/run flink

BENCH_SCALE=0.1 gives each key a tenth of its rows.
"""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from pyflink.common import Configuration
from pyflink.java_gateway import get_gateway
from pyflink.table import EnvironmentSettings, TableEnvironment, TableResult

# Hours in a window, keys, rows of a key in a minute, and minutes of input.
WORKLOADS = [(1, 100, 20, 240), (1, 10, 2000, 65), (24, 4, 10, 1450)]
ROUNDS, PATIENCE, FIRST_MILLISECOND = 5, 600, 1_700_006_400_000
# Flink's hash splits the 4, 10 or 100 keys from this one evenly between two tasks.
FIRST_KEY = 39
HOSTS = ["rest.address", "rest.bind-address", "jobmanager.rpc.address", "jobmanager.bind-host"]
HOSTS += ["taskmanager.host", "taskmanager.bind-host"]
SETTINGS = dict.fromkeys(HOSTS, "127.0.0.1") | {
    "parallelism.default": "2",
    "state.backend.type": "hashmap",
    "execution.checkpointing.interval": "10s",
    "pipeline.object-reuse": "true",
    "restart-strategy.type": "none",
    "table.local-time-zone": "UTC",
}


class Outcome(NamedTuple):
    seconds: float
    peak_bytes: int
    checkpoint_bytes: int
    counts: list[int]
    closed_at_pause: int


def write_rows(file: Path, keys: int, rows_a_minute: int, minutes: int) -> None:
    with file.open("w") as out:
        for row in range(rows_a_minute * minutes):
            # An odd factor scatters the values and repeats none.
            value = row * 0x9E3779B97F4A7C15 % 2**63
            millisecond = FIRST_MILLISECOND + row * 60_000 // rows_a_minute
            out.write(f"{millisecond},{FIRST_KEY + row % keys},{value}\n")


def files_in(folder: Path) -> list[Path]:
    return [it for it in folder.rglob("*") if it.is_file()]


def bytes_in(folder: Path) -> int:
    return sum(it.stat().st_size for it in files_in(folder))


def last_column(lines: Iterable[str]) -> list[int]:
    return [int(line.rpartition(",")[2]) for line in lines]


def flink_results(job: Path) -> list[str]:
    return [line for it in files_in(job / "results") for line in it.read_text().splitlines()]


def measure_ell(binary: str, rows: Path, hours: int) -> Outcome:
    def run(name: str, *flags: str) -> tuple[float, int, list[int]]:
        state, results, peak = (rows.with_name(name + it) for it in ("", ".csv", ".peak"))
        command = ["time", "-f", "%M", "-o", str(peak), binary, "window", str(rows), *flags]
        command += ["--no-header", "--time", "column1", "--time-format", "epoch-ms"]
        command += ["--by", "column2", "--value", "column3", "--size", f"{hours}h", "--slide", "1m"]
        command += ["--watermark-delay", "5s", "--workers", "2", "--format", "csv"]
        command += ["--checkpoint", str(state)]
        with results.open("w") as out:
            started = time.perf_counter()
            done = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, text=True)
            seconds = time.perf_counter() - started
        if done.returncode:
            sys.exit(done.stderr)
        counts = last_column(results.read_text().splitlines()[1:])
        return seconds, int(peak.read_text()) * 1024, counts

    times, peaks, counts = zip(*(run(f"ell-{it}") for it in range(ROUNDS)), strict=True)
    closed = len(run("ell-paused", "--pause-at-end")[2])
    saved = bytes_in(rows.with_name("ell-paused"))
    return Outcome(statistics.median(times), max(peaks), saved, counts[0], closed)


def submit(job: Path, rows: Path, hours: int, endless: bool = False) -> TableResult:
    settings = Configuration()
    for name, value in SETTINGS.items():
        settings.set_string(name, value)
    settings.set_string("execution.checkpointing.dir", (job / "checkpoints").as_uri())
    if endless:
        # One file has one reader, and the other would hold the watermark back for ever.
        settings.set_string("table.exec.source.idle-timeout", "1s")
    builder = EnvironmentSettings.new_instance().in_streaming_mode()
    tables = TableEnvironment.create(builder.with_configuration(settings).build())
    csv = "'connector' = 'filesystem', 'format' = 'csv'"
    watch = ", 'source.monitor-interval' = '1h'" if endless else ""
    tables.execute_sql(f"""
        CREATE TABLE events (ms BIGINT, k INT, v BIGINT, t AS TO_TIMESTAMP_LTZ(ms, 3),
            WATERMARK FOR t AS t - INTERVAL '5' SECOND)
        WITH ({csv}, 'path' = '{rows.as_uri()}'{watch})""")
    tables.execute_sql(f"""
        CREATE TABLE results (since TIMESTAMP(3), till TIMESTAMP(3), k INT, n BIGINT)
        WITH ({csv}, 'path' = '{(job / "results").as_uri()}')""")
    return tables.execute_sql(f"""
        INSERT INTO results SELECT window_start, window_end, k, COUNT(DISTINCT v)
        FROM HOP(TABLE events, DESCRIPTOR(t), INTERVAL '1' MINUTE, INTERVAL '{hours}' HOUR)
        GROUP BY window_start, window_end, k""")


def flink_seconds(job: Path, rows: Path, hours: int) -> float:
    result = submit(job, rows, hours).get_job_client().get_job_execution_result().result()
    return float(result.get_net_runtime()) / 1000


def flink_checkpoint_bytes(job: Path, rows: Path, hours: int, closed: int) -> int:
    """Does as --pause-at-end: reads every row, prints the closed windows and saves the others."""
    client = submit(job, rows, hours, endless=True).get_job_client()
    deadline = time.monotonic() + PATIENCE
    while len(flink_results(job)) < closed:
        if time.monotonic() > deadline:
            sys.exit(f"Flink has not closed {closed:,} windows in {PATIENCE} s")
        time.sleep(0.5)
    # Only the native format is that of a checkpoint, and only the Java client can ask for it.
    native = get_gateway().jvm.org.apache.flink.core.execution.SavepointFormatType.NATIVE
    client._j_job_client.stopWithSavepoint(False, (job / "saved").as_uri(), native).get()
    return bytes_in(job / "saved")


def measure_flink(rows: Path, hours: int, closed: int) -> Outcome:
    folder, one_row = rows.parent, rows.with_name("one-row.csv")
    write_rows(one_row, 1, 1, 1)
    os.environ["JVM_ARGS"] = f"-Xmx3g -XX:-UsePerfData -Djava.io.tmpdir={folder}"
    os.environ["FLINK_LOG_DIR"] = str(folder)
    # Otherwise PyFlink starts a server for Python functions, which listens on every interface.
    os.environ["_python_worker_execution_mode"] = "process"  # noqa: SIM112
    jvm = get_gateway().jvm.java.lang.ProcessHandle.current().pid()
    try:
        start_up = min(flink_seconds(folder / f"empty-{it}", one_row, hours) for it in range(3))
        seconds = flink_seconds(folder / "timed", rows, hours) - start_up
        peak = int(Path(f"/proc/{jvm}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
        saved = flink_checkpoint_bytes(folder / "paused", rows, hours, closed)
    except Exception as error:
        # The text of a Java exception can be read only while its JVM lives.
        raise SystemExit(f"Flink failed: {error}") from None
    finally:
        os.kill(jvm, signal.SIGKILL)
    counts = last_column(flink_results(folder / "timed"))
    return Outcome(seconds, peak, saved, counts, len(flink_results(folder / "paused")))


def compare(binary: str, hours: int, keys: int, rows_a_key: int, minutes: int) -> None:
    # A process has one JVM, and each workload needs a new one for its peak memory.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as process:
        rows = Path(folder, "rows.csv")
        write_rows(rows, keys, keys * rows_a_key, minutes)
        ours = measure_ell(binary, rows, hours)
        peer = process.submit(measure_flink, rows, hours, ours.closed_at_pause).result()
    windows = [(len(it.counts), it.closed_at_pause) for it in (ours, peer)]
    error = sum(ours.counts) / sum(peer.counts) - 1
    if windows[0] != windows[1] or abs(error) > 0.02:
        sys.exit(f"The results differ: windows (all, closed) {windows}, totals by {error:+.2%}")
    print(f"\n{hours} h windows each minute, {keys} keys of {rows_a_key:,} rows a minute: ", end="")
    print(f"{keys * rows_a_key * minutes:,} rows, {len(ours.counts):,} results, total {error:+.2%}")
    print(f"\n| | `ell window` | Flink {version('apache-flink')} | Ratio |\n|---|--:|--:|--:|")
    for name, unit, own, other in [
        ("Time", "s", ours.seconds, peer.seconds),
        ("Peak resident memory (`ell`, JVM)", "MB", ours.peak_bytes / 1e6, peer.peak_bytes / 1e6),
        ("Checkpoint", "MB", ours.checkpoint_bytes / 1e6, peer.checkpoint_bytes / 1e6),
    ]:
        print(f"| {name} | {own:,.2f} {unit} | {other:,.2f} {unit} | {own / other:.3f} |")


if __name__ == "__main__":
    scale = float(os.environ.get("BENCH_SCALE", "1"))
    for hours, keys, rows_a_key, minutes in WORKLOADS:
        compare(sys.argv[1], hours, keys, max(1, round(rows_a_key * scale)), minutes)
