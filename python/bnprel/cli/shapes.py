"""The comparison of hazard shapes that the `hazard` command adds to its fit."""

from dataclasses import dataclass

from bnprel.posterior.section import Result, Section
from bnprel.posterior.summary import Table, chance


@dataclass(frozen=True, repr=False)
class Shapes(Result):
    chances: dict[str, float]
    fitted: str

    @property
    def likeliest(self) -> str:
        return max(self.chances, key=self.chances.__getitem__)

    def doubts(self) -> list[str]:
        best, chances = self.likeliest, self.chances
        if best == self.fitted:
            return []
        return [
            f"the fit assumes the shape {self.fitted!r} (probability {chances[self.fitted]:.2g}), "
            f"but {best!r} is likelier ({chances[best]:.2g}); see --shape {best}"
        ]

    def _section(self) -> Section:
        rows = [[shape, chance(value)] for shape, value in self.chances.items()]
        return Section(
            "shapes",
            "Shape of the hazard",
            [f"The likeliest shape is {self.likeliest}."],
            dict(self.chances),
            [Table("Probability of each shape", ["shape", "probability"], rows)],
            doubts=self.doubts(),
        )
