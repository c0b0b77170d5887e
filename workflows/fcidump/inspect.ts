import type { Fcidump } from "../../converters/fcidump/read.js";
import { dimension } from "../../src/lattice/space.js";
import { integralCounts, type Integrals, spaceOf } from "../../src/orbitals/integrals.js";

export interface IntegralInspection extends Pick<Integrals, "orbitals" | "sector" | "coreEnergy"> {
  readonly format: "fcidump";
  readonly file: string;
  /** The number of determinants, of all symmetries. Exact below 2⁵³. */
  readonly dimension: number;
  /** The distinct ones that are not zero, and the lines that give a value again. */
  readonly integrals: { readonly oneElectron: number; readonly twoElectron: number; readonly repeated: number };
  /** ORBSYM and ISYM, as the file numbers them. */
  readonly orbitalSymmetries?: readonly number[] | undefined;
  readonly stateSymmetry?: number | undefined;
  readonly warnings: string[];
}

export function inspectFcidump({ format, file, header, integrals, repeats, warnings }: Fcidump): IntegralInspection {
  const { orbitals, sector, coreEnergy } = integrals;
  const { one, two } = integralCounts(integrals);
  return {
    format,
    file,
    orbitals,
    sector,
    dimension: dimension(spaceOf(integrals)),
    coreEnergy,
    integrals: { oneElectron: one, twoElectron: two, repeated: repeats },
    orbitalSymmetries: header.orbitalSymmetries,
    stateSymmetry: header.stateSymmetry,
    warnings: warnings.list(),
  };
}
