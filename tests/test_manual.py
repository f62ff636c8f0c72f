"""The manual is true: its reference is current, and its links lead somewhere. `manual.examples` runs its pages."""

import re

from tests.manual.keys import reference
from tests.support import ROOT


def test_the_reference_of_keys_is_current():
    page = (ROOT / "docs" / "keys.md").read_text(encoding="utf-8")
    assert page == reference(), "run: python -m mse.experiment.reference docs/keys.md"


def test_every_link_of_the_readme_leads_to_a_file():
    """The strict build of the site checks the links of the other pages."""
    links = re.findall(r"\]\((?!https:|#)([^)#]+)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []
