import dataclasses
import io
import multiprocessing
import os
import random
import shutil
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analysis
import mtsp
from runners.store import Contents, Folder, read_results
from runners.store import writer as writing
from runners.store.hdf5 import Damaged, decode, encode
from runners.store.rows import Origin, run_row, solutions_of
from runners.store.schema import TABLES
from runners.store.table import ColumnTable
from tests.support.commands import ROOT


def launches(*names):
    return Contents.from_rows(launches=[{"id": name, "json": "{}"} for name in names])


def names_in(folder):
    return set(folder.read().contents()["launches"].texts("id"))


@given(st.lists(st.lists(st.integers(0, 99), max_size=4), min_size=1), st.data())
def test_taking_rows_keeps_each_row_s_list(lists, data):
    rows = data.draw(st.lists(st.integers(0, len(lists) - 1)))
    table = ColumnTable.from_rows({"id": "i8", "x": "i8[]"}, [{"id": i, "x": x} for i, x in enumerate(lists)])
    assert [x.tolist() for x in table.take(np.array(rows, int)).lists("x")] == [lists[row] for row in rows]


def test_no_flipped_bit_goes_unnoticed(tiny_folder):
    def fingerprint(data):
        contents = decode(io.BytesIO(data), "file")
        return [contents[table][column].tobytes() for table in TABLES for column in contents[table].columns]

    whole = (tiny_folder / "results.h5").read_bytes()
    rng = random.Random(0)
    caught = 0
    for _ in range(150):
        data = bytearray(whole)
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        try:
            assert fingerprint(data) == fingerprint(whole)  # the bit was padding
        except Damaged:
            caught += 1
    assert caught > 75


def test_a_file_of_a_later_format_is_refused_and_left_in_place(tiny_folder, tmp_path):
    shutil.copy(tiny_folder / "results.h5", tmp_path)
    with h5py.File(tmp_path / "results.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(mtsp.InputError, match="format version 99"):
        Folder(tmp_path).read()


def test_a_file_of_format_1_opens_whole():
    path = Path(__file__).parent / "format_1.h5"
    runs = analysis.load(path)
    stored = read_results([path])
    assert len(runs) == 4 and len(stored.open_failures) == 2 and len(stored.launches) == 1
    assert "migration_source" in runs["details"].iloc[-1]
    for run in runs.itertuples():
        assert mtsp.Problem(run.instance_data, run.m, distance="rounded").cost(run.routes) == run.cost
        assert stored.specs[run.spec].run_id(run.run) == run.id


def test_the_manual_describes_every_column():
    manual = (ROOT / "docs/results-format.md").read_text()
    assert not [column for table in TABLES.values() for column in table if f"`{column}`" not in manual]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("links", [True, False], ids=["hard links", "no hard links"])
def test_a_merge_may_end_before_any_step(tmp_path, monkeypatch, links):
    def no_link(*_):
        raise PermissionError

    def failing(real):
        def step(*arguments, **keywords):
            if not steps_left:
                raise Killed
            steps_left.pop()
            return real(*arguments, **keywords)

        return step

    for allowed in range(12):
        folder = Folder(tmp_path / str(allowed))
        steps_left = [0] * allowed
        folder.write_part(launches("a"), "x")
        folder.merge()
        folder.write_part(launches("b"), "x")
        with monkeypatch.context() as patch:
            for name in ("rename", "unlink", "link"):
                patch.setattr(os, name, failing(getattr(os, name) if links or name != "link" else no_link))
            with suppress(Killed):
                folder.merge()
        assert names_in(folder) == {"a", "b"}
        folder.merge()
        assert set(read_results([folder.results])["launches"].texts("id")) == {"a", "b"}
    assert steps_left  # the last merge ran to its end, so every step was tried


def write_and_merge(path, job):
    folder = Folder(path)
    for number in range(15):
        folder.write_part(launches(f"{job}-{number}"), job)
        folder.merge()
        assert names_in(folder) >= {f"{job}-{earlier}" for earlier in range(number + 1)}


def test_jobs_that_merge_at_once_lose_nothing(tmp_path):
    jobs = [
        multiprocessing.get_context("fork").Process(target=write_and_merge, args=(tmp_path, name))
        for name in "abcd"
    ]
    for job in jobs:
        job.start()
    for job in jobs:
        job.join()
    assert [job.exitcode for job in jobs] == [0] * 4
    assert len(read_results([tmp_path / "results.h5"])["launches"]) == 60


def test_a_long_job_keeps_few_files(tmp_path):
    folder = Folder(tmp_path)
    writer = writing.Writer(folder, "job")
    for number in range(80):
        writer.add(launches(str(number)))
        writer.flush()
    assert len(list(folder.parts.iterdir())) <= writing.GATHER_PARTS and len(names_in(folder)) == 80


@pytest.mark.parametrize("last", [2**16 - 1, 2**16, 99_999])
def test_positions_past_16_bits_are_stored_whole(tiny_folder, last):
    (spec, *_) = read_results([tiny_folder]).specs.values()
    routes = [list(range(1, last + 1))]
    result = mtsp.solve(mtsp.Problem(mtsp.read_instance("att48"), 1), "hapso", iterations=1)
    large = dataclasses.replace(result, routes=routes, front=[mtsp.FrontPoint(1.0, 1.0, routes)])
    rows = [
        run_row(spec, number, 0, own, 0.0, Origin("", 0, "")) for number, own in enumerate((result, large))
    ]
    contents = Contents({"runs": ColumnTable.from_rows(TABLES["runs"], rows)})
    runs = decode(io.BytesIO(encode(contents)), "file")["runs"]
    assert solutions_of(runs) == [[result.routes], [routes]]
