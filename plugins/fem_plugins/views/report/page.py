"""The frame of a self-contained page. Text reaches it only through these functions, escaped."""

import base64
import hashlib
import json
import os
from collections.abc import Iterable
from html import escape
from importlib import metadata, resources
from typing import Any

from fem_core import Table
from fem_core.base import replacing

MOST_ROWS = 1000


def write(path: str | os.PathLike[str], title: str, body: Iterable[str], views: Any = None) -> None:
    """Write a page of HTML parts, with the 3D viewer at its top if there are `views` for it.

    Its content security policy lets it run that one script, and fetch nothing.
    """
    policy, viewer, scripts = "default-src 'none'; style-src 'unsafe-inline'; img-src data:", "", ""
    if views is not None:
        code = "\n".join(map(_asset, ("painter.js", "viewer.js")))
        digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
        data = json.dumps(views, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
        policy, viewer = f"{policy}; script-src 'sha256-{digest}'", _asset("viewer.html")
        scripts = (
            f'<script type="application/json" id="data">{data}</script><script>{code}</script>'
        )
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">{tag("title", title)}',
        f"<style>{_asset('page.css')}</style></head><body>{tag('h1', title)}",
        viewer,
        *body,
        tag("footer", f"Keta {metadata.version('keta')}"),
        f"{scripts}</body></html>\n",
    ]
    with replacing(path) as draft:
        draft.write_bytes("\n".join(parts).encode(errors="replace"))


def tag(name: str, text: str, **attributes: str) -> str:
    """One element around plain text. `kind` is its class."""
    given = {"class" if key == "kind" else key: value for key, value in attributes.items()}
    listed = "".join(f' {key}="{escape(value)}"' for key, value in given.items())
    return f"<{name}{listed}>{escape(text)}</{name}>"


def table(columns: Table) -> str:
    """A table that scrolls if it is long, with text to the left and numbers to the right."""
    rows, place, left = len(next(iter(columns.values()), ())), 0, ""
    for values in columns.values():
        place += values[:1].size or 1
        left += f" text{place}" if values.dtype.kind in "OUS" else ""
    cut = f"The first and last {MOST_ROWS // 2} of {rows} rows." if rows > MOST_ROWS else ""
    return f'<div class="table{left}">{columns.html(MOST_ROWS)}</div>{cut and tag("p", cut)}'


def _asset(name: str) -> str:
    return resources.files("fem_plugins.views.report").joinpath(name).read_text(encoding="utf-8")
