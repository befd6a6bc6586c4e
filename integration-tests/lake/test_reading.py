import gzip
import io
import random
import ssl
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import trustme
from samples import as_arrow, as_csv, as_parquet, events


@pytest.fixture
def mirrored(ell, lake):
    """The same files of every format on disk and in the bucket, some of several blocks."""
    day = "events/day=2024-05-0"
    ell.write(f"{day}7/part-10.parquet", as_parquet(events(400_000, 1), row_group_size=300_000))
    ell.write(f"{day}7/part-2.csv", as_csv(events(120_000, 2)))
    ell.write(f"{day}8/a b+é%41#.csv.gz", gzip.compress(as_csv(events(20_000, 3))))
    ell.write(f"{day}8/b.arrow", as_arrow(events(150_000, 4)))
    ell.write(f"{day}9/no-extension", as_parquet(events(10, 5)))
    ell.write(f"{day}9/c.parquet.gz", gzip.compress(as_parquet(events(10, 6))))
    for stray in ["_SUCCESS", ".hidden.csv", "_temporary/0/a.csv", "README.md"]:
        ell.write(f"{day}9/{stray}", "user\n1\n")
    lake.upload(ell.folder / "events")
    lake.put("events/", b"")
    lake.put(f"{day}9_$folder$", b"")


@pytest.mark.usefixtures("mirrored")
def test_all_commands_give_the_bytes_that_they_give_on_disk(ell, lake):
    for name, place in [("disk", "."), ("bucket", lake)]:
        ell.shell(f"""
            ell count {place}/events --value user --by day --sketches {name}.count.parquet
            ell window {place}/events/ --time at --value user --size 1d --sketches {name}.w.parquet
            ell sql "SELECT day, ell_sketch(user) FROM '{place}/events' GROUP BY 1 ORDER BY 1" \
                --format csv > {name}.csv""")
        assert "README.md: not data" in ell.stderr
    for file in ["count.parquet", "w.parquet", "csv"]:
        disk, bucket = ((ell.folder / f"{it}.{file}").read_bytes() for it in ["disk", "bucket"])
        assert disk == bucket
    assert ell.count("bucket.count.parquet --sketch-column sketch") == pytest.approx(690_020, 0.03)


@pytest.mark.usefixtures("mirrored")
def test_globs_match_what_they_match_on_disk(ell, lake):
    for glob in ["day=*9", "*9/*", "day=2024-05-0[89]/*.gz", "**/*.gz", "*9/**", "*/c.parquet.g?"]:
        outcomes = []
        for place in [".", lake]:
            process = ell.start(f"ell count '{place}/events/{glob}' --value user --by day")
            outcomes.append((ell.finish(process), process.returncode))
        assert outcomes[0] == outcomes[1], glob
    assert ell.count(f"'{lake}/events/day=*9' --value user") == 20
    assert ell.count("'events/day=*9/**' --value user") == 20
    assert "no data files" in ell.fails(f"count '{lake}/events/*.tsv'")


def test_a_listing_of_many_pages_is_read_to_its_end(ell, lake, proxy):
    for number in range(1100):
        ell.write(f"many/{number}.csv", f"user\n{number}\n")
    lake.upload(ell.folder / "many")
    assert ell.sql(f"SELECT count(DISTINCT user) FROM '{lake}/many'") == [["1100"]]
    assert sum("continuation-token" in it.path for it in proxy.log) == 1


def test_a_folder_is_not_taken_for_the_start_of_another_name(ell, lake):
    lake.put("day=1/a.csv", "user\n1\n")
    lake.put("day=10/a.csv", "user\n2\n")
    assert ell.count(f"{lake}/day=1 --value user") == 1


