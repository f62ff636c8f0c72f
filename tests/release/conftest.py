import tarfile
from pathlib import Path

import pytest


@pytest.fixture
def released(tmp_path, monkeypatch):
    """The folder of `mse run study.toml --out results --set seed=7` at commit 3662f92, with its experiment beside it.

    Pictures and the report are left out, and `run.json` names the experiment by a relative path. `parts/` also holds a
    piece of scenario 1, as a stopped run leaves it.
    """
    with tarfile.open(Path(__file__).with_name("study-0.1.0.tar.xz")) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    monkeypatch.chdir(tmp_path)
    return Path("results")
