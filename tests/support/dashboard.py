"""The dashboard's two callbacks, called as a browser calls them."""

import base64
import io
import json

from PIL import Image


def _call(visitor, output, given, state=()):
    name, data = given
    body = {
        "output": f"{output}.data",
        "outputs": {"id": output, "property": "data"},
        "inputs": [{"id": name, "property": "data", "value": data}],
        "state": list(state),
        "changedPropIds": [f"{name}.data"],
    }
    response = visitor.post("/_dash-update-component", json=body)
    assert response.status_code == 200, response.text
    return json.loads(response.text)["response"][output]["data"]


def show(visitor, address="", digests=None, **more):
    path, _, search = address.partition("?")
    return _call(visitor, "shown", ("asked", {"path": path, "search": search, "digests": digests, **more}))


def act(visitor, action, argument="", files=(), typed=None, **fields):
    """`files` are pairs of a name and bytes."""
    uploads = [[name, f"data:;base64,{base64.b64encode(content).decode()}"] for name, content in files]
    command = {"form": "f", "action": action, "argument": str(argument), "files": uploads, "typed": typed or {}}
    ids = {name: {"field": f"f.{name}"} for name in fields}
    state = [
        [{"id": one, "property": "id", "value": one} for one in ids.values()],
        [{"id": ids[name], "property": "value", "value": value} for name, value in fields.items()],
    ]
    return _call(visitor, "outcome", ("command", command), state)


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
