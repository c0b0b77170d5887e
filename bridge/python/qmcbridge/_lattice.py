"""What the exporters of lattice Hamiltonians share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from . import Run


class Transition(NamedTuple):
    """|to⟩⟨start| on a local spin, with m = S − σ."""

    site: int
    to: int
    start: int


class Ladder(NamedTuple):
    site: int
    sigma: int
    creates: bool


class Product(NamedTuple):
    """value · transitions on distinct spins, by ascending site · a string of electron operators."""

    value: complex
    spins: tuple[Transition, ...]
    electrons: tuple[Ladder, ...]

    def ladders(self) -> list[Ladder]:
        """With a local spin as one fermion of 2S + 1 flavours."""
        pairs = [(Ladder(site, to, True), Ladder(site, start, False)) for site, to, start in self.spins]
        return [ladder for pair in pairs for ladder in pair] + list(self.electrons)


@dataclass(frozen=True)
class Space:
    #: For each site: 0 if it is itinerant, else twice its local spin.
    two_s: tuple[int, ...]
    #: None where the sector leaves it free.
    electrons: int | None
    two_sz: int | None

    @property
    def itinerant(self) -> list[int]:
        return [site for site, size in enumerate(self.two_s) if size == 0]

    def fillings(self) -> list[tuple[int, int]]:
        """The numbers of up and down electrons that the sector of a model without local spins allows."""
        counts = range(len(self.two_s) + 1)
        return [
            (up, down)
            for up in counts
            for down in counts
            if self.electrons in (None, up + down) and self.two_sz in (None, up - down)
        ]


def _factorise(two_s: Sequence[int], indices: Sequence[int], value: complex) -> Product:
    """Moves each spin's c† c to the front. Models are normal-ordered, so that takes a sign and no contraction."""
    ladders = [Ladder(indices[at], indices[at + 1], at % 4 == 0) for at in range(0, len(indices), 2)]

    def place(ladder: Ladder) -> tuple[int, bool]:
        return (ladder.site, not ladder.creates) if two_s[ladder.site] else (len(two_s), False)

    swaps = sum(place(a) > place(b) for a, b in combinations(ladders, 2))
    local = sorted((ladder for ladder in ladders if two_s[ladder.site]), key=place)
    return Product(
        -value if swaps % 2 else value,
        tuple(Transition(a.site, a.sigma, b.sigma) for a, b in zip(local[::2], local[1::2], strict=True)),
        tuple(ladder for ladder in ladders if not two_s[ladder.site]),
    )


def read_hamiltonian(run: "Run") -> tuple[Space, list[Product], type]:
    """The space, the terms, and float or complex, which is the type of all their values."""
    model = run.model()
    sector = model["sector"]
    space = Space(tuple(model["twoS"].tolist()), sector.get("electrons"), sector.get("twoSz"))
    tables = [(model["oneBody"], 4), (model["twoBody"], 8)]
    is_complex = any(table["values"][1::2].any() for table, _ in tables)

    def products() -> Iterator[Product]:
        for table, width in tables:
            rows, values = table["indices"].reshape(-1, width).tolist(), table["values"].reshape(-1, 2).tolist()
            for indices, (re, im) in zip(rows, values, strict=True):
                yield _factorise(space.two_s, indices, complex(re, im) if is_complex else re)

    return space, list(products()), complex if is_complex else float
