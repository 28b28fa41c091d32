"""The standards that a site can name: ours, and those in its own standards folder."""

from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

from pitsentry.config.faults import Entry, Fault, SiteError, collecting
from pitsentry.config.files import PACKS_FOLDER, read_site_files
from pitsentry.config.toml import TomlFile
from pitsentry.config.validation import validate
from pitsentry.i18n import Msg
from pitsentry.model.schema import advice
from pitsentry.rules.standards.packs import builtin, builtin_ids
from pitsentry.rules.standards.schema import Pack


def local_packs(files: Mapping[str, bytes], faults: list[Fault]) -> dict[str, Pack | None]:
    """By id, which is the file's name. None is one that is at fault."""
    packs: dict[str, Pack | None] = {}
    for name in files:
        if name.startswith(f"{PACKS_FOLDER}/"):
            pack_id = PurePosixPath(name).stem
            packs[pack_id] = None
            with collecting(faults):
                file = TomlFile(name, files[name])
                if pack_id in builtin_ids():
                    faults.append(file.fault(("id",), Msg("A built-in standard has this id. Rename the file.")))
                elif file.data.setdefault("id", pack_id) != pack_id:
                    faults.append(file.fault(("id",), Msg('The id must be the file\'s name, "{name}".', name=pack_id)))
                else:
                    packs[pack_id] = validate(Pack, Entry(file.data, file.fault), faults)
    return packs


def available_packs(folder: Path | None) -> dict[str, Pack]:
    faults: list[Fault] = []
    local = local_packs(read_site_files(folder), faults) if folder else {}
    if faults:
        raise SiteError(faults)
    return {name: builtin(name) for name in builtin_ids()} | {name: pack for name, pack in local.items() if pack}


def unknown_standard(name: str, known: Collection[str]) -> Msg:
    return Msg('"{name}" is not a known standard. {advice}', name=name, advice=advice(name, known))
