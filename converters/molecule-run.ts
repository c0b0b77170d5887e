import type { Molecule } from "../src/molecule/model.js";
import type { NonLocalSettings } from "../src/montecarlo/molecule/pseudo-energy.js";
import type { Stage } from "../src/montecarlo/optimization/step.js";
import type { Warnings } from "./text/text-file.js";
import type { Writable } from "./text/write-folder.js";

export type MoleculeFormat = "casino" | "qmecha" | "molden" | "trexio";

/** The VMC calculation that an input asks for. */
export interface VmcPlan {
  readonly samples: number;
  /** Sweeps before the first sample, and from one to the next. */
  readonly warmUp: number;
  readonly interval: number;
  readonly seed?: number | undefined;
}

/** The DMC calculation that an input asks for. */
export interface DmcPlan {
  readonly timeStep: number;
  /** Of all walkers together. */
  readonly weight: number;
  /** Steps before the averages start, and in them. */
  readonly equilibration: number;
  readonly steps: number;
  readonly seed?: number | undefined;
}

/** One step of the optimisation that an input asks for. */
export interface Cycle extends Pick<Stage, "optimizer" | "timeStep" | "shift" | "absolute" | "longest"> {
  /** Of the parameters that are free. */
  readonly groups: readonly string[];
  readonly samples?: number | undefined;
}

export interface MoleculeChoice {
  /** Otherwise, orbitals above the highest occupied one may be left out: they take nearly all the memory. */
  readonly withUnoccupied?: boolean;
}

export type Summary = Record<string, string | number | boolean>;

/** The files of a real-space calculation. */
export interface MoleculeRun {
  readonly format: MoleculeFormat;
  /** The main input, as messages name it. */
  readonly file: string;
  readonly warnings: Warnings;
  /** What each file holds, by its name. */
  readonly summaries: Record<string, Summary>;
  readonly settings: Record<string, string>;
  readonly periodic: boolean;
  readonly nonLocal?: NonLocalSettings;
  /** How the code would project. Only a DMC input has a time step. */
  projection?(): { readonly tMoves: boolean; readonly timeStep: number | undefined };
  /** Refuses what the model cannot hold. A pseudo-atom may come without its potential. */
  molecule(choice?: MoleculeChoice): Molecule;
  /** The same run in its own format, with nothing lost. Without this, it goes through the model. */
  rewrite?(): Map<string, Writable>;
}
