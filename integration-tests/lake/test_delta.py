import datetime
import json
import struct
import uuid
import zlib

import pyarrow as pa
import pytest
from deltalake import DeltaTable, QueryBuilder, write_deltalake
from samples import as_parquet

DAYS = [datetime.date(2024, 5, day) for day in (7, 8)]


def rows(first, count=40):
    numbers = range(first, first + count)
    return pa.table(
        {
            "user": list(numbers),
            "day": [DAYS[it % 2] for it in numbers],
            "zip": [["7", "a b/c%41", None][it % 3] for it in numbers],
        }
    )


@pytest.fixture
def published(ell, lake, place):
    """The path of the table `t` in its present state, on disk or in the bucket."""

    def publish():
        if place != ".":
            lake.upload(ell.folder / "t")
        return f"{place}/t"

    return publish


def check_is_current(ell, path):
    query = 'SELECT "user", day, zip FROM {} ORDER BY 1'
    theirs = QueryBuilder().register("t", DeltaTable(ell.folder / "t")).execute(query.format("t"))
    theirs = pa.table(theirs.read_all()).to_pylist()
    spelled = [["" if it is None else str(it) for it in row.values()] for row in theirs]
    assert ell.sql(query.format(f"'{path}'")) == spelled
    assert ell.count(f"{path} --value user") == len({row["user"] for row in theirs})
    assert ell.stderr == ""


@pytest.mark.parametrize("partitions", [None, ["day", "zip"]])
def test_a_table_is_its_current_version_after_each_change(ell, published, partitions):
    for first in [0, 40]:
        write_deltalake(ell.folder / "t", rows(first), mode="append", partition_by=partitions)
    table = DeltaTable(ell.folder / "t")
    for change in [
        lambda: table.update({"user": '"user" + 1000'}, predicate='"user" < 10'),
        lambda: table.delete('"user" % 5 = 0'),
        lambda: write_deltalake(table, rows(80), mode="append"),
        table.optimize.compact,
        table.create_checkpoint,
        lambda: table.delete('"user" > 100'),
        table.delete,
    ]:
        change()
        check_is_current(ell, published())


def test_a_partition_a_glob_and_a_folder_of_tables_follow_the_log(ell, published, place):
    write_deltalake(ell.folder / "t", rows(0), partition_by=["day"])
    DeltaTable(ell.folder / "t").delete('"user" < 10')
    path = published()
    for part, count in [("day=2024-05-07", 15), ("day=*8", 15), ("**/*.parquet", 30), ("*", 30)]:
        assert ell.count(f"'{path}/{part}' --value user") == count
    for above in [place, f"'{place}/t*'", f"'{place}/*/day=*'"]:
        assert ell.count(f"{above} --value user") == 30
    window = ell(f"window {path} --time day --value user --size 1d")
    assert [row[-1] for row in window] == ["15", "15"]
    assert (
        ell.shell(f"ell-ballista local --format csv \"SELECT count(*) n FROM '{path}'\"")
        == "n\n30\n"
    )


def test_a_partition_that_was_deleted_has_no_rows(ell, published):
    write_deltalake(ell.folder / "t", rows(0), partition_by=["day"])
    DeltaTable(ell.folder / "t").delete("day = '2024-05-07'")
    assert ell.count(f"{published()}/day=2024-05-07 --value user") == 0
    assert "current version" in ell.stderr


def test_the_log_gives_the_type_of_a_partition(ell):
    write_deltalake(ell.folder / "t", pa.table({"user": [1], "zip": ["7"]}), partition_by=["zip"])
    assert ell.sql("SELECT arrow_typeof(zip) FROM 't'") == [["Utf8"]]


def test_files_that_are_named_one_by_one_get_a_warning(ell):
    write_deltalake(ell.folder / "t", rows(0), partition_by=["day"])
    for command in [
        "ell count t/*/*.parquet --value user",
        "cd t/day=*7; ell count . --value user",
    ]:
        ell.shell(command)
        assert "lies in a Delta table" in ell.stderr
    assert ell.shell("cd t; ell count day=*7 --value user --format csv").split()[1][:3] == "20,"
    assert ell.stderr == ""


