/** A model as correlation.data. Each set takes the first settings under which reading it back gives the model. */
import { RequestError, requireInteger } from "../../../src/errors.js";
import { isBare, type Nucleus } from "../../../src/molecule/basis.js";
import { agree, tripleIndex, triplePowers, tripleSize } from "../../../src/molecule/constraints.js";
import type {
  Backflow,
  CutPolynomial,
  PolynomialJastrow,
  TriplePolynomial,
} from "../../../src/molecule/correlation.js";
import type { Molecule } from "../../../src/molecule/model.js";
import { formatReal } from "../../text/numbers.js";
import { joinLines } from "../../text/text-file.js";
import { formatMdet } from "./mdet.js";
import {
  CHI,
  ETA,
  F,
  layOut,
  MAX_RADIAL_ORDER,
  MAX_TRIPLE_ORDER,
  MAX_TRUNCATION,
  MU,
  NO_SETTINGS,
  PHI,
  type Settings,
  type Shape,
  type TermLayout,
  U,
} from "./terms.js";

/** One set of a term, padded to common orders. */
interface ModelSet {
  readonly nuclei: readonly number[];
  readonly orders: Partial<Settings>;
  readonly kinds: readonly CutPolynomial[];
}

const OPTIMISABLE = "Optimizable (0=NO; 1=YES)";

export const block = (name: string, lines: readonly string[]): string[] => [` START ${name}`, ...lines, ` END ${name}`];
export const field = (label: string, value: string | number): string[] => [` ${label}`, `   ${value}`];
const parameter = (value: number, flag: number, name?: string): string =>
  `${formatReal(value)}           ${flag}${name ? `       ! ${name}` : ""}`;

export const cutoffLines = (cutoff: number): string[] => [
  ` Cutoff (a.u.)     ;  ${OPTIMISABLE}`,
  parameter(cutoff, 1),
  ` Parameter values  ;  ${OPTIMISABLE}`,
];

/** The lines of a set before its cutoff. */
export function setHead(term: TermLayout, nuclei: readonly number[], settings: Settings): string[] {
  const atoms = [
    ...field("Number of atoms in set", nuclei.length),
    ...field(
      nuclei.length > 1 ? "Labels of the atoms in this set" : "Label of the atom in this set",
      nuclei.map((index) => index + 1).join(" "),
    ),
  ];
  return [
    ...(term.hasHarmonic ? field("Spherical harmonic l,m", "0 0") : []),
    ...(term.hasAtoms ? atoms : []),
    ...term.fields.flatMap(([key, label]) => field(label, settings[key])),
  ];
}

export function termBlock(term: TermLayout, bodies: readonly (readonly string[])[]): string[] {
  if (bodies.length === 0) return [];
  if (!term.hasSets) return block(term.name, bodies[0]);
  const head = term.hasAtoms
    ? field("Number of sets ; labelling (1->atom in s. cell; 2->atom in p. cell; 3->species)", `${bodies.length} 1`)
    : field("Number of sets", bodies.length);
  return block(term.name, [...head, ...bodies.flatMap((body, at) => block(`SET ${at + 1}`, body))]);
}

export const FILE_HEAD = [...block("HEADER", [" Written by qmcbridge."]), "", ...block("VERSION", ["   1"])];

function radialSet(nuclei: readonly number[], polynomials: readonly CutPolynomial[]): ModelSet {
  const order = Math.max(2, ...polynomials.map(({ coefficients }) => coefficients.length - 1));
  requireInteger("An expansion order", order, 1, MAX_RADIAL_ORDER);
  const kinds = polynomials.map(({ cutoff, coefficients }) => ({
    cutoff,
    coefficients: Float64Array.from({ length: order + 1 }, (_, power) => coefficients.at(power) ?? 0),
  }));
  return { nuclei, orders: { order }, kinds };
}

