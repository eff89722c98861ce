import pytest

from tests.malformed import table_damage as damage
from tests.malformed.table_samples import SAMPLES
from tests.malformed.trials import check_all, some


@pytest.mark.parametrize("name", SAMPLES)
def test_text(name, tmp_path):
    rows = SAMPLES[name].rows
    text = damage.written(rows)
    cases = [*some(damage.damaged_cells(rows), 40), *some(damage.damaged_rows(rows), 15)]
    cases += [*some(damage.damaged_bytes(text, name, 300), 10), *damage.respellings(rows)]
    check_all(SAMPLES[name], text, cases, tmp_path / "table.csv")


@pytest.mark.parametrize("name", ["counts", "wide delays", "inspections"])
def test_workbooks(name, tmp_path):
    rows = SAMPLES[name].rows
    cases = damage.damaged_workbooks(rows, 30)
    check_all(SAMPLES[name], damage.written(rows), cases, tmp_path / "table.csv")


def test_workbooks_that_claim_to_be_vast(tmp_path):
    text = damage.written(damage.SMALL_TABLE)
    check_all(SAMPLES["counts"], text, damage.vast_workbooks(), tmp_path / "table.csv")
