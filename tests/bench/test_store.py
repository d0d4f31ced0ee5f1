import os
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import InputError
from pepsbench.bench import tables
from pepsbench.bench.case import Case
from pepsbench.bench.execution import machine, shard
from pepsbench.bench.execution.plan import Plan
from pepsbench.bench.execution.shard import DamagedShard, Shard, read_attachment, read_shard
from pepsbench.bench.execution.store import Store
from pepsbench.bench.state import State

SHARD = Shard({"error": float("inf"), "status": "done"}, records=[{"x": 0.1 + 0.2}])
PAYLOAD = bytes(range(200))
CONTENT = SHARD.to_bytes({shard.ENVIRONMENT: PAYLOAD})


def test_no_part_of_a_shard_is_read_as_whole():
    assert read_shard(CONTENT) == SHARD
    for length in range(len(CONTENT)):
        with pytest.raises(DamagedShard):
            read_shard(CONTENT[:length])


def test_a_truncated_shard_is_not_mistaken_for_the_archive_inside_it():
    content = SHARD.to_bytes(
        {shard.ENVIRONMENT: Shard({}).to_bytes({}).replace(b"shard.", b"other.")}
    )
    with pytest.raises(DamagedShard):
        read_shard(content[:-30])


@given(st.integers(0, len(CONTENT) - 1), st.integers(1, 255))
def test_a_changed_byte_is_noticed_or_harmless(position, mask):
    changed = bytearray(CONTENT)
    changed[position] ^= mask
    try:
        found = read_shard(bytes(changed), verify_attachments=True)
    except DamagedShard:
        return
    assert (found, read_attachment(bytes(changed), shard.ENVIRONMENT)) == (SHARD, PAYLOAD)


def test_a_damaged_environment_is_computed_again_when_it_is_needed(tmp_path):
    store, plan = Store(tmp_path), Plan()
    first = Case(State("ising:beta=0.3"), 4)
    (key,) = plan.add(first).keys
    store.write(key, CONTENT.replace(PAYLOAD, PAYLOAD[::-1]))
    assert plan.missing(store) == []
    plan.add(replace(first, start=first))
    assert len(plan.missing(store)) == 2


def test_a_shard_of_another_format_counts_as_missing(tmp_path, monkeypatch):
    Store(tmp_path).write("abc", CONTENT)
    monkeypatch.setattr(shard, "FORMAT_VERSION", 2)
    assert not Store(tmp_path).has("abc")


def test_a_truncated_checkpoint_is_ignored(tmp_path):
    store = Store(tmp_path)
    store.write_checkpoint("abc", PAYLOAD)
    assert store.checkpoint("abc") == PAYLOAD
    (path,) = tmp_path.glob("*/*.checkpoint")
    path.write_bytes(path.read_bytes()[:-1])
    assert store.checkpoint("abc") is None


def test_a_second_user_of_the_store_waits_and_then_tidies(tmp_path):
    entered, partial = threading.Event(), tmp_path / "ab" / ".x.partial"

    def second():
        with Store(tmp_path).locked():
            entered.set()

    thread = threading.Thread(target=second)
    with Store(tmp_path).locked():
        partial.parent.mkdir()
        partial.touch()
        thread.start()
        assert not entered.wait(0.3)
        assert partial.exists()
    thread.join()
    assert not partial.exists()


def test_tables_check_their_version_and_their_end(tmp_path, monkeypatch):
    path, frame = tmp_path / "table.parquet", pd.DataFrame({"label": [1, "a", None]})
    tables.write_table(frame, path)
    assert list(tables.read_table(path).label[:2]) == ["1", "a"]
    monkeypatch.setattr(tables, "FORMAT_VERSION", 0)
    with pytest.raises(InputError, match="upgrade"):
        tables.read_table(path)
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(InputError, match="no whole Parquet"):
        tables.read_table(path)


def test_peak_memory_is_sampled_where_linux_does_not_keep_it():
    peak = machine.Peak()
    with machine._sampled(peak):
        before = machine.psutil.Process().memory_info().rss
        held = np.ones(50 * 10**6, np.uint8)
    assert peak.bytes - before == pytest.approx(held.nbytes, rel=0.2)


def test_a_resumed_shard_serves_only_cases_that_are_not_timed(tmp_path):
    store, plan = Store(tmp_path), Plan()
    case = Case(State("ising:beta=0.3"), 4)
    (key,) = plan.add(case).keys
    store.write(key, Shard({"resumed": True}).to_bytes({}))
    assert plan.missing(store) == []
    assert plan.add(replace(case, timed=True)).keys == (key,)
    plan.add(case)
    assert [task.key for task in plan.missing(store)] == [key]
    store.write(key, Shard({"resumed": False}).to_bytes({}))
    assert plan.missing(store) == []


def test_a_stale_shard_counts_as_missing_but_outlives_a_failure(tmp_path, caplog):
    Store(tmp_path).write("abc", CONTENT)
    Store(tmp_path).write_checkpoint("abc", PAYLOAD)
    for path in tmp_path.glob("*/abc.*"):
        os.utime(path, (100, 100))
    forced = Store(tmp_path, stale_before=200)
    assert (forced.has("abc"), forced.checkpoint("abc")) == (False, None)
    forced.write_failure("abc", {"failure": "no luck"})
    assert forced.read("abc") == SHARD
    assert "keeps its earlier result: no luck" in caplog.text
    forced.write("abc", CONTENT)
    assert forced.has("abc")
