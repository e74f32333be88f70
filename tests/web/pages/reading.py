"""What a page shows, taken from its markup."""

import html
import re
from urllib.parse import urlencode


def _text(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def rows_of(response, section=""):
    """The cells of the first row under each heading, from that section on."""
    text, rows = response.text.partition(f'id="{section}"')[2] if section else response.text, {}
    for heading, rest in re.findall(r'<th scope="row"[^>]*>(.*?)</th>(.*?)</tr>', text, re.S):
        rows.setdefault(_text(heading), [*map(_text, re.findall(r"<td.*?</td>", rest, re.S))])
    return rows


def has_bar(response):
    return 'aria-label="Point of view"' in response.text


def bar_sent(response, **changes):
    """The address that the bar's Show button asks for, after those changes."""
    form = re.search(r'<form class="view.*?</form>', response.text, re.S)[0]
    fields = dict(re.findall(r'<input (?:type="hidden" )?name="(\w+)" value="([^"]*)"', form))
    for name, options in re.findall(r'<select name="(\w+)"(.*?)</select>', form, re.S):
        fields[name] = next(iter(re.findall(r'value="([^"]*)" selected', options)), "")
    fields = {name: html.unescape(value) for name, value in fields.items()} | changes
    action = re.search(r'action="([^"]*)"', form)[1]
    return f"{action}?{urlencode(fields)}"
