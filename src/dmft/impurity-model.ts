import { range } from "../arrays.js";
import { ModelBuilder } from "../lattice/builder.js";
import type { LatticeModel } from "../lattice/model.js";
import type { Pole } from "./bath-fit.js";
import type { Embedding } from "./embedding.js";

/** Σ ε a†a + Σ V(i) (c†(i) a + h.c.), for both spins. */
export interface BathSite {
  /** From the Fermi level. */
  readonly energy: number;
  /** V for each site of the cluster. */
  readonly couplings: readonly number[];
}

/** @param poles For each channel. */
export function bathSites({ channels }: Embedding, poles: readonly (readonly Pole[])[]): BathSite[] {
  return channels.flatMap(({ orbitals }, channel) =>
    orbitals.flatMap((orbital) =>
      poles[channel].map(({ energy, weight }) => ({
        energy,
        // The zeros of a sine or cosine are not exact.
        couplings: Array.from(orbital, (value) => (Math.abs(value) < 1e-12 ? 0 : value * Math.sqrt(weight))),
      })),
    ),
  );
}

/** H − μN of the cluster and then its bath, in no particular sector. */
export function impurityModel(
  { sites, hopping }: Pick<Embedding, "sites" | "hopping">,
  { U, mu }: { readonly U: number; readonly mu: number },
  bath: readonly BathSite[],
): LatticeModel {
  const builder = new ModelBuilder(new Uint8Array(sites + bath.length));
  for (const i of range(sites)) {
    builder.potential(i, -mu).hubbard(i, U);
    for (const j of range(i)) builder.hopping(i, j, -hopping[i * sites + j]);
  }
  bath.forEach(({ energy, couplings }, l) => {
    builder.potential(sites + l, energy);
    couplings.forEach((coupling, i) => builder.hopping(i, sites + l, -coupling));
  });
  return builder.build();
}
