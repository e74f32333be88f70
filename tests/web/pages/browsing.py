"""The pages behind a real server, and what a person does to them in Chromium."""

import json
import socket
import threading
from contextlib import contextmanager

import uvicorn
from playwright.sync_api import expect

PATIENCE = 120_000


@contextmanager
def serving(site):
    """The address of the site, on a free port of this machine."""
    server = uvicorn.Server(uvicorn.Config(site.app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


class Browsed:
    """A site that people open in windows of their own. It notes every request and error."""

    def __init__(self, site, address, browser):
        self.site, self.address, self._browser = site, address, browser
        self.requested, self.errors, self._contexts = [], [], []

    def window(self, name=None, **options):
        """Signed in as that person, if one is named. The options are a Playwright context's."""
        self._contexts.append(self._browser.new_context(base_url=self.address, **options))
        page = self._contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: self.requested.append(request.url))
        page.on("console", lambda said: said.type == "error" and self.errors.append(said.text))
        if name:
            cookie = self.site.service.tokens.sign_in(self.site.tokens[name], "token")
            named = f"ifrs17_{self.address.rpartition(':')[2]}"
            page.context.add_cookies([{"name": named, "value": cookie, "url": self.address}])
        return page

    def close(self):
        for context in self._contexts:
            context.close()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def figures(page, section, label):
    heading = page.get_by_role("rowheader", name=label, exact=True)
    return page.locator(f"{section} tr").filter(has=heading).locator("td.n")


def upload(page, name, events):
    follow(page, "Upload")
    content = "\n".join(map(json.dumps, events)).encode()
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    page.get_by_label("File of events").set_input_files(file)
    press(page, "Preview")
    expect(page.locator("#outcome")).to_contain_text(f"{len(events)} new event")
