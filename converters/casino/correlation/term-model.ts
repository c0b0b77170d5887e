/** From the listed parameters to the model's complete polynomials. */
import { isDeepStrictEqual } from "node:util";
import { InputError, UnsupportedInput } from "../../../src/errors.js";
import { isBare, type Nucleus } from "../../../src/molecule/basis.js";
import { tripleSize } from "../../../src/molecule/constraints.js";
import type {
  Backflow,
  CutPolynomial,
  PolynomialJastrow,
  TriplePolynomial,
} from "../../../src/molecule/correlation.js";
import { requireRange } from "../../text/numbers.js";
import type { Warnings } from "../../text/text-file.js";
import type { Parameter, TermsDocument, TermSet } from "./term-reader.js";
import { CHI, ETA, F, layOut, MU, PHI, type Settings, type TermLayout, U } from "./terms.js";

interface Expanded {
  readonly nuclei: readonly number[];
  readonly settings: Settings;
  readonly kinds: readonly CutPolynomial[];
}

const NO_DEFAULT = "CASINO's default is not published: use the correlation.out that it writes.";

function lengthOf({ at, value }: Parameter): number {
  if (value > 0) return requireRange(at, value, "a cutoff", 1e-6, 1e6);
  if (value === 0) throw new UnsupportedInput(at, "a positive cutoff", "0", NO_DEFAULT);
  throw new InputError(at, "a positive cutoff", String(value));
}

/** The nuclei of each species, in the order in which the species first occur. */
export function speciesOf(nuclei: readonly Nucleus[]): number[][] {
  const species: number[][] = [];
  const identity = ({ element, charge, pseudopotential }: Nucleus) => [element, charge, pseudopotential];
  nuclei.forEach((nucleus, index) => {
    const known = species.find(([first]) => isDeepStrictEqual(identity(nuclei[first]), identity(nucleus)));
    if (known) known.push(index);
    else species.push([index]);
  });
  return species;
}

function membersOf({ labelling, labels }: TermSet, nuclei: readonly Nucleus[], taken: Set<number>): number[] {
  const groups = labelling === 3 ? speciesOf(nuclei) : nuclei.map((_, index) => [index]);
  const what = labelling === 3 ? "species" : "atom";
  return labels.flatMap(({ at, label }) => {
    requireRange(at, label, `a label of ${what === "atom" ? "an" : "a"} ${what}`, 1, groups.length);
    if (taken.has(label)) throw new InputError(at, `each ${what} once in a term`, `${what} ${label} again`);
    taken.add(label);
    return groups[label - 1];
  });
}

function cutoffsOf({ cutoffs, settings }: TermSet): number[] {
  const extra = cutoffs.at(settings.spin + 1);
  if (extra) throw new InputError(extra.at, `at most ${settings.spin + 1} cutoffs`, String(cutoffs.length));
  const other = cutoffs.find(({ value }) => value !== cutoffs[0].value);
  if (other && cutoffs.some(({ flag }) => flag === 2))
    throw new InputError(other.at, "equal cutoffs, since flag 2 makes all spins share one", String(other.value));
  return cutoffs.map(lengthOf);
}

function expandTerm(document: TermsDocument, term: TermLayout, nuclei: readonly Nucleus[], warnings: Warnings) {
  const taken = new Set<number>();
  return (document.sets.get(term) ?? []).map((set): Expanded => {
    const { at, settings, parameters } = set;
    const members = membersOf(set, nuclei, taken);
    const charge = members.length > 0 ? nuclei[members[0]].charge : 0;
    if (term === CHI && settings.cusp && members.some((n) => nuclei[n].pseudopotential ?? nuclei[n].charge !== charge))
      throw new InputError(at, "bare nuclei of one charge in a set that imposes the cusp", "others");
    // Without an envelope CASINO lists more parameters than a curl-free displacement has.
    if (settings.irrotational && document.truncation === 0)
      throw new UnsupportedInput(at, "a truncation order above 0 with the no-curl flag", "0", "It is not implemented.");
    const layouts = layOut(term, { ...settings, truncation: document.truncation, charge }, cutoffsOf(set));
    let count = 0;
    const lists = layouts
      .slice(0, settings.spin + 1)
      .map(({ free }) => parameters.slice(count, (count += free.length)).map(({ value }) => value));
    if (parameters.length > count)
      throw new InputError(parameters[count].at, `at most ${count} parameters in this set`, String(parameters.length));
    if (parameters.length > 0 && parameters.length < count)
      warnings.add(
        at,
        `This set of the ${term.name} lists ${parameters.length} of ${count} parameters. The rest are 0.`,
      );
    const kinds = layouts.map((kind) => ({ cutoff: kind.cutoff, coefficients: kind.complete(lists[kind.spinSet]) }));
    return { nuclei: members, settings, kinds };
  });
}

