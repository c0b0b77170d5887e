/** What a CASINO input asks to be optimised, and how. */
import { range } from "../../src/arrays.js";
import { describePosition, InputError, type Position, RequestError } from "../../src/errors.js";
import type { Molecule } from "../../src/molecule/model.js";
import type { Cycle } from "../molecule-run.js";
import { readText } from "../text/folder.js";
import type { FileFamily } from "../text/knobs.js";
import { parseInRange } from "../text/numbers.js";
import { joinLines, quote, textFile, Warnings, words } from "../text/text-file.js";
import { parseCorrelation } from "./correlation/correlation-file.js";
import { defaultJastrow } from "./correlation/default-jastrow.js";
import { CORRELATION, correlationFamily } from "./correlation/family.js";
import { FILE_HEAD } from "./correlation/write.js";
import { parseLogical } from "./input-values.js";
import { type CasinoSource, readCasinoMolecule, takesCaslJastrow } from "./read-molecule.js";

const METHODS: Partial<Record<string, Cycle["optimizer"]>> = {
  emin: "linear",
  varmin: "variance",
  varmin_linjas: "variance",
  madmin: "variance",
};
const SWITCHES = ["jastrow", "backflow", "det_coeff", "orbitals", "geminal"] as const;
const PLAN_KEYS: readonly string[] = [
  ...SWITCHES,
  "method",
  "fix_cutoffs",
  "maxiter",
  "reweight",
  "w_max",
  "w_min",
  "sample_hf",
];
const MOST_CYCLES = 1000;

type Settings = Map<string, { at: Position; value: string }>;

function planLines({ input }: CasinoSource): Settings[] {
  const lines = input.block("opt_plan");
  if (!lines)
    return range(
      parseInRange(input.at("opt_cycles"), input.text("opt_cycles") ?? "1", "opt_cycles", 1, MOST_CYCLES),
    ).map((): Settings => new Map());
  if (lines.length === 0) throw new InputError(input.at("opt_plan"), "a cycle in opt_plan", "an empty block");
  const cycles: Settings[] = [];
  for (const at of lines) {
    const [number, ...rest] = words(at.text.replace(/\s*=\s*/g, "="));
    const cycle = parseInRange(at, number, "the number of a cycle", 1, MOST_CYCLES);
    while (cycles.length < cycle) cycles.push(new Map());
    for (const [key, value = ""] of rest.map((word) => word.toLowerCase().split("="))) {
      if (!PLAN_KEYS.includes(key)) throw new InputError(at, `one of ${PLAN_KEYS.join(", ")} in opt_plan`, quote(key));
      cycles[cycle - 1].set(key, { at, value });
    }
  }
  return cycles;
}

/** The input's cycles. One that asks for no optimisation gives a single one, in which all that its files allow is free. */
export function casinoCycles(source: CasinoSource): Cycle[] {
  const { input, settings, warnings } = source;
  const asks = settings.runtype.includes("opt");
  return (asks ? planLines(source) : [new Map() as Settings]).map((own, cycle) => {
    const flag = (key: string, otherwise: boolean) => {
      const given = own.get(key);
      return given
        ? parseLogical(given.at, given.value, key)
        : ((asks ? input.logical(`opt_${key}`) : undefined) ?? otherwise);
    };
    for (const key of ["orbitals", "geminal"].filter((name) => flag(name, false)))
      throw new RequestError(
        `${describePosition(own.get(key)?.at ?? input.at(`opt_${key}`))}: CASINO's ${key} cannot be optimised.`,
      );
    const { at, value } = own.get("method") ?? {
      at: input.at("opt_method"),
      value: input.text("opt_method")?.toLowerCase() ?? "varmin",
    };
    const optimizer = METHODS[value];
    if (!optimizer) throw new InputError(at, `one of ${Object.keys(METHODS).join(", ")} as the method`, quote(value));
    if (asks && value === "madmin")
      warnings.add(at, "the variance is minimised in place of the mean absolute deviation.");
    const isLinear = asks && value === "varmin_linjas";
    const fixesCutoffs = isLinear || flag("fix_cutoffs", asks && cycle < (input.integer("opt_noctf_cycles") ?? 0));
    const terms = [
      flag("jastrow", true) ? "jastrow" : [],
      !isLinear && flag("backflow", !asks) ? "backflow" : [],
    ].flat();
    const cutoffs = fixesCutoffs ? [] : terms.map((term) => `${term} cutoff`);
    return {
      optimizer,
      groups: [...terms, ...cutoffs, ...(!isLinear && flag("det_coeff", !asks) ? ["determinants"] : [])],
    };
  });
}

export interface CasinoFamily {
  readonly family: FileFamily;
  /** Whether the Jastrow factor has no parameters yet. */
  readonly isBlank: boolean;
}

/** @param supplies Whether to switch the Jastrow factor on, and to make one up if there is none. */
export function casinoFamily(source: CasinoSource, supplies: boolean): CasinoFamily {
  const { documents, settings, input, warnings } = source;
  const known = documents.has(CORRELATION) ? documents.correlation(CORRELATION) : undefined;
  if (settings.useJastrow && takesCaslJastrow(source))
    throw new RequestError(
      `${documents.folder.path("parameters.casl")}: a Jastrow factor in CASL cannot be optimised. Without this file, optimize makes one in ${CORRELATION}.`,
    );
  const bare = readCasinoMolecule(source, { withoutJastrow: supplies || known?.jastrowIsBlank === true });
  const lines = known ? readText(documents.folder, CORRELATION).lines.map(({ text }) => text) : FILE_HEAD;
  const isNew = supplies && !known?.document.jastrow;
  if (supplies && !isNew && !settings.useJastrow)
    warnings.add(input.at("use_jastrow"), "the Jastrow factor is switched on for the optimisation and its result.");
  const text = textFile(
    documents.folder.path(CORRELATION),
    joinLines([...lines, ...(isNew ? defaultJastrow(bare) : [])]),
  );
  const context = { ...bare, orbitalCount: Math.max(...bare.sets.map(({ count }) => count)) };
  const file = parseCorrelation(text, known ? warnings : new Warnings());
  const base: Molecule = { ...bare, jastrow: supplies || settings.useJastrow ? file.jastrow(context) : undefined };
  return { family: correlationFamily(text, base, context), isBlank: file.jastrowIsBlank && base.jastrow !== undefined };
}
