import pytest

from tests.docs.following import follow
from tests.docs.pages import PAGES, blocks, name_of


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p.read_text("utf-8"))], ids=name_of)
def test_a_page_s_examples_run(page):
    follow(page.read_text("utf-8"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```sh\ncpsrel life pumps --colour\n```", "--colour"),
        ("```sh\ncpsrel life absent.csv\n```", "absent.csv"),
        ("1. Run:\n\n   ```sh\n   cpsrel life absent.csv\n   ```", "absent.csv"),
        ("```sh\npython -m cpsrel life pumps\n```", "cannot run"),
        ("```sh\nmake tea\n```", "no target"),
        ('```sh\npip install ".[bayes,tea]"\n```', "no extra"),
        ("```\ncpsrel life pumps\n```", "a block is"),
        ("```py\nprint(1)\n```", "a block is"),
        ("```text\n$ cpsrel life pumps\n```", "belong in an sh block"),
        ("```python\nimport cpsrel\n```", "nothing comes"),
        ("```toml\nunit = 1\n```", "its file's name"),
        ("```toml\n# a.toml\nunit = 1\n```", "no example uses"),
        ("```toml\n# a.toml\nunits = 1\n```\n```sh\ncpsrel system a.toml\n```", "units"),
    ],
)
def test_an_example_that_does_not_run_is_caught(text, complaint):
    with pytest.raises(AssertionError, match=complaint):
        follow(text)
