import gzip
import lzma
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from bisper import BisperError
from experiments.datasets.authors import authors_file
from experiments.datasets.dataset import DatasetUnavailableError, NamedDataset
from experiments.datasets.snap import SnapDataset

RING = "".join(f"{node} {(node + 1) % 500}\n" for node in range(500)).encode()
ARCHIVE = gzip.compress(RING)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.replies.pop(0) if self.server.replies else {}
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.starts.append(start)
        start = start if reply.get("ranges", True) else 0
        body = reply.get("body", ARCHIVE)[start:]
        time.sleep(reply.get("delay", 0))
        self.send_response_only(reply.get("status", 206 if start else 200))
        for name, value in reply.get("headers", {}).items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Type", reply.get("type", "application/gzip"))
        self.end_headers()
        self.wfile.write(body[: reply.get("cut")])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("BISPER_OFFLINE")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.starts, server.pauses = [], [], []
        server.handle_error = lambda *_: None  # a late reply finds the client gone
        monkeypatch.setattr("experiments.datasets.download.time", SimpleNamespace(sleep=server.pauses.append))
        url = f"http://127.0.0.1:{server.server_port}/ring.txt.gz"
        server.dataset = SnapDataset("Ring", url, len(ARCHIVE), "another hash", 500, 500, 2)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("replies", "starts"),
    [
        ([{"cut": 100}, {"cut": 200}], [0, 100, 300]),
        ([{"cut": 100}, {"ranges": False}], [0, 100]),
        ([{"cut": 100}, {"status": 416}], [0, 100, 0]),
        ([{"status": 503}], [0, 0]),
    ],
)
def test_a_broken_download_resumes_and_is_kept(server, replies, starts):
    server.replies += replies
    assert server.dataset.load().edge_count == server.dataset.load().edge_count == 500
    assert server.starts == starts


def test_pauses_double_and_start_afresh_with_new_bytes(server):
    server.replies += [{"status": 503}, {"status": 429}, {"status": 500}, {"cut": 100}]
    assert server.dataset.load().edge_count == 500
    assert all(least <= pause <= 1.25 * least for least, pause in zip([1, 2, 4, 1], server.pauses, strict=True))


@pytest.mark.parametrize(
    "headers",
    [{"Retry-After": "90"}, {"Retry-After": "Mon, 01 Jan 2001 10:01:30 GMT", "Date": "Mon, 01 Jan 2001 10:00:00 GMT"}],
)
def test_retry_after_is_honoured(server, headers):
    server.replies.append({"status": 429, "headers": headers})
    assert server.dataset.load().edge_count == 500
    assert server.pauses == [90]


def test_a_wait_of_hours_is_left_to_the_user(server):
    server.replies.append({"status": 503, "headers": {"Retry-After": "7200"}})
    with pytest.raises(DatasetUnavailableError, match="wait 120 minutes"):
        server.dataset.load()
    assert not server.pauses


def test_a_slow_first_reply_is_tried_again(server, monkeypatch):
    monkeypatch.setattr("experiments.datasets.download._FIRST_TIMEOUT_SECONDS", 0.05)
    server.replies += [{"delay": 0.3}] * 2
    assert server.dataset.load().edge_count == 500
    assert len(server.pauses) == 1


@pytest.mark.parametrize("headers", [{}, {"Content-Range": f"bytes */{len(ARCHIVE)}"}])
def test_a_complete_part_is_kept_when_the_server_has_no_more(server, tmp_path, headers):
    (tmp_path / "cache" / "downloads").mkdir(parents=True)
    (tmp_path / "cache" / "downloads" / "ring.txt.gz.part").write_bytes(ARCHIVE)
    server.replies.append({"status": 416, "headers": headers})
    assert server.dataset.load().edge_count == 500
    assert server.starts == [len(ARCHIVE)]


def test_the_disk_must_hold_the_archive_too(server):
    with pytest.raises(DatasetUnavailableError, match="of disk"):
        replace(server.dataset, archive_bytes=2**60).load()
    assert not server.starts


def test_an_xz_archive_is_kept_under_its_own_name_and_cut_to_its_largest_component(server, tmp_path):
    server.replies.append({"body": lzma.compress(RING + b"900 901\n")})
    dataset = replace(server.dataset, file="roads.txt.xz", nodes=502, edges=501, largest_component=True)
    assert dataset.load().labels.tolist() == list(range(500))
    assert (tmp_path / "cache" / "downloads" / "roads.txt.xz").exists()


def test_the_next_run_resumes_a_download_that_was_given_up(server):
    server.replies += [{"cut": 100}, *[{"cut": 0}] * 9]
    with pytest.raises(DatasetUnavailableError, match="keeps breaking off"):
        server.dataset.load()
    assert server.dataset.load().edge_count == 500
    assert server.starts[-1] == 100


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ({"status": 404}, "404"),
        ({"body": b"<html>Sign in</html>", "type": "text/html"}, "web page"),
        ({"body": b"<html>Sign in</html>"}, "other than a gzip archive"),
        ({"body": gzip.compress(RING + b"0 9\n")}, "500, 501, 3"),
        ({"body": ARCHIVE[:-30]}, "set aside"),
    ],
)
def test_a_bad_download_is_named_and_not_kept(server, reply, cause):
    server.replies.append(reply)
    with pytest.raises(DatasetUnavailableError, match=f"{cause}.*BISPER_DATA"):
        server.dataset.load()
    assert server.dataset.load().edge_count == 500


def test_nothing_is_fetched_offline_or_unasked(server, monkeypatch):
    with pytest.raises(DatasetUnavailableError, match="not on disk"):
        server.dataset.load(download=False)
    monkeypatch.setenv("BISPER_OFFLINE", "1")
    with pytest.raises(DatasetUnavailableError, match="BISPER_OFFLINE"):
        server.dataset.load()
    assert not server.starts


@pytest.mark.parametrize(("name", "content"), [("ring.txt", RING), ("ring.txt.xz", lzma.compress(RING))], ids="ab")
def test_a_supplied_file_is_accepted_by_its_content(server, monkeypatch, tmp_path, name, content):
    monkeypatch.setenv("BISPER_DATA", str(tmp_path))
    (tmp_path / "ring.txt.gz").write_bytes(gzip.compress(b"0 1\n"))
    with pytest.raises(DatasetUnavailableError, match="not \\(500, 500, 2\\)"):
        server.dataset.load(download=False)
    (tmp_path / name).write_bytes(content)
    assert server.dataset.load().edge_count == 500
    assert not server.starts


def test_the_authors_pairs_are_downloaded_once_and_only_if_they_are_pairs(server):
    address = f"http://127.0.0.1:{server.server_port}/samples/Ring-uniform.query"
    dataset, graph = NamedDataset("ring", {"authors_pairs": address}, "Ring", False), server.dataset.load()
    server.replies += [{"body": b"Please log in", "type": "text/plain"}, {"body": b"0\n7\n", "type": "text/plain"}]
    with pytest.raises(BisperError, match="something other than pairs"):
        authors_file(dataset, graph)
    assert authors_file(dataset, graph).read_bytes() == authors_file(dataset, graph).read_bytes() == b"0\n7\n"
    assert len(server.starts) == 3
