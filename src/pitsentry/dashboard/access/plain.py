"""The pages that are plain HTML, and work without scripts."""

from typing import Any
from urllib.parse import urlencode

from flask import Response, render_template, request

from pitsentry.dashboard.access.context import current_web
from pitsentry.i18n import language


def plain_page(template: str, title: str, status: int = 200, **values: Any) -> Response:
    other = "en" if language() == "zh" else "zh"
    query = urlencode({**({"next": request.args["next"]} if "next" in request.args else {}), "lang": other})
    html = render_template(
        template, title=title, language=language(), other_language=f"?{query}", url=current_web().url, **values
    )
    return Response(html, status)
