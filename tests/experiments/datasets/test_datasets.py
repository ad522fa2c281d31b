import gzip
import lzma
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from experiments.datasets.dataset import DatasetUnavailableError, load_dataset
from experiments.datasets.generators import ErdosRenyi, PowerLaw
from experiments.datasets.pairs import uniform_ranks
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
        self.send_response(reply.get("status", 206 if start else 200))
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
    monkeypatch.setattr("experiments.datasets.download._PAUSE_SECONDS", 0)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.replies, server.starts = [], []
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


def test_the_next_run_resumes_a_download_that_was_given_up(server):
    server.replies += [{"cut": 100}, {"cut": 0}, {"cut": 0}]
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


def test_erdos_renyi_reaches_every_pair_with_its_probability():
    assert sorted(map(tuple, ErdosRenyi(7, 1.0).draw_edges()[:, ::-1].tolist())) == list(combinations(range(7), 2))
    counts = Counter(tuple(edge) for seed in range(1000) for edge in ErdosRenyi(5, 0.2, seed).draw_edges().tolist())
    assert len(counts) == 10
    assert all(abs(count - 200) < 4 * (1000 * 0.2 * 0.8) ** 0.5 for count in counts.values())


def test_the_default_erdos_renyi_graph_is_like_the_papers():
    graph = load_dataset("erdos_renyi")
    assert graph.node_count == 5000
    assert graph.edge_count == pytest.approx(62_619, abs=1000)


@pytest.mark.parametrize("dataset", [ErdosRenyi(400, 0.004), PowerLaw(2000, 2000)])
def test_a_sparse_graph_is_cut_to_its_largest_component(dataset):
    import networkx

    whole, graph = networkx.Graph(dataset.draw_edges().tolist()), dataset.load()
    assert set(graph.labels.tolist()) == max(networkx.connected_components(whole), key=len) != set(whole)
    assert connected_components(graph.adjacency())[0] == 1


def test_the_power_law_is_seeded_and_has_its_exponent():
    edges = PowerLaw(50_000, 500_000).draw_edges()
    assert np.array_equal(edges, PowerLaw(50_000, 500_000).draw_edges())
    assert not np.array_equal(edges, PowerLaw(50_000, 500_000, seed=1).draw_edges())
    degrees = np.bincount(edges.ravel())
    assert 1 + 1 / np.log(degrees[degrees > 50] / 50).mean() == pytest.approx(2.5, abs=0.15)


def test_drawn_pairs_are_uniform_over_different_nodes():
    counts = Counter(map(tuple, uniform_ranks(4, 12_000, 0).tolist()))
    assert set(counts) == set(permutations(range(4), 2))
    assert all(abs(count - 1000) < 130 for count in counts.values())
