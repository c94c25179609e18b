"""Starts Chromium for a test."""

from contextlib import contextmanager

OFFLINE = ["--disable-background-networking", "--disable-component-update"]
# Chromium draws its own address bar as web pages, which takes a quarter of its time here.
UNSEEN = "WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,SpareRendererForSitePerProcess"


@contextmanager
def launched(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        arguments = [*OFFLINE, f"--disable-features={UNSEEN}"]
        yield playwright.chromium.launch(executable_path=chromium, args=arguments)
