import pytest

import cpsrel
from cpsrel import InputError


@pytest.mark.parametrize(
    ("name", "rows", "end", "components"),
    [
        ("bluegene_l", 160, 160, 1),
        ("Tomcat", 265, 274, 1),
        ("httpd", 250, 250, 1),
        ("tomcat5_masked", 40, 40, 3),
        ("cps_simulated_masked", 40, 40, 6),
    ],
)
def test_bundled_tables(name, rows, end, components):
    data = cpsrel.load_dataset(name)
    assert (len(data), data.start, data.end, len(data.components)) == (rows, 0, end, components)


def test_an_unknown_table_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean bluegene_l"):
        cpsrel.load_dataset("bluegene")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("week,failures\n1,2\n2,1\n4,3\n", {}),
        ("week,cumulative failures\n1,2\n2,3\n4,6\n", {}),
        ("week,a,b,Unknown\n1,1,0,1\n2,0,1,0\n4,1,1,1\n", {}),
        ("bugs,sprint\n2,1\n1,2\n3,4\n", {"time": "Sprint"}),
        ("time\n1\n1\n2\n4\n4\n4\n", {}),
    ],
)
def test_each_shape_of_file(write, text, options):
    data = cpsrel.read_failures(write(text), **options)
    assert (data.time.tolist(), data.cumulative.tolist()) == ([1, 2, 4], [2, 3, 6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("week,a,b\n1,2,3\n\n2,1,-4\n", "row 4, column 'b' must not be negative"),
        ("week,a,masked\n1,2,nan\n2,1,0\n", "row 2, column 'masked' must be a"),
        ("week,cumulative\n1,5\n2,4\n", "row 3, column 'cumulative' falls from 5 to 4"),
        ("week,a\n1,5\n1,4\n", "row 3, column 'week' repeats 1"),
        ("week,a\n1,5\n2,\n", "row 3, column 'a' must be a number, but is empty"),
        ("week,a\n1,5\n2,many\n", "row 3, column 'a' must be a number, but is 'many'"),
        ("week,a\n1,0\n2,0\n", "no failures at all"),
        ("week,masked\n1,2\n2,1\n", "every failure is masked"),
        ("week,a\n", "no rows"),
        ("", "is empty"),
    ],
)
def test_a_bad_file_names_the_row_and_column(write, text, message):
    with pytest.raises(InputError, match=f"failures.csv.*{message}"):
        cpsrel.read_failures(write(text))


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent\.csv: No such file"):
        cpsrel.read_failures(tmp_path / "absent.csv")
