"""The names under which a structure takes data and priors, once parts may share a type."""

from collections.abc import Iterable
from functools import cached_property

from bnprel import checks
from bnprel.structure import Structure, blocks


class UnknownNameError(KeyError, ValueError):
    """A name that is not in the fit: a missing key, and a bad value."""

    def __str__(self) -> str:
        return str(self.args[0])


class Parts:
    """A structure's parts, types and named blocks."""

    def __init__(self, structure: object, types: object) -> None:
        if not isinstance(structure, Structure):
            raise checks.wrong_type("structure", "made by series, parallel or the like", structure)
        self.structure = structure
        self.blocks = {n.name: i for i, n in enumerate(structure._nodes) if n.name and n.children}
        """Each named block's node, children first."""
        self.type_of = {part: part for part in structure.components}
        """Each part's type, which is the part itself if it is the only one of its kind."""
        declared = checks.mapping("types", types, "type names")
        for part, kind in declared.items():
            if part not in self.type_of:
                hint = checks.suggestion(part, self.type_of)
                raise ValueError(f"types names {part!r}, which is not a part. {hint}")
            if not isinstance(kind, str) or not kind.strip():
                raise checks.wrong_type(f"types[{part!r}]", "the name of a type", kind)
            if kind in self.blocks or declared.get(kind, kind) != kind:
                raise ValueError(
                    f"types[{part!r}] is {kind!r}, but that is the name of a block, "
                    "or of a part of another type"
                )
            self.type_of[part] = kind
        self.types = {kind: rank for rank, kind in enumerate(dict.fromkeys(self.type_of.values()))}
        """Each type's number."""

    @property
    def declared_types(self) -> dict[str, str]:
        return {part: kind for part, kind in self.type_of.items() if part != kind}

    @cached_property
    def names(self) -> dict[str, None]:
        """Those by which a fit is indexed: parts, types, and then blocks up to the system."""
        return dict.fromkeys([*self.type_of, *self.types, *self.blocks])

    @property
    def members(self) -> list[str]:
        """The blocks inside the system, largest first, and then the types."""
        return [*reversed(self.blocks), *self.types][1:]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self.names

    def require(self, name: object) -> None:
        if name not in self:
            raise UnknownNameError(f"the fit was asked for {self.unknown(name)}")

    def within(self, block: str) -> "Parts":
        """Those of one named block."""
        inner = self._built[self.blocks[block]]
        assert isinstance(inner, Structure)
        return Parts(inner, {part: self.type_of[part] for part in inner.components})

    @cached_property
    def _built(self) -> list[str | Structure]:
        return blocks(self.structure._nodes)

    def check_names(self, argument: str, names: Iterable[str]) -> None:
        """Refuse a name that can hold no evidence."""
        for name in names:
            if name in self.types or name in self.blocks:
                continue
            if name in self.type_of:
                raise ValueError(
                    f"{argument} names {name!r}, a part of type {self.type_of[name]!r}. "
                    "Parts of one type pool their data and prior under the type's name"
                )
            raise ValueError(f"{argument} names {self.unknown(name)}")

    def unknown(self, name: object) -> UnknownNameError:
        hint = checks.suggestion(name, self.names)
        return UnknownNameError(f"{name!r}, which is not in the structure. {hint}")
