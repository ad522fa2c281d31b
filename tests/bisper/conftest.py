import pytest

from bisper.readers.loading import load


@pytest.fixture
def write(tmp_path):
    """Writes bytes as they are, and text with " / " for its line ends."""

    def write(content, name="graph.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else (content.replace(" / ", "\n") + "\n").encode())
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, name="graph.txt", **options: load(write(content, name), **options)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache that takes even the smallest file."""
    monkeypatch.setenv("BISPER_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("bisper.readers.loading.CACHED_FROM_BYTES", 0)
    return tmp_path / "cache"
