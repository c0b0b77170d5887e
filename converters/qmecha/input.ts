/** The main input. */
import { InputError } from "../../src/errors.js";
import { suggestion } from "../../src/spelling.js";
import type { DmcPlan, VmcPlan } from "../molecule-run.js";
import { joinLines, quote, type TextFile, type Warnings, words } from "../text/text-file.js";
import { Namelist, parseNamelists, programSpelling, type Token, unquote } from "./namelist.js";

export const MAIN_NAME = "qmecha.in";
export const SAVED = "wvfn.save";

/** The namelist of each key that names a file. */
export const FILE_KEYS = {
  fle_coord: "molsys",
  fle_basis: "basset",
  fle_pspot: "basset",
  fle_coord_qdo: "molsys",
  fle_basis_qdo: "basset",
} as const;
export type FileKey = keyof typeof FILE_KEYS;

/** Of the namelists whose defaults a mistyped key would silently leave in force. */
const KNOWN_KEYS: Partial<Record<string, string[]>> = {
  qmcsmp: words(
    "qmc_mthd n_wlk n_bin bin_l n_trm dt dt_e dt_p dt_d var_dt n_bra n_scr smp_mthd two_step_sampling rndm_seed nuc_corr a_drft restart",
  ),
  dmc: words("n_trm_dmc w_chk g_e brnch_type encrr_type"),
  optmet: [
    ...words("n_opt_step n_crs_step n_avg_step da eps restart norm_cut force_cut lin_solv_mthd eps_force_reg cg_acc"),
    ...words("jc1 jc2 jce jd jd1 jd2 je jc de dc dl ql qc qe jqe el po").map((group) => `${group}_opt`),
  ],
};

const MAX_INT32 = 2 ** 31 - 1;

export class QmechaInput {
  readonly method: "vmc" | "dmc" | "optimisation";
  private readonly lists: Namelist[];

  constructor(
    private readonly text: TextFile,
    private readonly warnings: Warnings,
  ) {
    this.lists = parseNamelists(text);
    for (const list of this.lists) {
      if (list !== this.list(list.name)) warnings.add(list.start, `QMeCha reads only the first &${list.name}.`);
      for (const { name } of list.assignments.filter(({ name }) => programSpelling(name.text) !== name.text))
        warnings.add(name.at, `QMeCha rejects the manual's ${name.text}. It is read as ${programSpelling(name.text)}.`);
      const known = KNOWN_KEYS[list.name];
      for (const { key, name } of list.assignments.filter((assignment) => known?.includes(assignment.key) === false))
        warnings.add(
          name.at,
          `the key ${quote(key)} is not known and has no effect here. ${suggestion(key, known ?? [])}`.trim(),
        );
    }
    const sampling = this.list("qmcsmp").choice("qmc_mthd", ["vmc", "dmc"]);
    const optimiser = this.lists.find(({ name }) => name === "optmet");
    this.method = optimiser ? "optimisation" : sampling;
    if (optimiser && !optimiser.logical("restart")) {
      warnings.add(
        optimiser.start,
        `&optmet has no restart = .true., so QMeCha would start afresh and overwrite the wavefunction in ${SAVED}.`,
      );
    }
  }

  /** An absent namelist is empty. */
  list(name: string): Namelist {
    return this.lists.find((list) => list.name === name) ?? new Namelist(name, { file: this.text.file });
  }

  settings(): Record<string, string> {
    const all = this.lists.filter((list) => list === this.list(list.name)).flatMap((list) => list.assignments);
    return Object.fromEntries(
      all.map(({ key, values }) => [
        key,
        values
          .map((value) => (value ? unquote(value) : ""))
          .join(" ")
          .trim(),
      ]),
    );
  }

  private count(key: string, least: number, otherwise: number): number {
    return this.list("qmcsmp").integer(key, least, MAX_INT32) ?? otherwise;
  }

  /** @param samples Replaces n_wlk · n_bin · bin_l. */
  plan(particles: number, samples?: number): VmcPlan {
    const sampling = this.list("qmcsmp");
    const properties = this.list("elcprp");
    for (const key of ["expec_dist", "expec_pote"].filter((key) => properties.logical(key)))
      this.warnings.add(properties.at(key), `${key} is not accumulated.`);
    const length = this.binLength(particles);
    const interval = this.count("n_bra", 0, 0) || 2;
    return {
      samples: samples ?? this.count("n_wlk", 1, 1) * this.count("n_bin", 1, 100) * length,
      warmUp: this.count("n_trm", 0, 10) * length * interval,
      interval,
      seed: Math.abs(sampling.integer("rndm_seed", -MAX_INT32, MAX_INT32) ?? 142857369),
    };
  }

  get timeStep(): number {
    const sampling = this.list("qmcsmp");
    const step = sampling.real("dt") ?? sampling.real("dt_e");
    if (step !== undefined && step > 0) return step;
    throw new InputError(sampling.at("dt"), "a positive dt for DMC", String(step ?? "none"));
  }

  dmcPlan(particles: number): DmcPlan {
    const length = this.binLength(particles);
    return {
      timeStep: this.timeStep,
      weight: this.count("n_wlk", 1, 1),
      equilibration: length * (this.list("dmc").integer("n_trm_dmc", 0, MAX_INT32) ?? 10),
      steps: length * this.count("n_bin", 1, 100),
      seed: this.plan(particles).seed,
    };
  }

  private binLength(particles: number): number {
    return this.count("bin_l", 0, 0) || Math.floor(particles / 2) + 1;
  }

  /** The same text with the program's spellings, and with these names for its files. */
  rewrite(names: ReadonlyMap<string, string>): string {
    const lines = this.text.lines.map(({ text }) => text);
    const replace = ({ at, column, text }: Token, by: string) => {
      const line = lines[at.line - 1];
      lines[at.line - 1] = line.slice(0, column) + by + line.slice(column + text.length);
    };
    // From the end, so that the columns of earlier tokens stay valid.
    for (const { key, name, values } of this.lists.flatMap((list) => list.assignments).reverse()) {
      const file = names.get(key);
      if (file !== undefined && values[0]) replace(values[0], `'${file}'`);
      replace(name, programSpelling(name.text));
    }
    return joinLines(lines);
  }
}
