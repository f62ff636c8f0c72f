"""The command that runs the manual's examples notices each way in which one can be wrong."""

import pytest

from tests.manual.examples import main

SAVED = "```python\n# sums.py\nTOTAL = 1\n```\n\n```python\n# sums.py, continued\nTOTAL += 2\n```\n\n"
SHOWN = "```python\nimport sums\nprint('total', sums.TOTAL)\n```\n\n"


def page(folder, text):
    path = folder / "page.md"
    path.write_text(text, encoding="utf-8")
    return [path]


def test_files_are_saved_code_is_run_and_output_is_compared(tmp_path):
    text = SAVED + SHOWN + "```text\ntotal   3\n```\n\n```sh\npip install .\nmse --version  # a remark\n```\n"
    assert main(page(tmp_path, text)) == 0


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Words.\n\n```sh\nmse no-such-command\n```\n", "page.md, line 3: exit code 2"),
        ("```python\n1 / 0\n```\n", "ZeroDivisionError"),
        (SAVED + SHOWN + "```text\ntotal 4\n```\n", "this was not printed: total 4"),
        ("```sh\nls\n```\n", "only mse commands"),
        ("```toml\nseed = 1\n```\n", "names no file"),
        ("Words alone.\n", "nothing to run"),
    ],
)
def test_a_wrong_example_fails_with_its_cause(tmp_path, capsys, text, said):
    assert main(page(tmp_path, text)) == 1
    assert said in capsys.readouterr().err
