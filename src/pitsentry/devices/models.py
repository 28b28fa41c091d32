"""The instruments whose register maps are shipped."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple


class Model(NamedTuple):
    defaults: dict[str, Any]
    channels: dict[str, dict[str, Any]]


@cache
def models() -> dict[str, Model]:
    found = {}
    for name, keys in tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")).items():
        channels, numbered = keys.pop("channels", {}), keys.pop("numbered", {})
        for index in range(numbered.pop("count", 0)):
            channels[str(index + 1)] = numbered | {"address": numbered["address"] + index}
        found[name] = Model(keys, channels)
    return found
