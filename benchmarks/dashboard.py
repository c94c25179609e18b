"""A large log's page beside a small one's: size, time to write, and time until all is drawn.

python -m benchmarks.dashboard LOG [--chromium PATH]     see big_log.py for a log
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

import sparklog
from benchmarks.ingest import SMALL_LOG
from benchmarks.measure import SPARKLOG, machine, seconds

REPEATS = 3


def browser_seconds(browser, page):
    """Until every chart is drawn, and from a click on a stage until its panel shows."""
    with browser.new_context(offline=True) as context:
        tab, started = context.new_page(), time.perf_counter()
        tab.goto(page.as_uri())
        tab.wait_for_selector("body[aria-busy=false]")
        drawn = time.perf_counter()
        tab.locator("#stages a").first.dispatch_event("click")
        tab.wait_for_selector("dialog[open] h2")
        return drawn - started, time.perf_counter() - drawn


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--chromium", default=shutil.which("chromium"))
    arguments = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        offline = ["--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=arguments.chromium, args=offline)
        logs, times = {"small": SMALL_LOG, "large": arguments.log}, {"small": [], "large": []}
        for name, log in logs.items():
            sparklog.ingest(log, db=Path(folder, f"{name}.duckdb"))
        for name in [*logs] * REPEATS:
            db, page = Path(folder, f"{name}.duckdb"), Path(folder, f"{name}.html")
            written = seconds(*SPARKLOG, "dashboard", "--db", db, "-o", page)
            times[name].append(
                (page.stat().st_size / 1e6, written, *browser_seconds(browser, page))
            )
    small, large = (list(map(median, zip(*times[name], strict=True))) for name in logs)
    for title, ours, peer in zip(
        ("MB", "s to write", "s to draw", "s to open a stage"), large, small, strict=True
    ):
        print(f"{title:18} large {ours:5.2f}   small {peer:5.2f}   ratio {ours / peer:.2f}")


if __name__ == "__main__":
    main()
