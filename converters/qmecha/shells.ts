/** Shell records, and QMeCha's normalisation of them. */
import { range } from "../../src/arrays.js";
import { describePosition, InputError, RequestError } from "../../src/errors.js";
import type { Primitive, RadialForm, Shell } from "../../src/molecule/basis.js";
import { factorial } from "../../src/molecule/harmonics.js";
import { gaussianNormaliser } from "../../src/molecule/shells.js";
import { type Line, quote } from "../text/text-file.js";
import type { Records } from "./records.js";

export const SHELL_LETTERS = "SPDFG";
export const FORM_LETTERS: Record<RadialForm, string> = { gaussian: "G", slater: "S", pade: "M", cuspless: "E" };

/** A shell, or one component of it, with the file's own coefficients. */
export interface ShellRecord {
  readonly at: Line;
  readonly l: number;
  readonly primitives: readonly Primitive[];
}

/** Table IV.2 of the manual. */
const PADE_NORMALISERS = [1.126467421, 0.57660995, 0.196581141, 0.050275655, 0.010280772];

/** What QMeCha multiplies a primitive of an orbital by. NaN where it has no value. */
export function normaliser(l: number, { form, power, exponent }: Primitive): number {
  const k = l + power;
  if (form === "gaussian") return gaussianNormaliser(k, exponent);
  const scale = exponent ** (k + 1.5);
  if (form === "slater") return scale * Math.sqrt(2 ** (2 * k + 3) / factorial(2 * k + 2));
  if (form === "pade") return scale * (PADE_NORMALISERS.at(k) ?? NaN);
  // Eq. IV.61 of the manual, and a further 2^(k(k − 1)/2) that the program has.
  return scale * Math.sqrt((2 * k + 3) / ((2 * k + 7) * factorial(2 * k + 4))) * 2 ** (k + 2.5 + (k * (k - 1)) / 2);
}

export function readShells(records: Records, count: number): ShellRecord[] {
  return range(count).map(() => {
    const head = records.row("a shell's letter and its number of primitives");
    const l = head.words[0]?.length === 1 ? SHELL_LETTERS.indexOf(head.words[0].toUpperCase()) : -1;
    if (l < 0) throw new InputError(head.at, "a shell S, P, D, F or G", quote(head.at.text.trim()));
    const primitives = records.rows(head.integer(1, 1), "a primitive: exponent, coefficient, code").map((row) => {
      const [exponent, coefficient, code] = [row.positive(0), row.real(1), row.words.at(2)?.toUpperCase() ?? ""];
      const form = (Object.keys(FORM_LETTERS) as RadialForm[]).find((name) => FORM_LETTERS[name] === code[1]);
      if (!form || !/^[1-9].$/.test(code)) throw new InputError(row.at, "a code nG, nS, nM or nE", quote(code));
      return { form, power: Number(code[0]) - 1, exponent, coefficient };
    });
    return { at: head.at, l, primitives };
  });
}

/** One record for each m, as in the saved files. */
export const componentsOf = (shells: readonly ShellRecord[]): ShellRecord[] =>
  shells.flatMap((shell) => range(2 * shell.l + 1).map(() => shell));

/** A basis of the model, with the place in it of each of QMeCha's functions. */
export interface MappedBasis {
  readonly shells: readonly Shell[];
  readonly size: number;
  readonly places: readonly number[];
}

function normalised({ at, l, primitives }: ShellRecord): Primitive[] {
  return primitives.map((primitive) => {
    const coefficient = primitive.coefficient * normaliser(l, primitive);
    if (Number.isFinite(coefficient)) return { ...primitive, coefficient };
    throw new RequestError(`${describePosition(at)}: QMeCha's normalisation of this shell is not known.`);
  });
}

/** Components of one shell that differ become separate shells, each of which is used in part. */
export function mapBasis(byCentre: readonly (readonly ShellRecord[])[], normalise: boolean): MappedBasis {
  const shells: Shell[] = [];
  const places: number[] = [];
  let size = 0;
  byCentre.forEach((components, centre) => {
    for (let first = 0; first < components.length; first += 2 * components[first].l + 1) {
      const { l } = components[first];
      const offsets = new Map<string, number>();
      components.slice(first, first + 2 * l + 1).forEach((component, m) => {
        const key = JSON.stringify(component.primitives);
        const offset = offsets.get(key) ?? size;
        if (offset === size) {
          shells.push({ centre, l, primitives: normalise ? normalised(component) : component.primitives });
          offsets.set(key, offset);
          size += 2 * l + 1;
        }
        places.push(offset + m);
      });
    }
  });
  return { shells, size, places };
}
