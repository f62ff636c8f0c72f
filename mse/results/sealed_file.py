"""Opening a `results.nc` that is just as it was written. It needs none of the decoding that makes xarray's own
reader take a quarter of a second, and gives the same dataset."""

from typing import Any

import h5py
import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint, CachingFileManager
from xarray.core import indexing

_NETCDF_ONLY = "_NCProperties"


def _text(value: Any) -> Any:
    return value.decode() if isinstance(value, bytes) else value


class _Numbers(BackendArray):
    def __init__(self, files: CachingFileManager, name: str, stored: Any) -> None:
        self._files, self._name, self.shape, self.dtype = files, name, stored.shape, stored.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        return np.asarray(self._files.acquire()[self._name][key])


class SealedFile(BackendEntrypoint):
    """An `engine` for `xr.open_dataset`. Numbers are read when they are used."""

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        files = CachingFileManager(h5py.File, filename_or_obj, mode="r")
        file = files.acquire()
        stored = {name: each for name, each in file.items() if isinstance(each, h5py.Dataset)}
        numbers = {name: each.attrs["_Netcdf4Coordinates"].tolist() for name, each in stored.items()}
        axes = {numbers[name][0]: name for name, each in stored.items() if each.is_scale}
        variables = {}
        for name, each in stored.items():
            text = each.dtype.kind == "O"
            values = each.asstr()[:].astype(str) if text else indexing.LazilyIndexedArray(_Numbers(files, name, each))
            meaning = {"long_name": _text(each.attrs["long_name"])} if "long_name" in each.attrs else {}
            variables[name] = xr.Variable([axes[number] for number in numbers[name]], values, meaning)
        attributes = {name: _text(value) for name, value in file.attrs.items() if name != _NETCDF_ONLY}
        labels = {name: variables.pop(name) for name in axes.values()}
        dataset = xr.Dataset(variables, labels, attributes | {"format": np.ravel(file.attrs["format"])[0]})
        dataset.set_close(files.close)
        return dataset
