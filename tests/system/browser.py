"""Headless Chromium on Home Assistant's frontend."""

from contextlib import asynccontextmanager
import shutil

from playwright.async_api import async_playwright, expect
import pytest

PATIENCE = 90_000  # milliseconds
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


@asynccontextmanager
async def open_page(url, **context):
    """Give a page that is logged in. Keywords go to Playwright's `new_page`."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.fail("chromium is not on PATH")
    expect.set_options(timeout=PATIENCE)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=chromium, args=[LOOPBACK_ONLY]
        )
        page = await browser.new_page(
            base_url=url,
            # On its first start, the service worker reloads the page.
            service_workers="block",
            **{"locale": "en-GB"} | context,
        )
        page.set_default_timeout(PATIENCE)
        await page.goto("/")
        await expect(page.locator("ha-sidebar")).to_be_attached()
        yield page
        await browser.close()
