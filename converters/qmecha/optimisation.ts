/** What &optmet asks for, and the parameters in wvfn.save that it frees. */
import { sum } from "../../src/arrays.js";
import { describePosition, InputError, RequestError } from "../../src/errors.js";
import type { Molecule } from "../../src/molecule/model.js";
import type { Folder } from "../text/folder.js";
import { type FileFamily, fileFamily, type Knob } from "../text/knobs.js";
import { type TextFile, Warnings } from "../text/text-file.js";
import { type BasisFile, basisOf, parseSavedBasis } from "./basis.js";
import { type QmechaInput, SAVED } from "./input.js";
import { basisKnobs, jastrowKnobs, POSITRONIC } from "./jastrow-knobs.js";
import { readQmechaMolecule, readSaved } from "./read-molecule.js";
import { stateKnobs } from "./state-knobs.js";
import { STATE_NAMES } from "./states.js";
import type { MoleculeFile } from "./system.js";

export interface QmechaSource {
  readonly input: QmechaInput;
  readonly saved: Folder;
  readonly fermions: { readonly system: MoleculeFile; readonly basis: BasisFile } | undefined;
}

/** Each group, with the other flag that frees it. */
const GROUPS = {
  jc1_opt: "",
  jc2_opt: "",
  jce_opt: "",
  jd1_opt: "jd_opt",
  jd2_opt: "jd_opt",
  je_opt: "",
  jc_opt: "je_opt",
  de_opt: "",
  dc_opt: "de_opt",
  dl_opt: "",
};
/** Without &optmet, all but the basis sets. */
const USUAL = ["jc1_opt", "jc2_opt", "jce_opt", "jd1_opt", "jd2_opt", "dl_opt"];
const OF_OSCILLATORS = ["ql_opt", "qc_opt", "qe_opt", "jqe_opt"];

function freeGroups(input: QmechaInput): string[] {
  const list = input.list("optmet");
  for (const key of OF_OSCILLATORS.filter((name) => list.logical(name)))
    throw new RequestError(
      `${describePosition(list.at(key))}: the wavefunction of Drude oscillators cannot be optimised.`,
    );
  const asked = Object.entries(GROUPS).filter((keys) => keys.some((key) => list.logical(key)));
  const groups = input.method === "optimisation" ? asked.map(([key]) => key) : USUAL;
  const isOn = (key: string) => list.token(key) === undefined || list.logical(key);
  return [...(isOn("el_opt") ? groups : []), ...(isOn("po_opt") ? groups.map((group) => POSITRONIC + group) : [])];
}

/** Stochastic reconfiguration, with QMeCha's defaults. */
export function qmechaSteps(input: QmechaInput) {
  const list = input.list("optmet");
  const positive = (key: string, otherwise: number) => {
    const value = list.real(key) ?? otherwise;
    if (value > 0) return value;
    throw new InputError(list.at(key), `a positive ${key}`, String(value));
  };
  const steps = list.integer("n_opt_step", 0, 1e7) ?? 0;
  return {
    steps,
    timeStep: positive("da", 0.005),
    shift: positive("eps", 0.001),
    longest: Math.sqrt(positive("norm_cut", 0.1)),
  };
}

/** Its files have their names in the run's folder. */
export function qmechaFamily({ input, saved, fermions }: QmechaSource, base: Molecule): FileFamily {
  const groups = freeGroups(input);
  if (!fermions) throw new RequestError("The wavefunction of Drude oscillators cannot be optimised.");
  const { system, basis } = fermions;
  const texts = new Map<string, TextFile>();
  const open = (stem: string) => {
    const [name, text] = [`${SAVED}/${stem}.sav`, readSaved(saved, stem)];
    texts.set(name, text);
    return [name, text] as const;
  };
  const state = (
    stem: string,
    type: string,
    spins: MoleculeFile["electrons"],
    functions: number,
    prefix = "",
  ): Knob[] => {
    if (!groups.includes(`${prefix}dl_opt`)) return [];
    const [name, text] = open(stem);
    const knobs = stateKnobs(
      name,
      [text, readSaved(saved, `${stem}_s`)],
      { type, spins, functions },
      prefix ? "other" : "copied",
    );
    return knobs.map((knob) => ({ ...knob, group: prefix + knob.group }));
  };
  const [basisName, basisText] = open("frmbss");
  const centres = parseSavedBasis(
    basisText,
    system.species.map((name) => basisOf(basis, name)),
    true,
  );
  const functions = sum(centres.map(({ orbital }) => orbital.length));
  const { electronType, positronType } = basis;
  const knobs = [
    ...jastrowKnobs(...open("jst"), system),
    ...basisKnobs(basisName, basisText, centres, system.species),
    ...state(STATE_NAMES[electronType.slice(1)], electronType, system.electrons, functions),
    ...(positronType === "psg"
      ? state("epog", "psg", system.electrons, basisOf(basis, "Ps").orbital.length, POSITRONIC)
      : []),
    ...(positronType?.endsWith("sd") ? state("sldp", positronType, system.positrons, functions, POSITRONIC) : []),
  ];
  return fileFamily(
    texts,
    knobs.filter(({ group }) => groups.includes(group)),
    (files) => {
      const changed = { ...saved, read: (name: string) => files.get(`${SAVED}/${name}`) ?? saved.read(name) };
      return { ...base, ...readQmechaMolecule(system, basis, changed, new Warnings()) };
    },
  );
}
