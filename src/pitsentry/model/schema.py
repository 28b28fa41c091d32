"""What the schemas of the site file and of the standards are built from."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from pitsentry.i18n import Msg, _, speaking
from pitsentry.model.names import fold_name

KeyPath = tuple[str | int, ...]
_FEW = 4


class Invalid(ValueError):
    def __init__(self, message: Msg, *key: str | int) -> None:
        """`key` leads from the table being validated to the key at fault."""
        super().__init__(message)
        self.message = message
        self.key: KeyPath = key


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def nearest(word: str, known: Iterable[str]) -> str | None:
    by_fold = {fold_name(name): name for name in known}
    close = get_close_matches(fold_name(word), by_fold, n=1, cutoff=0.7)
    return by_fold[close[0]] if close else None


def did_you_mean(word: str, known: Iterable[str]) -> Msg | str:
    close = nearest(word, known)
    return Msg('Did you mean "{name}"?', name=close) if close else ""


def advice(word: object, known: Collection[str]) -> Msg | str:
    """What to write instead of `word`."""
    if len(known) > _FEW and (guess := did_you_mean(str(word), known)):
        return guess
    return Msg("Use one of: {names}.", names=list(known)[:40]) if known else Msg("None is defined.")


@cache
def spellings(template: str) -> frozenset[str]:
    """A label in both languages, folded."""
    with speaking("zh"):
        return frozenset({fold_name(_(template)), fold_name(template)})


def key_named(word: object, labels: Mapping[str, Msg]) -> str | None:
    """The key that `word` is, or whose label it is in either language."""
    if isinstance(word, str) and word in labels:
        return word
    folded = fold_name(str(word))
    return next((key for key, label in labels.items() if folded == key or folded in spellings(label.template)), None)


def one_of(labels: Mapping[str, Msg], what: Msg, aliases: Mapping[str, str] | None = None) -> BeforeValidator:
    def key(word: Any) -> str:
        found = key_named(word, labels) or (aliases or {}).get(fold_name(str(word)))
        if found is None:
            known = list(labels)
            if not str(word).isascii():
                with speaking("zh"):
                    known = [str(label) for label in labels.values()]
            raise Invalid(
                Msg('"{word}" is not {what}. {advice}', word=str(word), what=what, advice=advice(word, known))
            )
        return found

    return BeforeValidator(key)


# One value may stand for a list of one.
OneOrMore = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
