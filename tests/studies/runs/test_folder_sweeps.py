import os
import shutil

import numpy as np
import pytest

import cpsrel
from tests.studies.runs.examples import assert_identical, contents

GRID = [1.0, 2.0, 4.0, 8.0]


def sweep(folder, **keys):
    return {"sweep": {"folder": folder, "bandwidths": GRID, "degree": [1, 2]} | keys}


def test_scores_are_those_of_each_file_alone(study, series):
    result = study(sweep(series, criterion="gcv"))
    rows, best = result.rows(), result.tables["best"].set_index(["file", "degree"])
    winners = []
    for name in ("a.csv", "b.csv", "c.txt"):
        day, counts = np.loadtxt(series / name, delimiter=",", skiprows=1).T
        lowest = {}
        for degree in (1, 2):
            scores = cpsrel.bandwidth_sweep(
                day, counts.cumsum(), GRID, degree=degree, criterion="gcv"
            )
            assert list(rows[(rows.file == name) & (rows.degree == degree)].score) == list(scores)
            lowest[degree], place = scores.min(), scores.argmin()
            assert list(best.loc[name, degree]) == [GRID[place], scores.min(), place in (0, 3)]
        winners.append(min(lowest, key=lowest.get))
    assert list(result.tables["files"].degree[:3]) == winners
    assert list(result.tables["choices"].share) == [winners.count(d) / 3 for d in (1, 2)]


def test_files_without_a_score_are_reported(study, series):
    (series / "gone.csv").symlink_to(series / "nowhere")
    result = study(sweep(series))
    files = result.tables["files"].set_index("file")[3:]
    assert files.status.to_dict() == {
        "empty.csv": "unreadable",
        "gone.csv": "unreadable",
        "short.csv": "too_short",
        "words.csv": "unreadable",
    }
    assert "many" in files.message["words.csv"]
    assert all(any(name in note for note in result.notes) for name in files.index)


def test_a_folder_of_nothing_readable_still_has_its_tables(study, series):
    tables = study(sweep(series, pattern="empty*")).tables
    assert (len(tables["files"]), len(tables["best"])) == (1, 0)
    assert list(tables["choices"].decided) == [0, 0]


def test_threads_chunks_and_the_folders_place_change_nothing(study, series, tmp_path):
    moved = shutil.copytree(series, tmp_path / "moved")
    assert_identical(study(sweep(series), chunk_size=1), study(sweep(moved), threads=1))


@pytest.mark.parametrize("name", ["b.csv", "new.csv"])
def test_changed_files_are_refused_and_the_results_left_intact(study, series, name):
    out = study(sweep(series)).folder
    before = contents(out)
    (series / name).write_text("day,failures\n1,9\n2,2\n3,1\n4,1\n")
    with pytest.raises(cpsrel.InputError, match=rf"differs in input files: {name}\)"):
        cpsrel.run_study(sweep(series), out)
    assert contents(out) == before


def test_a_file_that_changes_in_mid_run_stops_it(study, series):
    with pytest.raises(cpsrel.InputError, match=r"b\.csv changed while"):
        study(sweep(series), progress=lambda _: (series / "b.csv").write_text("other"))


def test_results_and_their_description_may_lie_among_the_series(series):
    (series / "deep").mkdir()
    shutil.move(series / "a.csv", series / "deep")
    (series / ".hidden").touch()
    description = series / "sweep.toml"
    description.write_text('[sweep]\nfolder = "."\npattern = "**/*"\n')
    first, again = (cpsrel.run_study(description, series / "out") for _ in range(2))
    assert_identical(first, again)
    assert list(first.tables["files"].file[:4]) == ["b.csv", "c.txt", "deep/a.csv", "empty.csv"]


def test_reading_options_reach_every_file(study, tmp_path):
    lines = [f"2024-01-{day:02},x" for day in range(1, 29) for _ in range(day % 3)]
    (tmp_path / "log.csv").write_text("\n".join(["when,cause", *lines]))
    result = study(sweep(tmp_path, reading={"period": "day", "time": 1}, degree=1))
    data = cpsrel.read_failures(tmp_path / "log.csv", period="day")
    assert list(result.rows().score) == list(
        cpsrel.bandwidth_sweep(data.time, data.cumulative, GRID)
    )


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(study, series):
    os.mkfifo(series / "pipe.csv")
    assert "not an ordinary file" in study(sweep(series, pattern="p*")).notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bandwidth": 1}, "Did you mean bandwidths"),
        ({"bandwidths": {"low": 1, "high": 4}}, "'count' is missing"),
        ({"bandwidths": [1, -2]}, "must be positive"),
        ({"degree": 4}, "from 0 to 3"),
        ({"pattern": "*.xlsx"}, "no series in"),
        ({"pattern": "/*.csv"}, "within the folder"),
        ({"reading": {"perod": "day"}}, "Did you mean period"),
        ({"reading": {"period": "fortnight"}}, "unknown period"),
        ({"reading": {"sheet": [1]}}, "sheet must be"),
    ],
)
def test_bad_keys_are_refused(study, series, keys, message):
    with pytest.raises(cpsrel.InputError, match=message):
        study(sweep(series, **keys))


def test_a_missing_folder_is_refused(study, tmp_path):
    with pytest.raises(cpsrel.InputError, match="there is no folder"):
        study(sweep(tmp_path / "none"))


def test_the_series_folder_cannot_take_the_results(series):
    with pytest.raises(cpsrel.InputError, match="a folder of their own"):
        cpsrel.run_study(sweep(series), series)
