import type { Schedule } from "../src/dynamics/schedule.js";
import type { LatticeModel } from "../src/lattice/model.js";
import type { ExpertFiles } from "./expert/expert-files.js";
import type { Settings } from "./expert/settings.js";
import type { TextFile, Warnings } from "./text/text-file.js";

export type LatticeFormat = "hphi" | "mvmc";

export const CODE_NAME: Readonly<Record<LatticeFormat, string>> = { hphi: "HΦ", mvmc: "mVMC" };

/** Operator products to measure, each as indices [i, σ, j, τ, …]. */
export type GreenRequests = number[][];

/** What an input's time-dependent terms mean. Each function may refuse, or add warnings to the run. */
export interface Dynamics {
  /** The whole Hamiltonian from time 0 on, or with `anyStart` from the first of `times`. */
  schedule(options?: { readonly anyStart: boolean }): Schedule;
  /** The Hamiltonian before time 0. */
  before(): LatticeModel;
  /** The time of each of HΦ's steps, from step 0. */
  times(): readonly number[];
}

/** What HΦ's TPQ, spectra and time evolution read besides the model. */
export interface MethodInput {
  /** The run's settings, with the defaults that follow from the size of the couplings. */
  settings(): Settings;
  /** SpectrumVec: how the name of the starting vector's file begins. */
  readonly startVector: string | undefined;
  /** The files of SingleExcitation and PairExcitation that the input has. */
  excitations(): { readonly keyword: string; readonly text: TextFile }[];
}

/** The periodic box of a Standard-mode lattice, along the axes that it has. */
export interface Periodicity {
  readonly supercell: readonly (readonly number[])[];
  /** In degrees, for each of its vectors A: c†(r + A) = exp(i·twist) c†(r). */
  readonly twist: readonly number[];
}

/** An HΦ or mVMC input, in either mode. */
export interface LatticeRun {
  readonly format: LatticeFormat;
  readonly mode: "standard" | "expert";
  /** The main input, as messages name it. */
  readonly file: string;
  readonly model: LatticeModel;
  /** Expert mode does not say. */
  readonly periodicity?: Periodicity | undefined;
  /** The keys of modpara.def and calcmod.def. */
  readonly settings: Settings;
  /** The lazy parts below may add to these. */
  readonly warnings: Warnings;
  /** What may belong to the Hamiltonian but is missing from `model`. While there is any, no energy is computed. */
  readonly unread: readonly string[];
  /** The keywords of the files that drive a time evolution. */
  readonly drives: readonly string[];
  /** Present if the input names such files, even where its method does not use them. */
  readonly dynamics?: Dynamics | undefined;
  /** Only HΦ's runs have this. */
  readonly methodInput?: MethodInput;
  /** Lazy, as is `expertFiles`, because a line of Standard mode can ask for millions of rows. */
  greenRequests(): GreenRequests;
  /** The run as Expert-mode files of its own code. */
  expertFiles(): ExpertFiles;
  /** The file under a namelist keyword, or undefined if there is no such keyword. Only mVMC's runs have these. */
  wavefunctionFile?(keyword: string): TextFile | undefined;
}
