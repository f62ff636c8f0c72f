"""A script that reads all of a results file, and fails if it cannot, is stuck, or finds numbers that no run gives."""

import faulthandler
import json
import sys
from typing import Any

import h5py
import numpy as np

STUCK_SECONDS = 5
BLOCK_BYTES = 4_000_000


def _watch() -> None:
    """End the process unless this is called again soon. It works while HDF5 holds Python's lock."""
    faulthandler.dump_traceback_later(STUCK_SECONDS, exit=True)


def _possible(file: Any, name: str, rows: slice, values: Any) -> bool:
    """Damage mostly leaves zeros. These are the places where a zero shows."""
    if name == "year":
        return np.array_equal(values, max(file[name][0], 1) + rows.start + np.arange(len(values)))
    if name in ("scenario", "sample", "replicate"):
        return np.array_equal(values, rows.start + 1 + np.arange(len(values)))
    if name in ("quantile", "history_years", "b0", "r0"):
        return not (values <= 0).any()
    if name == "fingerprint":
        return all(len(each) == 32 for each in values)
    if name == "analysis_tables":
        return all(json.loads(each) is not None for each in values)
    if name in ("quantile_ssb_b0", "trajectory_ssb_b0") and (values[..., 0] == 0).all(axis=1).any():
        return False
    if name.startswith("quantile_"):
        return not (np.diff(values, axis=1) < -1e-5 * values[:, 1:]).any()
    if name.startswith("replicate_") and (score := name.removeprefix("replicate_")) in file:
        means = np.nansum(values, axis=2, dtype=float) / np.maximum((~np.isnan(values)).sum(axis=2), 1)
        stored = file[score][rows]
        return bool(np.isclose(means, stored, rtol=1e-4, atol=1e-6)[np.isfinite(stored + means)].all())
    return not name.startswith("kept_true_ssb") or not (values[:, 0] == 0).all(axis=1).any()


def read_through(path: str) -> None:
    _watch()
    with h5py.File(path, "r") as file:
        if np.ravel(dict(file.attrs)["format"])[0] > 2:
            return  # It is refused for its format.
        for name in ("varied", "experiment", "versions"):
            json.loads(file.attrs[name])
        for name in file:
            _watch()
            dataset = file[name]
            dict(dataset.attrs)
            if not dataset.shape or not dataset.size:
                continue
            step = max(1, BLOCK_BYTES * len(dataset) // dataset.nbytes)
            for rows in (slice(start, start + step) for start in range(0, len(dataset), step)):
                _watch()
                if not _possible(file, name, rows, dataset[rows]):
                    raise ValueError(f"{name} holds values that no run gives")


if __name__ == "__main__":
    try:
        read_through(sys.argv[1])
    except Exception as error:
        print(" ".join(str(error).split())[:200])
        sys.exit(1)
