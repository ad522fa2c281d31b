"""A user's program, which gives exact resistances on small graphs, or misbehaves as its --mode says."""

import hashlib
import os
import signal
import struct
import subprocess
import sys
import threading
import time
from pathlib import Path


def read(path):
    if path.endswith(".bin"):
        data = Path(path).read_bytes()
        count, nodes, *words = struct.unpack(f"<{len(data) // 4}I", data)
        assert count == 1 + len(words)
        rows = []
        for _ in range(nodes):
            degree, *words = words
            rows.append(dict.fromkeys(words[:degree], 1.0))
            words = words[degree:]
        return rows
    first, *lines = Path(path).read_text().splitlines()
    nodes, edges = map(int, first.split())
    assert edges == len(lines)
    rows = [{} for _ in range(nodes)]
    for u, v, *weight in map(str.split, lines):
        rows[int(u)][int(v)] = rows[int(v)][int(u)] = float(*weight or [1])
    return rows


def resistance(graph, s, t):
    """By the star-mesh transform."""
    rows = [dict(row) for row in graph]
    for node in set(range(len(rows))) - {s, t}:
        star, total = rows[node], sum(rows[node].values())
        for u in star:
            del rows[u][node]
            for v in star.keys() - {u}:
                rows[u][v] = rows[u].get(v, 0) + star[u] * star[v] / total
    return 0.0 if s == t else 1 / rows[s][t] if t in rows[s] else float("inf")


def announce(pid):
    with Path(os.environ["TOY_LOG"]).open("a") as log:
        log.write(f"{pid}\n")


def work(seconds):
    """hashlib releases the interpreter's lock, so two threads use two cores."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        hashlib.sha256(bytes(1 << 20))


def misbehave(mode):
    if mode == "crash":
        print("first words\nthe index is out of range", file=sys.stderr, flush=True)
        os.kill(os.getpid(), signal.SIGSEGV)
    if mode in ("orphan", "hang"):
        announce(subprocess.Popen(["sleep", "600"]).pid)
    if mode == "orphan":
        sys.exit(3)
    if mode == "hang":
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        announce(subprocess.Popen(["sleep", "600"], start_new_session=True).pid)
        time.sleep(600)
    while mode == "flood":
        sys.stdout.write("7" * 10_000)


def main(path, *words):
    options = dict(zip(words[::2], words[1::2], strict=True))
    mode, noise, graph = options["--mode"], float(options["--noise"]), read(path)
    announce(os.getpid())
    if mode.startswith("early_"):
        misbehave(mode.removeprefix("early_"))
    ballast = bytearray(b"x") * (100 << 20) if mode == "heavy" else None
    print({"chatty": "loading...", "timed": "ready 0.25 1000"}.get(mode, "ready"), flush=True)
    del ballast
    for number, line in enumerate(sys.stdin):
        start, (s, t, seed) = time.perf_counter(), map(int, line.split())
        if number == 3 or (mode == "hang" and number):
            misbehave(mode)
        value = resistance(graph, s, t) + noise * (2 * seed / 2**63 - 1)
        if mode in ("slow", "boastful"):
            time.sleep(0.15 if mode == "slow" else 0.02)
        if mode == "parallel":
            (thread := threading.Thread(target=work, args=[0.05])).start()
            work(0.05)
            thread.join()
        answers = {
            "timed": f"{value!r} {time.perf_counter() - start} {noise}\r",
            "boastful": f"{value!r} 1e-6",
            "twice": f"{value!r}\n{value!r}",
            "nonsense": f"R = {value}",
            "nan": "nan",
            "negative": f"{value!r} -1",
            "finite": repr(min(value, 7.0)),
        }
        print(answers.get(mode, repr(value)), flush=mode != "unflushed")


if __name__ == "__main__":
    main(*sys.argv[1:])
