"""The schema, one module for each area. A change to any of them needs a migration."""

import importlib
import pkgutil

from sqlalchemy import MetaData

from pitsentry.store.tables.base import metadata


def whole_schema() -> MetaData:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return metadata
