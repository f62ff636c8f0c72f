"""The Python interface explains itself."""

import inspect
import re

import pandas as pd
import pytest

import mse
import procedures

PUBLIC = [getattr(package, name) for package in (mse, procedures) for name in package.__all__]
NAME = "<i>cod</i>"
SERIES = pd.DataFrame({"stock": NAME, "year": range(2011, 2021), "catch": 100.0, "index": range(20, 10, -1)})


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__name__)
def test_a_public_name_has_an_example_and_explains_each_argument(item):
    text = inspect.getdoc(item)
    compile(inspect.cleandoc("\n" + re.search(r"```python\n(.*?)```", text, re.DOTALL)[1]), "example", "exec")
    if inspect.isfunction(item):
        assert [name for name in inspect.signature(item).parameters if f"{name}: " not in text] == []
        returned = inspect.signature(item).return_annotation
        assert not getattr(returned, "__module__", "").startswith("mse.") or returned in PUBLIC


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: mse.run("demo", settings={"replicates": 10, "name": NAME}, jobs=1), "worst risk 3"),
        (lambda: mse.advise("2-over-3", SERIES), "Catch advice from data to 2020"),
        (lambda: mse.assess("prior-only", SERIES, settings={"resilience": "medium"}), "b_bmsy"),
        (lambda: mse.describe("pollack", settings={"replicates": 4, "name": NAME}), "Reference points"),
        (lambda: mse.describe_data(SERIES), "role"),
    ],
)
def test_what_is_returned_prints_its_answer_and_keeps_text_as_text(make, said):
    shown = make()
    assert said in repr(shown) and said in shown._repr_html_() and "<table" in shown._repr_html_()
    assert NAME not in shown._repr_html_()
