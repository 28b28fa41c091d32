"""Dividing sites among workers. Each works out the same answer from the same locks, so none has to lead."""

from collections import Counter
from collections.abc import Mapping

from pitsentry.store.leases import Claims


def fair_shares(claims: Mapping[bytes, Claims]) -> dict[bytes, int]:
    """Who should run each site. As few as possible are moved, and none away from a plain `run`."""
    sites = {key: site for key, site in sorted(claims.items()) if site.offers}
    owners = {key: site.holder for key, site in sites.items() if site.holder in site.offers and site.holder}
    loads = Counter(owners.values())

    def idlest(key: bytes) -> int:
        return min(sites[key].offers, key=lambda worker: (loads[worker], worker))

    for key, site in sites.items():
        if site.holder is None:
            owners[key] = idlest(key)
            loads[owners[key]] += 1
    while movable := [key for key, owner in owners.items() if loads[owner] - loads[idlest(key)] > 1]:
        key = max(movable, key=lambda key: loads[owners[key]])
        giver, owners[key] = owners[key], idlest(key)
        loads[giver] -= 1
        loads[owners[key]] += 1
    return owners
