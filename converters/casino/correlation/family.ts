/** The optimisable parameters of correlation.data. */
import { entry, sum } from "../../../src/arrays.js";
import type { Molecule } from "../../../src/molecule/model.js";
import { type FileFamily, fileFamily, type Knob } from "../../text/knobs.js";
import { formatReal } from "../../text/numbers.js";
import { joinLines, type TextFile, textFile, Warnings } from "../../text/text-file.js";
import type { CorrelationContext } from "./context.js";
import { type CorrelationFile, parseCorrelation } from "./correlation-file.js";
import type { MdetDocument } from "./mdet.js";
import type { Parameter, TermsDocument, TermSet } from "./term-reader.js";
import { F, layOut, type TermLayout } from "./terms.js";

export const CORRELATION = "correlation.data";
/** A determinant that is absent has no share by which its derivative could be found. */
const LEAST_COEFFICIENT = 1e-9;

/** The free coefficients of a set in their order, each with its spin set and its degree in lengths. */
function slotsOf(term: TermLayout, { settings }: TermSet, truncation: number, number: number) {
  const shape = { ...settings, truncation, charge: 0 };
  return layOut(term, shape, [2])
    .slice(0, settings.spin + 1)
    .flatMap(({ free, constraints }, spinSet) =>
      free.map((index) => ({
        spinSet,
        degree: Math.log2(constraints.scales[index]),
        name: term.comment(shape, index, spinSet + 1, number + 1),
      })),
    );
}

const setsOf = (document: TermsDocument | undefined) =>
  [...(document?.sets ?? [])].flatMap(([term, sets]) =>
    sets.map((set, number) => ({ term, set, slots: slotsOf(term, set, document?.truncation ?? 0, number) })),
  );

/** CASINO takes unlisted parameters as optimisable zeros. This lists them. */
function completed(text: TextFile, { document }: CorrelationFile): TextFile {
  const lines = text.lines.map((line) => [line.text]);
  for (const { set, slots } of [...setsOf(document.jastrow), ...setsOf(document.backflow)]) {
    const missing = slots
      .slice(set.parameters.length)
      .map(({ name }) => `${formatReal(0)}           1       ! ${name}`);
    lines[set.end.line - 1].unshift(...missing);
  }
  return textFile(text.file, joinLines(lines.flat()));
}

const cellOf = ({ at }: Pick<Parameter, "at">, column = 0) => ({ name: CORRELATION, line: at.line ?? 0, column });

const lengthKnob = (group: string, lengths: readonly Parameter[], column = 0): Knob => ({
  group: `${group} cutoff`,
  dependence: "other",
  nonlinear: true,
  cells: lengths.map((length) => ({ ...cellOf(length, column), value: (_, own) => length.value * Math.exp(own) })),
});

/** A coefficient is counted in units of its cutoff, so that a change of that stretches the function and keeps its size. */
function termKnobs(group: "jastrow" | "backflow", document: TermsDocument | undefined): Knob[] {
  const knobs: Knob[] = [];
  for (const { term, set, slots } of setsOf(document)) {
    const { cutoffs, parameters } = set;
    const shared = cutoffs.some(({ flag }) => flag === 2) ? lengthKnob(group, cutoffs) : undefined;
    const stretches = cutoffs.map((cutoff) => shared ?? (cutoff.flag === 1 ? lengthKnob(group, [cutoff]) : undefined));
    knobs.push(...new Set(stretches.filter((knob) => knob !== undefined)));
    const envelope = group === "jastrow" ? (document?.truncation ?? 0) * (term === F ? 2 : 1) : 0;
    parameters.forEach((parameter, at) => {
      const which = slots[at].spinSet < cutoffs.length ? slots[at].spinSet : 0;
      const [power, stretch] = [slots[at].degree + envelope, stretches[which]];
      const value = (valueOf: (knob: Knob) => number, own: number) =>
        (parameter.value + own / cutoffs[which].value ** power) * Math.exp(stretch ? -power * valueOf(stretch) : 0);
      if (parameter.flag === 1)
        knobs.push({
          group,
          dependence: group === "jastrow" ? "linear" : "other",
          cells: [{ ...cellOf(parameter), value }],
        });
    });
  }
  const fading = new Map<number, Parameter[]>();
  for (const radius of document?.fadeRadii ?? []) entry(fading, radius.set, () => []).push(radius);
  const free = [...fading.values()].filter((radii) => radii.every(({ flag }) => flag === 1));
  return [...knobs, ...free.map((radii) => lengthKnob(group, radii, 2))];
}

/** Coefficients of one label keep their ratios. Those written as ratios follow of themselves. */
function determinantKnobs({ coefficients }: MdetDocument, hasBackflow: boolean): Knob[] {
  const labels = new Map<number, (typeof coefficients)[number][]>();
  for (const coefficient of coefficients) entry(labels, coefficient.label, () => []).push(coefficient);
  const norm = Math.sqrt(sum(coefficients.map(({ value }) => value ** 2)));
  return [...labels.values()]
    .filter((tied) => coefficients.length > 1 && tied.every(({ flag }) => flag === 1))
    .map((tied) => {
      const largest = tied.reduce((most, { value }) => (Math.abs(value) > Math.abs(most) ? value : most), 0);
      const cells = tied
        .filter(({ isRatio }) => !isRatio)
        .map((coefficient) => ({
          ...cellOf(coefficient),
          value: (_: unknown, own: number) =>
            largest === 0 ? norm * (LEAST_COEFFICIENT + own) : coefficient.value * (1 + (norm * own) / largest),
        }));
      return { group: "determinants", dependence: hasBackflow ? "other" : "linear", cells };
    });
}

/** @param base With the Jastrow factor and backflow that are switched on. */
export function correlationFamily(given: TextFile, base: Molecule, context: CorrelationContext): FileFamily {
  const text = completed(given, parseCorrelation(given, new Warnings()));
  const { jastrow, backflow, mdet } = parseCorrelation(text, new Warnings()).document;
  const knobs = [
    ...termKnobs("jastrow", base.jastrow && jastrow),
    ...termKnobs("backflow", base.backflow && backflow),
    ...(mdet ? determinantKnobs(mdet, base.backflow !== undefined) : []),
  ];
  return fileFamily(new Map([[CORRELATION, text]]), knobs, (files) => {
    const file = parseCorrelation(textFile(text.file, files.get(CORRELATION) ?? ""), new Warnings());
    return {
      ...base,
      jastrow: base.jastrow && file.jastrow(context),
      backflow: base.backflow && file.backflow(context),
      determinants: file.determinants(context) ?? base.determinants,
    };
  });
}