const byPair = ({ kinds: [upUp, upDown, downDown] }: Expanded) => [upUp, upDown, downDown] as const;
const bySpin = ({ nuclei, kinds: [up, down] }: Expanded) => ({ nuclei, spins: [up, down] as const });

function triple({ settings: { enOrder, eeOrder }, kinds }: Expanded, part: number): TriplePolynomial {
  const size = tripleSize(enOrder, eeOrder);
  const [upUp, upDown, downDown] = kinds.map(({ coefficients }) => coefficients.slice(part * size, (part + 1) * size));
  return { enOrder, eeOrder, coefficients: [upUp, upDown, downDown] };
}

export function buildJastrow(
  document: TermsDocument,
  nuclei: readonly Nucleus[],
  warnings: Warnings,
): PolynomialJastrow {
  if (document.refusals.length > 0) throw document.refusals[0];
  if (document.truncation < 2)
    throw new InputError(document.at, "a Jastrow truncation order of at least 2", String(document.truncation));
  const expand = (term: TermLayout) => expandTerm(document, term, nuclei, warnings);
  return {
    truncation: document.truncation,
    u: expand(U).map(byPair).at(0),
    chi: expand(CHI).map(bySpin),
    f: expand(F).map((set) => ({ nuclei: set.nuclei, cutoff: set.kinds[0].cutoff, polynomial: triple(set, 0) })),
  };
}

function fadeRadiiOf(document: TermsDocument, nuclei: readonly Nucleus[]): number[] {
  const radii = nuclei.map(() => 0);
  const bySet = new Map<number, number>();
  for (const entry of document.fadeRadii) {
    const { at, nucleus, set, value } = entry;
    requireRange(at, nucleus, "a nucleus", 1, nuclei.length);
    if (radii[nucleus - 1] > 0) throw new InputError(at, "each nucleus once", `nucleus ${nucleus} again`);
    if (nuclei[nucleus - 1].pseudopotential)
      throw new InputError(at, "an all-electron nucleus", `the pseudo-atom ${nucleus}`);
    if ((bySet.get(set) ?? value) !== value) throw new InputError(at, `one cutoff for set ${set}`, "two");
    bySet.set(set, value);
    radii[nucleus - 1] = lengthOf(entry);
  }
  const missing = nuclei.findIndex((nucleus, index) => isBare(nucleus) && radii[index] === 0);
  if (missing >= 0)
    throw new UnsupportedInput(
      document.at,
      `AE CUTOFFS for the all-electron nucleus ${missing + 1}`,
      "none",
      NO_DEFAULT,
    );
  return radii;
}

export function buildBackflow(document: TermsDocument, nuclei: readonly Nucleus[], warnings: Warnings): Backflow {
  if (document.refusals.length > 0) throw document.refusals[0];
  const expand = (term: TermLayout) => expandTerm(document, term, nuclei, warnings);
  return {
    truncation: document.truncation,
    eta: expand(ETA).map(byPair).at(0),
    mu: expand(MU).map(bySpin),
    phi: expand(PHI).map((set) => ({
      nuclei: set.nuclei,
      cutoff: set.kinds[0].cutoff,
      phi: triple(set, 0),
      theta: triple(set, 1),
    })),
    fadeRadii: fadeRadiiOf(document, nuclei),
  };
}