function tripleSet(nuclei: readonly number[], cutoff: number, parts: readonly TriplePolynomial[]): ModelSet {
  const [enOrder, eeOrder] = (["enOrder", "eeOrder"] as const).map((key) =>
    requireInteger("A three-body order", Math.max(1, ...parts.map((part) => part[key])), 1, MAX_TRIPLE_ORDER),
  );
  const size = tripleSize(enOrder, eeOrder);
  const kinds = [0, 1, 2].map((kind) => {
    const coefficients = new Float64Array(parts.length * size);
    parts.forEach((part, at) => {
      for (const [index, value] of part.coefficients[kind].entries())
        coefficients[at * size + tripleIndex(enOrder, ...triplePowers(part.enOrder, index))] = value;
    });
    return { cutoff, coefficients };
  });
  return { nuclei, orders: { enOrder, eeOrder }, kinds };
}

/** The cutoff and parameter lines, or undefined if the shape cannot hold the set. */
function tryShape(term: TermLayout, shape: Shape, { kinds }: ModelSet, number: number): string[] | undefined {
  const shared = kinds.every(({ cutoff }) => cutoff === kinds[0].cutoff);
  const cutoffs = kinds.slice(0, shared ? 1 : shape.spin + 1).map(({ cutoff }) => cutoff);
  const layouts = layOut(term, shape, cutoffs);
  const lists = layouts.map(({ free }, kind) => free.map((index) => kinds[kind].coefficients[index]));
  const holds = layouts.every(
    (layout, kind) =>
      layout.cutoff === kinds[kind].cutoff &&
      agree(layout.constraints, kinds[kind].coefficients, layout.complete(lists[layout.spinSet])),
  );
  if (!holds) return undefined;
  const head =
    term === ETA
      ? [
          " Cut-off radii ;      Optimizable (0=NO; 1=YES; 2=YES BUT NO SPIN-DEP)",
          ...cutoffs.map((cutoff, at) => parameter(cutoff, shared && shape.spin > 0 ? 2 : 1, `L_${at + 1}`)),
          ` Parameter ;          ${OPTIMISABLE}`,
        ]
      : cutoffLines(cutoffs[0]);
  const values = layouts
    .slice(0, shape.spin + 1)
    .flatMap(({ free }, kind) =>
      free.map((index, at) => parameter(lists[kind][at], 1, term.comment(shape, index, kind + 1, number))),
    );
  return [...head, ...values];
}

/** The cusp flags to try, best first. */
function cuspChoices(term: TermLayout, members: readonly Nucleus[]): number[] {
  if (!members.every(isBare)) return [0];
  if (term === MU || term === PHI) return [1, 0];
  return term === CHI && members.every(({ charge }) => charge === members[0].charge) ? [0, 1] : [0];
}

function formatSet(term: TermLayout, set: ModelSet, number: number, truncation: number, nuclei: readonly Nucleus[]) {
  const refusal = (reason: string) =>
    new RequestError(`correlation.data cannot hold set ${number} of the ${term.name}: ${reason}.`);
  const { cutoff } = set.kinds[0];
  if (!set.kinds.every((kind) => kind.cutoff > 0 && [kind.cutoff, ...kind.coefficients].every(Number.isFinite)))
    throw refusal("it needs positive cutoffs and finite coefficients");
  if (term !== ETA && set.kinds.some((kind) => kind.cutoff !== cutoff))
    throw refusal("its cutoff differs between the spins");
  const members = set.nuclei.map((index) => nuclei[index]);
  const charge = members.at(0)?.charge ?? 0;
  // One list for u hides two cusps. The manual advises against it, and PyCasino gives all pairs the same cusp.
  const leastSpin = term === U ? 1 : 0;
  for (const cusp of cuspChoices(term, members))
    for (let spin = leastSpin; spin < term.kinds; spin++) {
      const shape = { ...NO_SETTINGS, ...set.orders, spin, cusp, truncation, charge };
      const parameters = tryShape(term, shape, set, number);
      if (parameters) return [...setHead(term, set.nuclei, shape), ...parameters];
    }
  throw refusal("its coefficients break CASINO's cusp or symmetry conditions");
}

