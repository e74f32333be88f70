"""The pages of a close: its review, its versions, manual adjustments, and the approvals."""

from fastapi import APIRouter

from ifrs17.web.pages.closing import adjustments, approvals, review, versions
from ifrs17.web.pages.closing.review import awaited, preview_of, stale_among, status_of

__all__ = ["awaited", "preview_of", "router", "stale_among", "status_of"]

router = APIRouter()
for _part in (review, versions, adjustments, approvals):
    router.routes += _part.router.routes
