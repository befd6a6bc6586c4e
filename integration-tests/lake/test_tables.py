import contextlib
import datetime
import itertools
import os
import signal
import time

import duckdb
import polars as pl
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest


def visits(*rows):
    return "day,country,user\n" + "".join(f"2024-05-0{row}\n" for row in rows)


def store(place, more="", by="--partition-by day"):
    return f"count a.csv --value user --by day --by country --sketches {place}/users/ {by} {more}"


def stored(ell, place):
    rows = ell(f"count {place}/users --sketch-column sketch --by day --by country")
    return [f"{day[-1]},{country}:{count}" for day, country, count, *_ in rows]


def test_error_and_merge_apply_to_each_partition_with_results(ell, place):
    ell.write("a.csv", visits("1,FR,ann", "2,FR,ann"))
    ell(store(place))
    ell.write("a.csv", visits("3,NZ,bo"))
    ell(store(place))
    ell.write("a.csv", visits("2,FR,cy", "2,NZ,cy", "4,FR,cy"))
    assert "day=2024-05-02 exists already" in ell.fails(store(place))
    assert stored(ell, place) == ["1,FR:1", "2,FR:1", "3,NZ:1"]
    for _ in range(2):
        ell(store(place, "--if-exists merge"))
        assert stored(ell, place) == ["1,FR:1", "2,FR:2", "2,NZ:1", "3,NZ:1", "4,FR:1"]


def test_replace_touches_only_what_is_named_even_with_nothing(ell, place):
    ell.write("a.csv", visits("1,FR,ann", "1,FR,bo", "2,FR,ann", "2,NZ,bo", "3,FR,ann"))
    ell(store(place))
    ell.write("a.csv", visits("1,FR,stray", "2,FR,cy", "2,FR,di", "4,FR,stray"))
    assert "needs --partition day=VALUE" in ell.fails(store(place, "--if-exists replace"))
    named = "--if-exists replace --partition day=2024-05-02 --partition day=2024-05-03"
    for _ in range(2):
        ell(store(place, named))
        assert "2 results were not stored" in ell.stderr
        assert "day=2024-05-01 and 1 more" in ell.stderr
        assert stored(ell, place) == ["1,FR:2", "2,FR:2"]
    ell.write("a.csv", visits())
    ell(store(place, named))
    assert "day=2024-05-02, for which there are no results" in ell.stderr
    assert "day=2024-05-03 matches no result and no stored partition" in ell.stderr
    assert stored(ell, place) == ["1,FR:2"]


def test_a_file_and_a_table_cannot_share_a_name(ell, place):
    ell.write("a.csv", visits("1,FR,ann"))
    ell(store(place))
    count = "count a.csv --value user --by day --sketches"
    assert "is a folder" in ell.fails(f"{count} {place}/users --if-exists replace")
    ell(f"{count} {place}/file")
    assert "is a file" in ell.fails(f"{count} {place}/file --partition-by day")


def test_a_damaged_partition_stops_no_other_and_can_be_rebuilt(ell):
    ell.write("a.csv", visits("1,FR,ann", "2,FR,ann"))
    ell.write("users/day=2024-05-02/sketches.parquet", "junk")
    for day in [1, 2]:
        ell(store(".", f"--if-exists replace --partition day=2024-05-0{day}"))
    assert stored(ell, ".") == ["1,FR:1", "2,FR:1"]


def test_a_day_that_counts_another_kind_of_value_gets_a_warning(ell):
    ell.write("a.csv", visits("1,FR,7"))
    ell(store("."))
    ell.write("a.csv", visits("2,FR,7"))
    ell(store(".", "--value-type text"))
    assert "day=2024-05-01" in ell.stderr


def test_naming_the_outer_column_replaces_all_below_it(ell, place):
    by = "--partition-by day --partition-by country"
    ell.write("a.csv", visits("1,FR,ann", "2,FR,ann", "2,NZ,bo"))
    ell(store(place, by=by))
    ell.write("a.csv", visits("2,US,cy"))
    ell(store(place, "--if-exists replace --partition day=2024-05-02", by))
    assert stored(ell, place) == ["1,FR:1", "2,US:1"]


def test_a_table_keeps_one_layout(ell, place):
    ell.write("a.csv", visits("1,FR,ann"))
    ell(store(place))
    ell.write("a.csv", visits("2,FR,ann"))
    assert "not partitioned by country" in ell.fails(store(place, by="--partition-by country"))
    assert "its columns are country, sketch" in ell.fails(store(place, "--by user"))
    assert "name a column of --by" in ell.fails(store(place, by="--partition-by user"))
    assert stored(ell, place) == ["1,FR:1"]


def test_partitions_that_copy_wrote_are_taken_over(ell, place):
    ell.write("a.csv", visits("1,FR,ann"))
    query = "SELECT day, country, ell_sketch(user) AS sketch FROM 'a.csv' GROUP BY 1, 2"
    copy = f"COPY ({query}) TO '{place}/users/' PARTITIONED BY (day)"
    ell.sql(copy)
    ell.write("a.csv", visits("1,NZ,bo"))
    replace = store(place, "--if-exists replace --partition day=2024-05-01")
    ell(replace)
    assert stored(ell, place) == ["1,NZ:1"]
    ell.sql(copy)
    assert "several files" in ell.fails(replace)