function formatTerm(term: TermLayout, all: readonly ModelSet[], truncation: number, nuclei: readonly Nucleus[]) {
  const sets = all.filter((set) => !term.hasAtoms || set.nuclei.length > 0);

  const members = sets.flatMap((set) => set.nuclei);
  if (new Set(members.filter((index) => index in nuclei)).size < members.length)
    throw new RequestError(`correlation.data cannot hold the ${term.name}: a nucleus is unknown or in two sets.`);
  return termBlock(
    term,
    sets.map((set, at) => formatSet(term, set, at + 1, truncation, nuclei)),
  );
}

const TITLE = [" Title", " No title given."];

function formatJastrow({ truncation, u, chi, f }: PolynomialJastrow, nuclei: readonly Nucleus[]): string[] {
  requireInteger("The Jastrow truncation order", truncation, 2, MAX_TRUNCATION);
  const chiSets = chi.map((set) => radialSet(set.nuclei, set.spins));
  const fSets = f.map((set) => tripleSet(set.nuclei, set.cutoff, [set.polynomial]));
  return block("JASTROW", [
    ...TITLE,
    ...field("Truncation order C", truncation),
    ...formatTerm(U, u ? [radialSet([], u)] : [], truncation, nuclei),
    ...formatTerm(CHI, chiSets, truncation, nuclei),
    ...formatTerm(F, fSets, truncation, nuclei),
  ]);
}

function formatFadeRadii(radii: readonly number[], nuclei: readonly Nucleus[]): string[] {
  const sets = [...new Set(radii.filter((radius) => radius > 0))];
  const lines = nuclei.flatMap((nucleus, index) => {
    const radius = radii.at(index) ?? 0;
    if (radius > 0 ? nucleus.pseudopotential : isBare(nucleus)) {
      const rule = "CASINO fades backflow out at every all-electron nucleus, and at no pseudo-atom";
      throw new RequestError(`The AE CUTOFFS cannot hold nucleus ${index + 1}: ${rule}.`);
    }
    return radius > 0 ? [`  ${index + 1}         ${sets.indexOf(radius) + 1} ${parameter(radius, 0)}`] : [];
  });
  return lines.length > 0
    ? block("AE CUTOFFS", [` Nucleus ; Set ; Cutoff length     ;  ${OPTIMISABLE}`, ...lines])
    : [];
}

function formatBackflow({ truncation, eta, mu, phi, fadeRadii }: Backflow, nuclei: readonly Nucleus[]): string[] {
  requireInteger("The backflow truncation order", truncation, 0, MAX_TRUNCATION);
  const muSets = mu.map((set) => radialSet(set.nuclei, set.spins));
  const phiSets = phi.map((set) => tripleSet(set.nuclei, set.cutoff, [set.phi, set.theta]));
  return block("BACKFLOW", [
    ...TITLE,
    ...field("Truncation order", truncation),
    ...formatTerm(ETA, eta ? [radialSet([], eta)] : [], truncation, nuclei),
    ...formatTerm(MU, muSets, truncation, nuclei),
    ...formatTerm(PHI, phiSets, truncation, nuclei),
    ...formatFadeRadii(fadeRadii, nuclei),
  ]);
}

/** Undefined for a bare ground-state determinant, which needs no such file. */
export function formatCorrelation(molecule: Molecule): string | undefined {
  const { jastrow, backflow, nuclei } = molecule;
  const blocks = [
    jastrow ? formatJastrow(jastrow, nuclei) : [],
    backflow ? formatBackflow(backflow, nuclei) : [],
    formatMdet(molecule),
  ].filter((lines) => lines.length > 0);
  if (blocks.length === 0) return undefined;
  return [FILE_HEAD, ...blocks].map(joinLines).join("\n");
}
