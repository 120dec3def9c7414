"""What the fits of a structure share: a posterior for each part, type and named block."""

from abc import abstractmethod
from collections.abc import Iterator

from bnprel.parts import Parts
from bnprel.posterior.base import Posterior
from bnprel.structure import Structure


class Nodes:
    """It must come before `Posterior` among a class's bases."""

    _parts: Parts

    @abstractmethod
    def _node(self, name: str) -> Posterior: ...

    @property
    def structure(self) -> Structure:
        return self._parts.structure

    def __iter__(self) -> Iterator[str]:
        """The names that can be indexed: parts, types, and then blocks up to the system."""
        return iter(self._parts.names)

    def __contains__(self, name: object) -> bool:
        return name in self._parts

    def _members(self) -> dict[str, Posterior]:
        return {name: self._node(name) for name in self._parts.members}
