"""Management strategy evaluation for data-limited fisheries.

>>> results = mse.run("demo")
>>> results.scores  # a pandas table
>>> results.dataset  # an xarray dataset
"""

import lazy_loader

from mse.shadowing import claim_packages as _claim_packages
from mse.version import RELEASE as __version__  # noqa: F401

# The public names are listed in __init__.pyi. Each is imported on first use, so that `mse --help` and worker processes
# load only what they need.
_find, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_claim_packages()


def __getattr__(name: str) -> object:
    _claim_packages()  # A notebook may have moved to another folder since.
    return _find(name)