def test_only_the_columns_row_groups_and_partitions_needed_are_fetched(ell, lake, proxy):
    dice, rows = random.Random(0), 200_000
    columns = {f"c{it}": [dice.getrandbits(60) for _ in range(rows)] for it in range(6)}
    body = as_parquet(pa.table({"n": range(rows), **columns}), row_group_size=rows // 4)
    for day in [1, 2]:
        lake.put(f"wide/day={day}/a.parquet", body)
    footer = pq.read_metadata(io.BytesIO(body))
    chunk = [footer.row_group(0).column(it).total_compressed_size for it in range(7)]

    ell.count(f"{lake}/wide/day=1/a.parquet --value c2")
    assert 4 * chunk[3] <= proxy.bytes_fetched() < 4.2 * chunk[3]

    proxy.log.clear()
    query = f"SELECT count(DISTINCT c2) FROM '{lake}/wide' WHERE day = 2 AND n >= 160000"
    assert ell.sql(query) == [["40000"]]
    assert proxy.bytes_fetched("day=1/a") <= 16 << 10
    assert proxy.bytes_fetched("day=2/a") < 1.1 * (chunk[0] + chunk[3])


def test_pruning_keeps_every_row_that_passes(ell, lake):
    dice = random.Random(1)
    numbers = sorted(dice.randrange(-50, 50) for _ in range(300))
    table = pa.table(
        {
            "n": [None if 100 <= row < 140 else it for row, it in enumerate(numbers)],
            "u": pa.array([(it + 50) << 57 for it in numbers], pa.uint64()),
            "s": [chr(0x70 + it + 50) * 70 for it in numbers],
            "f": [float("nan") if row % 70 == 0 else it for row, it in enumerate(numbers)],
        }
    )
    lake.put("a.parquet", as_parquet(table, row_group_size=20))
    ell.write("a.arrow", as_arrow(table))
    filters = ["n IS NULL", "n > 20 OR s < 's'", "n NOT IN (1, 2)", "u > 10000000000000000000"]
    filters += ["s LIKE 'Ã%'", "f > 100", "CAST(n AS TEXT) < '2'", "n IS DISTINCT FROM 3"]
    counts = [
        ell.sql(";".join(f"SELECT count(*) FROM '{path}' WHERE {it}" for it in filters))
        for path in ["a.arrow", f"{lake}/a.parquet"]
    ]
    assert counts[0] == counts[1]


def test_memory_does_not_grow_with_an_object(ell, lake):
    def peak(name):
        script = f"""python3 -c 'import resource as r, subprocess as s, sys
s.run(sys.argv[1:], check=True, stdout=s.DEVNULL); print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)
' ell count {lake}/{name} --value user --threads 2"""
        return int(ell.shell(script)) << 10

    for name, rows in [("small", 10_000), ("large", 50_000)]:
        table = pa.table({"user": [f"{it:04000}" for it in range(rows)]})
        lake.put(f"{name}.csv", as_csv(table))
    assert peak("large.csv") - peak("small.csv") < 60 << 20


def test_a_session_sees_new_objects_and_lists_once_for_each_statement(ell, lake, proxy):
    lake.put("t/a.parquet", as_parquet(pa.table({"n": [1]})))
    rows = ell.sql(f"""
        CREATE VIEW t AS SELECT * FROM '{lake}/t/';
        COPY (SELECT 2 AS n) TO '{lake}/t/b.parquet';
        SELECT sum(n) FROM (SELECT n FROM t UNION ALL SELECT n FROM t)""")
    assert rows == [["6"]]
    assert sum(it.path.endswith(f"prefix={lake.name}/t/") for it in proxy.log) == 2


def test_a_cluster_reads_and_writes_a_bucket(ell, lake):
    for number in range(3):
        lake.put(f"plain/a %41#{number}.parquet", as_parquet(events(1000, number)))
        lake.put(f"text/day={number}/a.csv", as_csv(events(1000, number)))
    script = f"""
        COPY (SELECT country, ell_sketch(user) AS sketch FROM '{lake}/plain' GROUP BY 1)
            TO '{lake}/$OUT.parquet';
        SELECT ell_merge(sketch) AS s FROM '{lake}/$OUT.parquet';
        SELECT ell_sketch(user) AS s FROM '{lake}/text'"""
    here = ell.shell(f'ell sql --format csv "{script}"', OUT="here")
    assert ell.shell(f'ell-ballista local --format csv "{script}"', OUT="there") == here
    assert len(set(here.split())) == 2


def test_an_external_table_may_lie_in_a_bucket(ell, lake):
    lake.put("t/a.parquet", as_parquet(events(10)))
    made = f"CREATE EXTERNAL TABLE t STORED AS PARQUET LOCATION '{lake}/t/'"
    assert ell.sql(f"{made}; SELECT count(*) FROM t") == [["10"]]


def test_a_signed_url_is_read_and_its_signature_is_shown_nowhere(ell, lake):
    lake.put("a.parquet", as_parquet(events(20_000, users=50)))
    url = lake.s3.generate_presigned_url("get_object", lake.at("a.parquet"))
    signature = url.split("Signature=")[1].split("&")[0]
    assert ell.count(f"'{url}' --value user") == 50
    shown = [
        str(ell.sql(f"EXPLAIN SELECT count(user) FROM '{url}'")),
        ell.fails(f"count '{url}' --value nobody"),
        ell.fails(f"count '{url.replace('a.parquet', 'b.parquet')}'"),
        ell.fails(f"count --precision '{url}'"),
        ell.fails(f"sql \"SELECT nobody FROM '{url}'\""),
        ell.fails(f"sql \"SELECT 1 1 '{url}'\""),
    ]
    assert all("a.parquet" in it for it in shown[:2])
    assert not any(signature in it for it in shown)


def test_a_web_server_needs_a_trusted_certificate_but_no_ranges(ell):
    ell.write("site/a.parquet", as_parquet(events(20_000, users=50)))
    handler = partial(SimpleHTTPRequestHandler, directory=ell.folder / "site")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert("127.0.0.1").configure_cert(tls)
        site.socket = tls.wrap_socket(site.socket, server_side=True)
        threading.Thread(target=site.serve_forever, daemon=True).start()
        url = f"https://127.0.0.1:{site.server_port}"
        assert "certificate" in ell.fails(f"count {url}/a.parquet --value user")
        ell.env["SSL_CERT_FILE"] = str(ell.write("ca.pem", authority.cert_pem.bytes()))
        assert ell.count(f"{url}/a.parquet --value user") == 50
        assert ell.sql(f"SELECT count(*) FROM '{url}/a.parquet'") == [["20000"]]
        assert f"{url}/b.csv: the server answered 404" in ell.fails(f"count {url}/b.csv")
        assert "only read from" in ell.fails(f"count site --sketches {url}/b.parquet")
        site.shutdown()
