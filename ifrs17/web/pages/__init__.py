"""The pages: one module a part of the menu. They lay out what the Python API returns."""

from fastapi import APIRouter

from ifrs17.web.pages import (
    closing,
    consolidation,
    drill_down,
    events,
    files,
    groups,
    lab,
    loads,
    move_in,
    overview,
    period,
    period_load,
    search,
    statements,
    treaties,
    upload,
    variance,
    visit,
)
from ifrs17.web.pages.visit import error_page

__all__ = ["error_page", "router"]

PARTS = (
    visit,
    variance,
    treaties,
    search,
    consolidation,
    overview,
    statements,
    groups,
    drill_down,
    events,
    lab,
    upload,
    closing,
    files,
    period,
    period_load,
    loads,
    move_in,
)
router = APIRouter()
for _part in PARTS:
    router.include_router(_part.router)
