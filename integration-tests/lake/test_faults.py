import itertools
import random
import re

import pytest
import server
from proxy import refusal
from samples import as_csv, as_parquet, events


def unreliable(seed):
    """Throttles or drops a third of the requests, some after the server has acted on them."""
    dice = random.Random(seed)

    def fault(request, forward):
        match dice.randrange(12):
            case 0:
                return refusal("503 Slow Down", "SlowDown")
            case 1:
                return b""
            case 2:
                return forward()[:0]
            case 3 if request.header("range"):
                return forward()[:-7]
        return forward()

    return fault


def test_throttled_and_dropped_requests_end_in_the_right_count(ell, lake, proxy):
    for number in range(4):
        ell.write(f"in/{number}.parquet", as_parquet(events(30_000, number), row_group_size=9000))
        ell.write(f"in/{number}.csv", as_csv(events(5000, 10 + number)))
    lake.upload(ell.folder / "in")
    ell("count in --value user --by country --sketches right.parquet")
    for seed, action in enumerate(["error", "merge", "replace"]):
        proxy.fault = unreliable(seed)
        stored = f"--sketches {lake}/out.parquet --if-exists {action}"
        ell(f"count {lake}/in --value user --by country {stored}")
        assert lake.get("out.parquet") == (ell.folder / "right.parquet").read_bytes()


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_a_fetch_that_never_works_names_the_object_and_the_cause(ell, lake, proxy, name):
    lake.put(name, (as_csv if name == "a.csv" else as_parquet)(events(30_000)))
    fetches = itertools.count()

    def fault(request, forward):
        if request.header("range") and next(fetches) > 0:
            return refusal("400 Bad Request", "ExpiredToken", f"It was {server.SECRET}.")
        return forward()

    proxy.fault = fault
    message = ell.fails(f"count {lake}/{name} --value user")
    assert f"cannot read {lake}/{name}: " in message
    assert "400 Bad Request: ExpiredToken" in message
    assert "damaged" not in message


def test_a_listing_that_fails_is_no_empty_folder(ell, lake, proxy):
    lake.put("in/a.csv", "user\n1\n")
    denied = refusal("403 Forbidden", "AccessDenied")
    proxy.fault = lambda request, forward: denied if "list-type" in request.path else forward()
    assert f"{lake}/in: " in ell.fails(f"count {lake}/in")
    assert "AccessDenied" in ell.stderr
    assert ell.count(f"{lake}/in/a.csv --value user") == 1


@pytest.mark.parametrize("rows", [30_000, 10])
@pytest.mark.parametrize("write", [as_csv, as_parquet])
@pytest.mark.parametrize("command", ["count {} --value user", "sql \"SELECT sum(user) FROM '{}'\""])
def test_an_object_that_is_replaced_is_an_error(ell, lake, proxy, command, write, rows):
    lake.put("a", write(events(30_000, 1)))
    fetches = itertools.count()

    def fault(request, forward):
        if request.header("range") and next(fetches) == 1:
            lake.put("a", write(events(rows, 2)))
        return forward()

    proxy.fault = fault
    assert f"{lake}/a: it was replaced" in ell.fails(command.format(f"{lake}/a"))


def test_a_cluster_does_not_mix_an_object_with_its_replacement(ell, lake, proxy):
    plain = {"compression": "none", "use_dictionary": False}
    lake.put("a.parquet", as_parquet(events(30_000, 1), **plain))
    fetches = itertools.count()

    def fault(request, forward):
        if request.header("range") and next(fetches) == 2:
            lake.put("a.parquet", as_parquet(events(30_000, 2), **plain))
        return forward()

    proxy.fault = fault
    query = f"local --format csv \"SELECT sum(user) FROM '{lake}/a.parquet'\""
    assert "it was replaced" in ell.fails(query, program="ell-ballista")


def test_variables_as_people_save_them_work_or_are_named(ell, lake):
    lake.put("a.csv", "user\n1\n")
    padded = {name: f"{it} \r\n" for name, it in ell.env.items() if name.startswith("AWS_")}
    assert ell.count(f"{lake}/a.csv --value user", **padded) == 1
    bare = ell.env["AWS_ENDPOINT_URL"].removeprefix("http://")
    assert "starts with http://" in ell.fails(f"count {lake}/a.csv", AWS_ENDPOINT_URL=bare)
    assert "AWS_REGION holds" in ell.fails(f"count {lake}/a.csv", AWS_REGION="a\nb")


def test_a_log_that_may_not_be_looked_for_gets_a_warning(ell, lake, proxy):
    lake.put("t/day=1/a.csv", "user\n1\n")
    denied = refusal("403 Forbidden", "AccessDenied")
    proxy.fault = lambda request, forward: forward() if "day=1" in request.path else denied
    assert ell.count(f"{lake}/t/day=1 --value user") == 1
    assert f"{lake}/t: there is no permission to look for a _delta_log" in ell.stderr


def test_a_web_file_with_no_version_is_fetched_in_one_piece(ell, lake, proxy):
    lake.put("a.csv", as_csv(events(30_000, users=50)))
    versions = re.compile(rb"(?i)\r\n(etag|last-modified):[^\r]*")
    proxy.fault = lambda request, forward: versions.sub(b"", forward(), count=2)
    url = server.client(proxy.port).generate_presigned_url("get_object", lake.at("a.csv"))
    assert ell.count(f"'{url}' --value user") == 50
    assert [it.header("range") for it in proxy.log] == ["bytes=0-0", None]


def test_what_is_missing_or_forbidden_is_named(ell, lake):
    ell.write("a.csv", "user\n1\n")
    lake.put("a.csv", "user\n1\n")
    reader = {"AWS_ACCESS_KEY_ID": server.READER_KEY, "AWS_SECRET_ACCESS_KEY": server.READER_SECRET}
    forged = {"AWS_SECRET_ACCESS_KEY": "not-the-secret"}
    for command, env, url, cause in [
        ("count {}", {}, "s3://nowhere/a.csv", "NoSuchBucket"),
        ("count a.csv --sketches {}", {}, "s3://nowhere/a.parquet", "NoSuchBucket"),
        ("sql \"COPY (SELECT 1) TO '{}'\"", {}, "s3://nowhere/a.csv", "NoSuchBucket"),
        ("count {}", {}, f"{lake}/b.csv", "no data files"),
        ("count {}", forged, f"{lake}/a.csv", "SignatureDoesNotMatch"),
        ("count a.csv --sketches {}", reader, f"{lake}/a.parquet", "AccessDenied"),
        ("count '{}'", {}, "s3://{bucket}/a.csv", "name of a bucket"),
        ("count {}", {}, "hdfs://a/b.csv", "s3://, gs://"),
        ("window a.csv --time t --value user --size 1d --checkpoint {}", {}, lake.url, "--checkp"),
    ]:
        message = ell.fails(command.format(url), **env)
        assert url in message
        assert cause in message
    assert "http://127.0.0.1:" in ell.fails("count s3://nowhere/")
    assert "hunter2" not in ell.fails("count s3://me:hunter2@lake/a.csv")
    assert lake.keys() == ["a.csv"]
