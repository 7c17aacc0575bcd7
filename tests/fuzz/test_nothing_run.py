"""A model can name files to read. It cannot run code, write a file or open a connection."""

import pickle
import socket
from pathlib import Path

import pytest
from support import command


class _Touch:
    """Loading its pickle would make a file."""

    def __reduce__(self):
        return Path.touch, (Path("made").resolve(),)


def refused(text):
    Path("model.mkt").write_text(text, encoding="utf-8")
    before = sorted(Path().rglob("*"))
    run = command("check", "model.mkt")
    assert sorted(Path().rglob("*")) == before
    return run.code == 1 and "error[" in run.err


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "parquet", "xlsx", "json", "nc", "mkt"])
def test_an_address_is_only_a_file_name(suffix):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/data.{suffix}"
        assert refused(f'import "{address}";' if suffix == "mkt" else f'set s; read "{address}" into s;')
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(
    "text",
    [
        'report r = open("made", "w");',
        'report r = __import__("pathlib").Path("made").touch();',
        "param p = 1; report r = p.__class__;",
        "param p = 1; check: p < 0, \"{p.__class__} {open('made', 'w')}\";",
        'import "code.py";',
        "use code;",
        'set s; read "data.pkl" into s;',
        'set s; read "pickle.parquet" into s;',
        'set s; read "pickle.nc" into s;',
        'set s; read "data.csv; touch made" into s;',
        'set s; read "data.csv" into s with { encoding = "code" };',
    ],
)
def test_nothing_is_run(text):
    Path("code.py").write_text("open('made', 'w')\n")
    Path("data.csv").write_text("s\na\n")
    for name in ("data.pkl", "pickle.parquet", "pickle.nc"):
        Path(name).write_bytes(pickle.dumps(_Touch()))
    assert refused(text)
