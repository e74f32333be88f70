"""The pages in this process, read as a browser without scripts would read them."""

import html
import json
import re

from fastapi.testclient import TestClient

from ifrs17.web.app import create_app
from ifrs17.web.service import Service
from tests.web.serving import PEOPLE


class Person(TestClient):
    csrf = ""

    def page(self, url, status=200, **query):
        return self._settled(self.get(url, params=query or None), status)

    def submit(self, url, status=200, files=None, **form):
        return self._settled(self.post(url, data={"csrf": self.csrf, **form}, files=files), status)

    def upload(self, content, name="batch.jsonl", kind="events", status=200, **form):
        if not isinstance(content, str):
            content = "\n".join(map(json.dumps, content))
        return self.submit(f"/upload?kind={kind}", status, {"file": (name, content)}, **form)

    def _settled(self, response, status):
        while response.status_code == 202:
            response = self.get(response.url)
        assert response.status_code == status, text_of(response)
        return response


class Site:
    def __init__(self, db, recipe=None):
        self.service = Service(db, recipe=recipe)
        self.app = create_app(self.service)
        self.tokens = {name: self.service.tokens.add(name, role) for name, role in PEOPLE.items()}
        self.rita, self.pat, self.ann, self.abe = map(self._person, self.tokens.values())

    def _person(self, token):
        cookie = self.service.tokens.sign_in(token, "token")
        person = Person(self.app, cookies={"ifrs17": cookie})
        person.csrf = self.service.tokens.caller(cookie, "cookie").csrf
        return person

    def add(self, *events):
        return self.pat.submit(self.pat.upload(events).url.path)

    @property
    def head(self):
        return self.service.journal.store.head().seq

    def close(self):
        self.service.close()


def text_of(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def links_of(response, path=""):
    """Each link's address and text."""
    found = re.findall(rf'<a [^>]*?href="({path}[^"]*)"[^>]*>(.*?)</a>', response.text, re.S)
    return [(html.unescape(url), html.unescape(text)) for url, text in found]
