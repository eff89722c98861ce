import pytest

RUNS = {
    "httpd": ["sweep", "httpd", "--bandwidths", "2"],
    "three_loops": ["network", "three_loops", "three_loops", "--deadline", "20"],
    "pumps": ["life", "pumps"],
    "cooling": ["system", "cooling"],
    "simulated_plant": ["health", "simulated_plant", "simulated_plant"],
    "bandwidths": ["study", "bandwidths", "--out", "results"],
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", RUNS)
def test_an_example_is_found_in_any_case_and_beside_a_folder_of_its_name(name, run, tmp_path):
    (tmp_path / name.upper()).mkdir()
    result = run(*(word.replace(name, name.upper()) for word in RUNS[name]))
    assert result.exit_code == 0, result.stderr


@pytest.mark.parametrize("name", RUNS)
def test_the_user_s_own_file_comes_before_the_example(name, run, write):
    write("", name)
    result = run(*RUNS[name])
    assert result.exit_code == 2
    assert name in result.stderr
