import io
import os
import re

import pyarrow.parquet as pq
import pytest
import server
from proxy import refusal
from samples import as_csv, events


def users(numbers):
    return "user\n" + "".join(f"{it}\n" for it in numbers)


def test_an_object_is_refused_replaced_or_merged_as_a_file_is(ell, lake):
    ell.write("a.csv", users(range(10)))
    ell.write("b.csv", users(range(5, 30)))
    stored = f"--value user --sketches {lake}/s.parquet"
    ell(f"count a.csv {stored}")
    assert "exists already" in ell.fails(f"count b.csv {stored}")
    for action, count in [("merge", 30), ("replace", 25)]:
        ell(f"count b.csv {stored} --if-exists {action}")
        assert ell.count(f"{lake}/s.parquet --sketch-column sketch") == count
    assert lake.keys() == ["s.parquet"]
    assert os.listdir(ell.folder / ".tmp") == []


def test_an_object_that_appears_during_the_run_is_not_overwritten(ell, lake, proxy):
    ell.write("a.csv", users(range(10)))

    def fault(request, forward):
        if request.method == "PUT":
            lake.put("s.parquet", b"a rival's")
        return forward()

    proxy.fault = fault
    assert "exists already" in ell.fails(f"count a.csv --sketches {lake}/s.parquet")
    assert lake.get("s.parquet") == b"a rival's"


@pytest.mark.parametrize("target", ["s.parquet", "table --partition-by day"])
def test_runs_that_merge_at_once_all_count(ell, proxy, place, target):
    proxy.latency = 0.02
    for run in range(6):
        ell.write(f"{run}/day=1/a.csv", users(range(10 * run, 10 * run + 10)))
    merge = f"--value user --by day --if-exists merge --sketches {place}/{target}"
    for process in [ell.start(f"ell count {run} {merge}") for run in range(6)]:
        ell.finish(process)
        assert process.returncode == 0, ell.stderr
    assert ell.count(f"{place}/{target.split()[0]} --sketch-column sketch") == 60


@pytest.mark.parametrize("manner", ["ignores", "refuses"])
def test_a_store_with_no_conditional_writes_is_refused(ell, lake, proxy, manner):
    ell.write("a.csv", users(range(10)))

    def fault(request, forward):
        if request.header("if-match") or request.header("if-none-match"):
            ignored = b'HTTP/1.1 200 OK\r\nETag: "1"\r\nContent-Length: 0\r\n\r\n'
            return ignored if manner == "ignores" else refusal("501 No", "NotImplemented")
        return forward()

    proxy.fault = fault
    stored = f"count a.csv --sketches {lake}/s.parquet --if-exists"
    assert "no conditional writes" in ell.fails(f"{stored} merge")
    assert lake.keys() == []
    ell(f"{stored} replace")


def test_copy_writes_files_and_folders_whole_or_not_at_all(ell, lake, proxy):
    ell.write("a.csv", as_csv(events(1000)))
    for target in ["a.csv.gz'", "a.parquet'", "parts/' PARTITIONED BY (country)"]:
        ell.sql(f"COPY (SELECT * FROM 'a.csv') TO '{lake}/{target}")
        query = "SELECT country, sum(user) FROM '{}' GROUP BY 1 ORDER BY 1"
        name = target.split("'")[0]
        assert ell.sql(query.format(f"{lake}/{name}")) == ell.sql(query.format("a.csv"))
    before = lake.keys()

    ell.fails(f"sql \"COPY (SELECT 1 / (user - user) FROM 'a.csv') TO '{lake}/b.csv'\"")
    full = refusal("403 Forbidden", "QuotaExceeded")
    proxy.fault = lambda request, forward: (
        full
        if sum(it.method == "PUT" for it in proxy.log) == 3 == ("PUT" in request.method) * 3
        else forward()
    )
    proxy.log.clear()
    copy = f"COPY (SELECT * FROM 'a.csv') TO '{lake}/more/' PARTITIONED BY (country)"
    assert "QuotaExceeded" in ell.fails(f'sql "{copy}"')
    assert lake.keys() == before


def test_a_large_object_goes_in_parts_and_a_failed_one_is_abandoned(ell, lake, proxy):
    rows = "SELECT value, repeat('x', 4000) AS filler FROM generate_series(1, 10000)"
    ell.sql(f"COPY ({rows}) TO '{lake}/a.json'")
    # A busy server makes a part go twice.
    assert len({it.path for it in proxy.log if "partNumber" in it.path}) == 3
    assert len(lake.get("a.json").splitlines()) == 10_000

    full = refusal("403 Forbidden", "QuotaExceeded")
    proxy.fault = lambda request, forward: full if "partNumber=2" in request.path else forward()
    assert "QuotaExceeded" in ell.fails(f"sql \"COPY ({rows}) TO '{lake}/b.json'\"")
    assert lake.keys() == ["a.json"]
    # Not always the last request, since another part may still be on its way.
    assert any(it.method == "DELETE" and "b.json?uploadId=" in it.path for it in proxy.log)


JOB = "window {0}/in --time at --value user --size 10m --watermark-delay 0s"


def test_a_window_job_writes_sketches_and_late_rows(ell, lake):
    lake.put("in/1.csv", as_csv(events(2000)))
    lake.put("in/2.csv", as_csv(events(100)))
    ell(f"{JOB.format(lake)} --sketches {lake}/s.parquet --late {lake}/late.csv")
    assert pq.read_table(io.BytesIO(lake.get("s.parquet"))).num_rows == 4
    assert len(lake.get("late.csv").splitlines()) == 101
    assert "is an input" in ell.fails(f"{JOB.format(lake)} --late {lake}/in/2.csv")


def test_a_part_whose_upload_failed_is_uploaded_on_resuming(ell, lake, proxy):
    lake.put("in/1.csv", as_csv(events(2000)))
    job = f"{JOB.format(lake)} --checkpoint state --sketches {lake}/parts --pause-at-end"
    full = refusal("403 Forbidden", "QuotaExceeded")
    proxy.fault = lambda request, forward: full if request.method == "PUT" else forward()
    assert ell.finish(failed := ell.start(f"ell {job} >/dev/null")) == ""
    assert (failed.returncode, lake.keys("parts/")) == (1, [])

    proxy.fault = None
    lake.put("in/2.csv", as_csv(events(4000, 1).slice(2000)))
    ell(job)
    assert all(re.fullmatch(r"part-\d{8}.parquet", it) for it in lake.keys("parts/"))
    assert ell.sql(f"SELECT count(*), count(DISTINCT window_end) FROM '{lake}/parts'") == [
        ["6"] * 2
    ]
    assert server.SECRET.encode() not in (ell.folder / "state/checkpoint").read_bytes()
    assert "not from this checkpoint" in ell.fails(job.replace("state", "other"))
