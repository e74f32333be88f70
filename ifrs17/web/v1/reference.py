"""The OpenAPI document as one page, with no script and nothing from another site."""

from pathlib import Path
from typing import Any

from jinja2 import Environment


def page_of(document: dict[str, Any]) -> str:
    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return Environment(autoescape=True, trim_blocks=True).from_string(source).render(document)
