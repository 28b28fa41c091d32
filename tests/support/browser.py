"""The machine's Chromium, with a record of what each page got wrong."""

from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

from tests.support.needs import program

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DESKTOP = {"width": 1920, "height": 1080}
PHONE = {"width": 390, "height": 844}


@contextmanager
def chromium():
    path = program("chromium", "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class Tab:
    """A page with cookies of its own. A request to any other origin than `url`'s is recorded and never sent."""

    def __init__(self, browser, url, viewport=DESKTOP):
        self.url, self.errors, self.outside = url.rstrip("/") + "/", [], []
        origin = urlsplit(url)[:2]
        self.context = browser.new_context(viewport=viewport)
        self.context.route(lambda address: urlsplit(address)[:2] != origin, self._stop)
        self.page = self.context.new_page()
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))

    def _stop(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def open(self, path=""):
        self.page.goto(self.url + path.lstrip("/"))
        return self.page

    def sign_in(self, name, password):
        """From the login page."""
        self.page.fill("[name=name]", name)
        self.page.fill("[name=password]", password)
        with self.page.expect_navigation():
            self.page.click("button")

    def assert_clean(self):
        assert (self.errors, self.outside) == ([], [])

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.context.close()
