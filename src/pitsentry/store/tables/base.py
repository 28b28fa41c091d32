"""Column types that behave the same on SQLite and PostgreSQL. Times are BigInteger milliseconds."""

from typing import Any

import orjson
from sqlalchemy import BigInteger, Column, Dialect, Integer, MetaData, Text, TypeDecorator

from pitsentry.i18n import Msg

metadata = MetaData(naming_convention={"ix": "ix_%(table_name)s_%(column_0_N_name)s", "pk": "pk_%(table_name)s"})


def id_column() -> Column[int]:
    # Only INTEGER PRIMARY KEY is SQLite's row id; it is 64 bits wide all the same.
    return Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def storable(text: str) -> str:
    """PostgreSQL refuses NUL, and neither engine takes a lone surrogate."""
    return text.encode("utf-8", "backslashreplace").decode().replace("\0", "\\x00")


def to_json(data: Any) -> str:
    try:
        return orjson.dumps(data).decode()
    except orjson.JSONEncodeError:
        return orjson.dumps(_without_surrogates(data)).decode()


def _without_surrogates(data: Any) -> Any:
    if isinstance(data, dict):
        return {storable(str(key)): _without_surrogates(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_without_surrogates(value) for value in data]
    return data if isinstance(data, float | bool | None) else storable(str(data))


def message_to_text(message: Msg | None) -> str | None:
    return None if message is None else to_json(message.to_json())


def message_from_text(text: str | None) -> Msg | None:
    return None if text is None else Msg.from_json(orjson.loads(text))


class Words(TypeDecorator[str]):
    """Text from outside: a user's, a file's or a device's."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else storable(value)


class Json(TypeDecorator[Any]):
    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else to_json(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else orjson.loads(value)


class Message(TypeDecorator[Msg]):
    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Msg | None, dialect: Dialect) -> str | None:
        return message_to_text(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Msg | None:
        return message_from_text(value)
