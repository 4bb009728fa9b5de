"""The `breakers` and `remote` of the protection as rows of their own, which follow their switches by id."""

from collections.abc import Iterable
from typing import Literal

from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.spec import Index, Spec

Role = Literal["breaker", "remote"]
KEY_OF_ROLE: dict[Role, str] = {"breaker": "breakers", "remote": "remote"}


class SwitchRole(Spec):
    """A row of `mso_switch`."""

    index: Index
    role: Role


def roles_in(protection: Protection) -> list[SwitchRole]:
    return [
        SwitchRole(index=index, role=role)
        for role, key in KEY_OF_ROLE.items()
        for index in getattr(protection, key)
    ]


def with_switches(protection: RawEntry, roles: Iterable[RawEntry], raw: RawStudy) -> RawEntry:
    """The protection with the switches of these rows, after any that were typed into its own row."""
    keys = dict(protection.keys)
    for entry in roles:
        with raw.collecting_problems():
            switch = SwitchRole.read(entry.keys, entry.where)
            key = KEY_OF_ROLE[switch.role]
            listed = keys.get(key, [])
            keys[key] = [*(listed if isinstance(listed, list) else [listed]), switch.index]
    return protection.with_keys(keys)
