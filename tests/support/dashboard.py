"""Asking for pages and making changes, as a browser does."""

import base64
import io
import json

from PIL import Image


def _posted(visitor, path, body):
    response = visitor.post(path, json=body)
    assert response.status_code == 200, response.text
    return json.loads(response.text)


def show(visitor, address="", digests=None, **more):
    path, _, search = address.partition("?")
    asked = {"path": path, "search": search, "digests": digests, **more}
    body = {
        "output": "shown.data",
        "outputs": {"id": "shown", "property": "data"},
        "inputs": [{"id": "asked", "property": "data", "value": asked}],
        "changedPropIds": ["asked.data"],
    }
    return _posted(visitor, "/_dash-update-component", body)["response"]["shown"]["data"]


def act(visitor, action, argument="", files=(), typed=None, **values):
    """`files` are pairs of a name and bytes."""
    uploads = [[name, f"data:;base64,{base64.b64encode(content).decode()}"] for name, content in files]
    body = {"action": action, "argument": str(argument), "values": values, "files": uploads, "typed": typed or {}}
    return _posted(visitor, "/_dash-change", body)


def components(node):
    """The properties of every component in a tree."""
    if isinstance(node, list):
        for child in node:
            yield from components(child)
    elif isinstance(node, dict):
        yield node["props"]
        yield from components(node["props"].get("children"))


def text_in(node):
    if isinstance(node, list):
        return " ".join(map(text_in, node))
    return text_in(node["props"].get("children")) if isinstance(node, dict) else str(node or "")


def found(tree, **name):
    return next(props for props in components(tree) if props.get("id") == name)


def seal_in(outcome):
    """What the confirming button of a preview sends."""
    return next(props["data-argument"] for props in components(outcome["shown"]) if "data-argument" in props)


def picture(width=400, height=200, kind="PNG"):
    content = io.BytesIO()
    Image.new("RGB", (width, height), "#ccd").save(content, kind)
    return content.getvalue()
