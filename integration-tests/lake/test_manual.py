from pathlib import Path

import pytest
import server
from samples import as_parquet, events

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/object-storage.md"])
def test_the_nightly_job_is_safe_to_run_twice(ell, lake, page):
    blocks = (it.split("```")[0] for it in (ROOT / page).read_text().split("```sh\n")[1:])
    [job] = [it for it in blocks if "s3://lake/events" in it]
    for number in range(3):
        lake.put(f"events/day=2024-05-07/{number}.parquet", as_parquet(events(500, number, 20)))
    for _ in range(2):
        printed = ell.shell(job.replace(f"s3://{server.BUCKET}", lake.url))
        rows = [line.replace("|", " ").split() for line in printed.splitlines()[-4:-1]]
        assert sorted(rows) == [[country, "20"] for country in ["FR", "NZ", "US"]]
        assert lake.keys("users/") == ["day=2024-05-07/sketches.parquet"]