def test_what_goes_round_the_log_gets_a_warning(ell, published):
    write_deltalake(ell.folder / "t", rows(0), partition_by=["day"])
    path = published()
    for statement in [
        f"CREATE EXTERNAL TABLE e STORED AS PARQUET LOCATION '{path}/day=2024-05-07/'",
        f"COPY (SELECT 1) TO '{path}/a.parquet'",
    ]:
        ell.sql(statement)
        assert "is in a Delta table" in ell.stderr
    ell.shell("mkdir links; ln -s ../t/day=2024-05-07 links/; ell count links --value user")
    assert "lies in a Delta table" in ell.stderr


def commit(table, version, *actions):
    lines = "\n".join(map(json.dumps, actions))
    (table / f"_delta_log/{version:020}.json").write_text(lines)


def deletion_vector(table, deleted):
    """As the protocol describes it, since `deltalake` writes none: a roaring bitmap in a file."""
    bitmap = struct.pack(f"<IIHHI{len(deleted)}H", 12346, 1, 0, len(deleted) - 1, 16, *deleted)
    data = struct.pack("<IQI", 1681511377, 1, 0) + bitmap
    file = table / f"deletion_vector_{uuid.UUID(int=0)}.bin"
    file.write_bytes(struct.pack(">BI", 1, len(data)) + data + struct.pack(">I", zlib.crc32(data)))
    place = {"storageType": "u", "pathOrInlineDv": "0" * 20, "offset": 1}
    return {**place, "sizeInBytes": len(data), "cardinality": len(deleted)}


def test_rows_in_a_deletion_vector_do_not_count(ell, published):
    table, settings = ell.folder / "t", {"delta.enableDeletionVectors": "true"}
    write_deltalake(table, rows(0, 60), configuration=settings)
    log = map(json.loads, (table / f"_delta_log/{0:020}.json").read_text().splitlines())
    [add] = [it["add"] for it in log if "add" in it]
    body = as_parquet(rows(0, 60), row_group_size=25)
    (table / add["path"]).write_bytes(body)
    vector = deletion_vector(table, [0, 24, 25, 26, 59])
    removed = {"remove": {"path": add["path"], "dataChange": True}}
    commit(table, 1, removed, {"add": {**add, "size": len(body), "deletionVector": vector}})
    path = published()
    check_is_current(ell, path)
    assert ell.sql(f"SELECT count(*), min(user) FROM '{path}' WHERE user >= 25") == [["32", "27"]]
    assert ell.sql(f"SELECT count(*) FROM '{path}'") == [["55"]]


def test_what_cannot_be_honoured_is_refused_by_name(ell, published):
    table = ell.folder / "t"
    write_deltalake(table, rows(0))
    first = map(json.loads, (table / f"_delta_log/{0:020}.json").read_text().splitlines())
    actions = {name: body for it in first for name, body in it.items()}

    commit(table, 1, {"add": {**actions["add"], "path": "gone.parquet"}})
    assert "gone.parquet is missing" in ell.fails(f"count {published()} --value user")

    schema = json.loads(actions["metaData"]["schemaString"])
    for number, field in enumerate(schema["fields"], 1):
        field["metadata"] = {
            "delta.columnMapping.id": number,
            "delta.columnMapping.physicalName": field["name"],
        }
    settings = {"delta.columnMapping.mode": "name", "delta.columnMapping.maxColumnId": "3"}
    mapped = {**actions["metaData"], "schemaString": json.dumps(schema), "configuration": settings}
    protocol = {"minReaderVersion": 2, "minWriterVersion": 5}
    commit(table, 2, {"protocol": protocol}, {"metaData": mapped})
    assert "column mapping" in ell.fails(f"count {published()} --value user")

    features = {"readerFeatures": ["teleport"], "writerFeatures": ["teleport"]}
    protocol = {"minReaderVersion": 3, "minWriterVersion": 7, **features}
    commit(table, 3, {"protocol": protocol}, {"metaData": actions["metaData"]})
    assert "teleport" in ell.fails(f"count {published()} --value user")


def test_an_iceberg_table_is_named(ell, published):
    ell.write("t/data/day=1/a.parquet", as_parquet(rows(0)))
    ell.write("t/metadata/00001-a.metadata.json", "{}")
    assert "an Iceberg table" in ell.fails(f"count {published()} --value user")
    assert ell.count(f"{published()}/data/day=1 --value user") == 40
    assert "an Iceberg table" in ell.stderr
