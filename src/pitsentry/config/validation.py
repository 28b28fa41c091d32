"""Validating a table, with pydantic's findings turned into our own words and key paths."""

from collections.abc import Iterator, Mapping
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from pitsentry.config.faults import Entry, Fault
from pitsentry.config.schema import Invalid, KeyPath
from pitsentry.i18n import Msg
from pitsentry.model.schema import advice, did_you_mean

_BY_PREFIX = {
    "missing": Msg("This is required."),
    "union_tag_not_found": Msg("This is required."),
    "string_too_short": Msg("This must not be empty."),
    "string_too_long": Msg("This text is too long."),
    "string_pattern": Msg("This text is not in the expected form."),
    "string": Msg("This must be text, in quotes."),
    "int": Msg("This must be a whole number."),
    "float": Msg("This must be a number, with no unit."),
    "finite": Msg("This must be a number, with no unit."),
    "bool": Msg("This must be true or false."),
    "date": Msg("This must be a date, such as 2026-03-01."),
    "time": Msg('This must be a time of day, such as "08:00".'),
    "tuple": Msg("This must be a list in square brackets."),
    "list": Msg("This must be a list in square brackets."),
    "frozen_set": Msg("This must be a list in square brackets."),
    "dict": Msg("This must be a table of keys and values."),
    "model": Msg("This must be a table of keys and values."),
    "url": Msg("This must be a web address."),
}


@cache
def _adapter(schema: Any) -> TypeAdapter[Any]:
    return TypeAdapter(schema)


def validate(schema: Any, entry: Entry, faults: list[Fault]) -> Any:
    """The validated table, or None with its faults added."""
    try:
        table = _adapter(schema).validate_python(entry.data)
    except ValidationError as error:
        found = _explained(schema, entry.data, error)
    else:
        found = dict.fromkeys(_switches_for_numbers(entry.data, table, ()), _BY_PREFIX["float"])
        if not found:
            return table
    faults.extend(entry.fault(key, message) for key, message in found.items())
    return None


def _switches_for_numbers(given: Any, taken: Any, key: KeyPath) -> Iterator[KeyPath]:
    """pydantic reads true as 1."""
    if isinstance(given, bool):
        if type(taken) in (int, float):
            yield key
    elif isinstance(given, dict):
        if isinstance(taken, tuple) and len(taken) == 1:
            taken = taken[0]
        for name, value in given.items():
            if isinstance(value, bool | dict | list):
                part = taken.get(name) if isinstance(taken, Mapping) else getattr(taken, name, None)
                yield from _switches_for_numbers(value, part, (*key, name))
    elif isinstance(given, list) and isinstance(taken, list | tuple):
        for index, (value, part) in enumerate(zip(given, taken, strict=False)):
            yield from _switches_for_numbers(value, part, (*key, index))


def _explained(schema: Any, data: Any, error: ValidationError) -> dict[KeyPath, Msg]:
    found: dict[KeyPath, Msg] = {}
    # Each member of a union has its say; our own validators say it best.
    for detail in sorted(error.errors(), key=lambda detail: detail["type"] != "value_error"):
        key, context = _written_key(data, detail), detail.get("ctx", {})
        if isinstance(cause := context.get("error"), Invalid):
            found.setdefault((*key, *cause.key), cause.message)
        elif detail["type"] == "extra_forbidden":
            found.setdefault(key, unknown_key(str(key[-1]), list(keys_at(schema, key[:-1], data))))
        elif detail["type"].startswith("union_tag"):
            found.setdefault((*key, context["discriminator"].strip("'")), _message(detail))
        elif not any(other[: len(key)] == key for other in found):
            found[key] = _message(detail)
    return found


def unknown_key(name: str, known: list[str]) -> Msg:
    return Msg("Unknown key. {advice}", advice=did_you_mean(name, known) or advice(name, known))


def _written_key(data: Any, detail: ErrorDetails) -> KeyPath:
    """The error's location without the tags that pydantic adds for members of unions."""
    key: list[str | int] = []
    tagged = False
    for position, part in enumerate(detail["loc"], 1):
        is_last = position == len(detail["loc"])
        names_key = is_last and detail["type"] in ("missing", "extra_forbidden")
        if isinstance(data, dict) and data.get("type") == part and not tagged and not names_key:
            tagged = True
        elif (isinstance(data, dict) and part in data) or (isinstance(data, list) and part in range(len(data))):
            key.append(part)
            data, tagged = data[part], False  # type: ignore[index]
        elif names_key:
            key.append(part)
    return tuple(key)


def _message(detail: ErrorDetails) -> Msg:
    context, kind = detail.get("ctx", {}), detail["type"]
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        word = str(context.get("tag", detail["input"]))
        choices = (context.get("expected") or context["expected_tags"]).replace(" or ", ", ").replace("'", "")
        return Msg('"{word}" is not allowed here. {advice}', word=word, advice=advice(word, choices.split(", ")))
    context = {name: f"{value:g}" if isinstance(value, float) else value for name, value in context.items()}
    bounds = {
        "greater_than": Msg("This must be more than {bound}.", bound=context.get("gt")),
        "greater_than_equal": Msg("This must be at least {bound}.", bound=context.get("ge")),
        "less_than": Msg("This must be less than {bound}.", bound=context.get("lt")),
        "less_than_equal": Msg("This must be at most {bound}.", bound=context.get("le")),
        "too_short": Msg("This list needs at least {count} entries.", count=context.get("min_length")),
        "too_long": Msg("This list takes at most {count} entries.", count=context.get("max_length")),
    }
    known = bounds.get(kind) or next((text for prefix, text in _BY_PREFIX.items() if kind.startswith(prefix)), None)
    return known or Msg("This value is not valid: {cause}", cause=detail["msg"])


def alternatives(schema: Any) -> list[Any]:
    """The plain types that an annotation allows."""
    if get_origin(schema) is Annotated:
        return alternatives(get_args(schema)[0])
    if get_origin(schema) in (Union, UnionType):
        return [plain for member in get_args(schema) for plain in alternatives(member)]
    return [schema]


def members(schema: Any) -> list[Any]:
    """As `alternatives`, looking inside lists and mappings."""
    found = []
    for plain in alternatives(schema):
        inside = get_args(plain) if get_origin(plain) not in (None, Literal) else ()
        found += [member for part in inside for member in members(part)] or [plain]
    return found


def keys_at(schema: Any, key: KeyPath, data: Any = None) -> dict[str, list[Any]]:
    """The keys that the table at `key` may have, each with its annotations. `data` picks among members of unions."""
    schemas = [schema]
    for part in key:
        if isinstance(part, str):
            schemas = _fields(schemas, data).get(part, schemas)
        data = data[part] if data is not None else None
    return _fields(schemas, data)


def _fields(schemas: list[Any], data: Any) -> dict[str, list[Any]]:
    models = [m for schema in schemas for m in members(schema) if isinstance(m, type) and issubclass(m, BaseModel)]
    tag = data.get("type") if isinstance(data, dict) else None
    tagged = [m for m in models if "type" in m.model_fields and tag in get_args(m.model_fields["type"].annotation)]
    fields: dict[str, list[Any]] = {}
    for model in tagged or models:
        for name, field in model.model_fields.items():
            fields.setdefault(field.alias or name, []).append(field.rebuild_annotation())
    return fields
