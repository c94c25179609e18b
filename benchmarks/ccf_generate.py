"""`ccf generate` beside a plain Python loop: python -m benchmarks.ccf_generate [SIZE]"""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ccf.generator import parse_size


def plain_loop(path: Path, size_bytes: int, nodes: int) -> None:
    written, draw = 0, random.Random(0).random
    with path.open("w") as file:
        while written < size_bytes:
            first, second = int(draw() * nodes), int(draw() * nodes)
            if first != second:
                written += file.write(f"{first} {second}\n")


def command(size: str, path: Path) -> tuple[float, int]:
    """Processor seconds for the whole command, and its peak memory in MiB (on Linux)."""
    process = subprocess.Popen([sys.executable, "-m", "ccf", "generate", size, path, "--force"])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("ccf generate failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024


def main() -> None:
    size = sys.argv[1] if len(sys.argv) > 1 else "1G"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph.txt")
        small_mb = command("10M", path)[1]
        seconds, peak_mb = command(size, path)
        with path.open() as file:
            nodes = max(map(int, "".join(file.readlines(2**16)).split()))
        path.unlink()
        started = time.process_time()
        plain_loop(path, parse_size(size), nodes)
        loop_seconds = time.process_time() - started
    print("Processor time, with the kernel's:")
    print(f"ccf generate {size}: {seconds:.1f} s, {peak_mb} MiB ({small_mb} MiB for 10M)")
    print(f"plain loop: {loop_seconds:.1f} s, {loop_seconds / seconds:.1f} times as long")


if __name__ == "__main__":
    main()
