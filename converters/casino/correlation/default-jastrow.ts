/** A JASTROW block without parameters, for a folder that has none. */
import { isBare } from "../../../src/molecule/basis.js";
import type { Molecule } from "../../../src/molecule/model.js";
import { speciesOf } from "./term-model.js";
import { CHI, F, NO_SETTINGS, type Settings, type TermLayout, U } from "./terms.js";
import { block, cutoffLines, field, setHead, termBlock } from "./write.js";

const [TRUNCATION, ORDER] = [3, 8];
/** In bohr. */
const CUTOFFS = { u: 6, chi: 5, f: 4 };

export function defaultJastrow({ nuclei, basis, cuspCorrection, up, down }: Molecule): string[] {
  const species = speciesOf(nuclei).filter(([first]) => nuclei[first].charge > 0);
  const set = (term: TermLayout, members: number[], settings: Partial<Settings>, cutoff: number) => [
    ...setHead(term, members, { ...NO_SETTINGS, ...settings }),
    ...cutoffLines(cutoff),
  ];
  const lacksCusps =
    !cuspCorrection && basis.every(({ primitives }) => primitives.every(({ form }) => form === "gaussian"));
  const chi = (members: number[]) => {
    const cusp = Number(lacksCusps && isBare(nuclei[members[0]]));
    // A long χ with a cusp would bury the orbitals.
    return set(
      CHI,
      members,
      { order: ORDER, spin: Number(up !== down), cusp },
      cusp ? CUTOFFS.chi / nuclei[members[0]].charge : CUTOFFS.chi,
    );
  };
  const order = species.length > 2 ? 2 : 3;
  const f = (members: number[]) =>
    set(F, members, { enOrder: order, eeOrder: order, spin: Number(up > 1 && down > 0) }, CUTOFFS.f);
  const hasPairs = up + down > 1;
  return block("JASTROW", [
    " Title",
    " Default of qmcbridge.",
    ...field("Truncation order C", TRUNCATION),
    ...termBlock(U, hasPairs ? [set(U, [], { order: ORDER, spin: 1 }, CUTOFFS.u)] : []),
    ...termBlock(CHI, species.map(chi)),
    ...termBlock(F, hasPairs ? species.map(f) : []),
  ]);
}