def test_windows_are_partitioned_by_the_local_day_of_their_start(ell):
    ell.write("a.csv", "at,user\n2024-05-01T21:30:00Z,ann\n2024-05-01T22:30:00Z,bo\n")
    job = "window a.csv --time at --value user --size 1h --timezone Europe/Paris --sketches w"
    ell(f"{job} --partition-by window_day")
    assert sorted(os.listdir(ell.folder / "w")) == [f"window_day=2024-05-0{it}" for it in (1, 2)]
    ell(f"{job} --partition-by window_day --if-exists replace --partition window_day=2024-5-2")
    assert "1 result was not stored" in ell.stderr
    assert ell.sql("SELECT count(*), ell_estimate(ell_merge(sketch)) FROM 'w'") == [["2", "2"]]
    assert "--checkpoint" in ell.fails(f"{job} --partition-by window_day --checkpoint state")


def test_other_engines_read_the_table_as_it_is(ell, lake, place):
    countries = ["FR", "a/b", "x=1%41 y", "é*?", "..", None]
    ell.write("a.csv", visits(*(f"{1 + n % 2},{it or ''},ann" for n, it in enumerate(countries))))
    ell(store(place, by="--partition-by day --partition-by country"))
    table = ell.folder / "users"
    if place != ".":
        lake.download("users/", table)
    right = {(datetime.date(2024, 5, 1 + n % 2), it) for n, it in enumerate(countries)}
    assert set(duckdb.sql(f"SELECT day, country FROM '{table}/**/*.parquet'").fetchall()) == right
    assert set(pl.scan_parquet(table).select("day", "country").collect().rows()) == right
    arrow = pyarrow.dataset.dataset(table, partitioning="hive").to_table()
    assert set(arrow["country"].to_pylist()) == set(countries)
    ours = ell.sql(f"SELECT country FROM '{place}/users' WHERE country IS NOT NULL")
    assert {it for [it] in ours} == set(countries) - {None}


def test_all_partitions_have_one_type_for_a_key(ell):
    for rows in [["1,7,ann"], ["2,x,ann"]]:
        ell.write("a.csv", visits(*rows))
        ell(store("."))
    ell.sql("COPY (SELECT '2024-05-03' AS day, 9 AS country, 'ann' AS user) TO 'b.parquet'")
    ell(store(".").replace("a.csv", "b.parquet"))
    assert pl.scan_parquet(ell.folder / "users").collect()["country"].to_list() == ["7", "x", "9"]


def test_a_sketch_file_that_pyarrow_has_filtered_still_opens(ell):
    ell.write("a.csv", visits("1,FR,ann", "1,NZ,ann", "1,NZ,bo"))
    ell("count a.csv --value user --by country --sketches s.parquet")
    file = ell.folder / "s.parquet"
    ours = pq.read_metadata(file).metadata
    assert b"ell.sketch_file.version" in ours
    kept = pq.read_table(file, filters=[("country", "=", "NZ")])
    pq.write_table(kept.replace_schema_metadata(ours), file)
    assert ell.count("s.parquet --sketch-column sketch") == 2
    ell("count a.csv --value user --by country --sketches s.parquet --if-exists merge")


DAYS = range(1, 10)
REBUILD = "--if-exists replace " + " ".join(f"--partition day=2024-05-0{it}" for it in DAYS)


def rewrite(ell, run):
    """Each run leaves out another day, and has a country of its own."""
    ell.write("a.csv", visits(*(f"{it},c{run},ann" for it in DAYS if it != 1 + run % 9)))


def check_is_old_or_new(ell, place, before, run):
    after = stored(ell, place)
    for day in DAYS:
        old, now = ([it for it in rows if it[0] == str(day)] for rows in (before, after))
        assert now in (old, [f"{day},c{run}:1"] if day != 1 + run % 9 else [])
    return after


def test_a_run_that_is_killed_at_each_write_leaves_whole_partitions(ell, lake, proxy):
    def kill_at(write):
        writes = itertools.count(1)

        def fault(request, forward):
            number = 0 if request.method in ("GET", "HEAD") else next(writes)
            if number == write:
                process.kill()
            return forward() if number <= write else b""

        proxy.fault = fault
        process = ell.start(f"exec ell {store(lake, REBUILD)}")
        ell.finish(process)
        assert process.returncode == -signal.SIGKILL

    rewrite(ell, 0)
    ell(store(lake, REBUILD))
    rows = stored(ell, lake)
    for run in range(1, 9):
        rewrite(ell, run)
        kill_at(run)
        proxy.wait_until_idle()
        rows = check_is_old_or_new(ell, lake, rows, run)


@pytest.mark.parametrize("moment", ["drafts", "commits"])
def test_a_run_that_is_killed_on_disk_leaves_whole_partitions(ell, moment):
    rewrite(ell, 0)
    ell(store(".", REBUILD))
    rows, table, drafts = stored(ell, "."), ell.folder / "users", ell.folder / ".users.ell-drafts"

    def state():
        if moment == "drafts":
            return drafts.exists() and drafts.stat().st_mtime_ns
        return sorted((it.name, it.stat().st_mtime_ns) for it in os.scandir(table))

    for run in range(1, 10):
        rewrite(ell, run)
        before, process = state(), ell.start(f"exec ell {store('.', REBUILD)}")
        with contextlib.suppress(FileNotFoundError):
            while process.poll() is None and state() == before:
                pass
        time.sleep(run / 5000)
        process.kill()
        ell.finish(process)
        rows = check_is_old_or_new(ell, ".", rows, run)
        assert pl.scan_parquet(table).collect().height == len(rows)
    ell(store(".", REBUILD))
    assert not drafts.exists()
