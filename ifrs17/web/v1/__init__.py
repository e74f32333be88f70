"""The HTTP API."""

from fastapi import APIRouter

DESCRIPTION = "Amounts are decimal strings. See docs/server.md."

router = APIRouter(prefix="/v1")
