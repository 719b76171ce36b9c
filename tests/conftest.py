import gc
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


def pytest_collection_finish():
    """Long runs in virtual time would otherwise spend much of it searching pytest's own objects for garbage."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None and os.environ.get("CI") != "true":
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)
