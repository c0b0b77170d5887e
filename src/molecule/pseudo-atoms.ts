import type { Nucleus } from "./basis.js";
import { ELEMENTS } from "./elements.js";

/** Files of orbitals may give only the valence charge, and hydrogen's potential replaces no electron. */
export const isPseudoAtom = ({ element, charge, pseudopotential }: Nucleus): boolean =>
  pseudopotential !== undefined || charge !== element;

export const lacksPotential = (nucleus: Nucleus): boolean => isPseudoAtom(nucleus) && !nucleus.pseudopotential;

export const describeLack = ({ element }: Nucleus, source: string): string =>
  `${ELEMENTS[element]} is a pseudo-atom, and ${source} does not hold its potential.`;
