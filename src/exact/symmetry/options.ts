/** How users name a symmetry sector. The conventions are in docs/symmetry.md. */

/** The periodic box of a lattice: its lengths in cells, or its vectors if it is tilted. */
export type SupercellShape = readonly number[] | readonly (readonly number[])[];

export interface TranslationOptions {
  /** One integer K for each vector A of the supercell: k·A = 2πK. A translation by R multiplies the state by exp(−ik·R). */
  readonly momentum?: number | readonly number[] | undefined;
  /** Default: a ring with one site in each cell. */
  readonly supercell?: SupercellShape | undefined;
  /** The sites cell by cell, first axis fastest. Default: 0, 1, 2, … */
  readonly siteOrder?: readonly number[] | undefined;
}

export interface SymmetryOptions extends TranslationOptions {
  /** In degrees, for each vector A of the supercell: c†(r + A) = exp(i·twist) c†(r). */
  readonly twist?: number | readonly number[] | undefined;
  /** 1 or −1: the eigenvalue of the exchange of up and down on all sites. */
  readonly spinInversion?: number | undefined;
}

/** The sector that was solved, with the defaults filled in. */
export interface SymmetrySector {
  readonly momentum?: number[];
  /** Its vectors. */
  readonly supercell?: number[][];
  readonly twist?: number[];
  readonly spinInversion?: number;
}

const SYMMETRY_OPTIONS = ["momentum", "spinInversion", "supercell", "siteOrder", "twist"] as const;

export const asksForSymmetry = (options: object): boolean =>
  SYMMETRY_OPTIONS.some((name) => (options as SymmetryOptions)[name] !== undefined);
