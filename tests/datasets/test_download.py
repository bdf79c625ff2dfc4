"""The download, against a server on this machine's loopback address only."""

import gzip
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import pytest

from mipy import datasets
from mipy.errors import FileError, OptionError


def year(number, speed):
    return gzip.compress(f"#YY  MM DD hh mm WDIR WSPD\n{number} 01 01 00 00 999 {speed}\n".encode())


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder, cache, requests = tmp_path / "served", tmp_path / "cache", []
    folder.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *details):
            requests.append(self.path)

        def send_header(self, keyword, value):
            # Such a server marks the file as packed for the journey, and states no length.
            if keyword == "Content-Length" and (folder / "in transit").exists():
                keyword, value = "Content-Encoding", "gzip"
            super().send_header(keyword, value)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        ndbc = partial(datasets.ndbc, url=f"http://127.0.0.1:{server.server_port}", cache=cache)
        yield SimpleNamespace(folder=folder, cache=cache, requests=requests, ndbc=ndbc)
        server.shutdown()


def test_a_year_is_fetched_once(archive, capfd):
    (archive.folder / "buzm3h2015.txt.gz").write_bytes(year(2015, 4.5))
    for _ in range(2):
        data = archive.ndbc("BUZM3", 2015)
        assert (data["WSPD"].tolist(), data["WDIR"].count()) == ([4.5], 0)
    assert archive.requests == ["/buzm3h2015.txt.gz"]
    assert capfd.readouterr().err == ""


def test_several_years_and_stations_with_reading_options(archive, tmp_path, monkeypatch):
    for speed, name in enumerate(["41001h2015", "41001h2016", "41002h2015", "41002h2016"]):
        (archive.folder / f"{name}.txt.gz").write_bytes(year(name[-4:], speed))
    monkeypatch.setenv("MIPY_CACHE", str(tmp_path / "chosen"))
    data = archive.ndbc([41001, 41002], range(2015, 2017), variables="WSPD", cache=None)
    assert data.to_dict("list") == {"station": ["41001", "41002"] * 2, "WSPD": [0, 2, 1, 3]}
    assert len(list((tmp_path / "chosen" / "ndbc").iterdir())) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Check the station and the year"),
        (b"<html>busy", "whole"),
        (year(2015, 1)[:-9], "whole"),
    ],
    ids=["absent", "page", "cut"],
)
@pytest.mark.parametrize("in_transit", [False, True])
def test_a_failure_is_not_cached(archive, content, message, in_transit):
    if in_transit:
        (archive.folder / "in transit").touch()
    served = archive.folder / "41001h2015.txt.gz"
    if content:
        served.write_bytes(content)
    with pytest.raises(FileError, match=message):
        archive.ndbc(41001, 2015)
    served.write_bytes(year(2015, 2))
    assert archive.ndbc(41001, 2015)["WSPD"].tolist() == [2]


@pytest.mark.parametrize("arguments", [("buoy 7", 2015), (41001, 15), (41001, "2015"), (41001, [])])
def test_a_mistake_sends_no_request(archive, arguments):
    with pytest.raises(OptionError):
        archive.ndbc(*arguments)
    assert not archive.requests
