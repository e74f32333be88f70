"""A zip archive whose bytes depend on its files alone."""

import io
import zipfile
from collections.abc import Mapping


def archive_of(files: Mapping[str, bytes]) -> bytes:
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, content in files.items():
            info = zipfile.ZipInfo(name)  # dated 1980, not today
            info.create_system, info.external_attr = 3, 0o644 << 16
            archive.writestr(info, content, zipfile.ZIP_DEFLATED)
    return saved.getvalue()
