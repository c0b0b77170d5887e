import { InputError, type Position, UnsupportedInput } from "../../src/errors.js";
import { type Integrals, integralIndex, pairCount, pairIndex, zeroIntegrals } from "../../src/orbitals/integrals.js";
import type { Folder } from "../text/folder.js";
import { parseReal, tryReal } from "../text/numbers.js";
import { Scanner } from "../text/scanner.js";
import { streamText } from "../text/stream.js";
import { type Line, quote, Warnings, words } from "../text/text-file.js";
import { type Header, parseHeader } from "./header.js";

export interface Fcidump {
  readonly format: "fcidump";
  readonly file: string;
  readonly header: Header;
  readonly integrals: Integrals;
  /** From the lines `ε p 0 0 0`, by orbital. They are no part of H. */
  readonly orbitalEnergies: ReadonlyMap<number, number>;
  /** Lines that give a value again. */
  readonly repeats: number;
  readonly warnings: Warnings;
}

/** Relative to max(1, |value|): repeats that differ by more than the first are noted, by more than the second refused. */
const [REPEAT_ROUNDING, REPEAT_CONFLICT] = [1e-10, 1e-7];

/** Values that are assigned, never added up: a file may give each in any of its equal orders, and more than once. */
class Slots {
  readonly given: Uint8Array;

  constructor(
    readonly what: string,
    readonly values: Float64Array,
  ) {
    this.given = new Uint8Array(values.length);
  }
}

const CONFLICT_ADVICE =
  "Unrestricted integrals, complex orbitals and the physicists' order ⟨pq|rs⟩ look like this. None of them is read.";

class Body {
  private readonly integrals: Integrals;
  private readonly two: Slots;
  private readonly one: Slots;
  private readonly energies: Slots;
  private readonly core = new Slots("the core energy", new Float64Array(1));
  /** By the file's numbers, which start at 1. */
  private readonly isUsed: Uint8Array;
  private repeats = 0;

  constructor(
    private readonly scanner: Scanner,
    private readonly header: Header,
    private readonly warnings: Warnings,
  ) {
    this.integrals = zeroIntegrals(header);
    this.two = new Slots("this integral in all its eight orders", this.integrals.twoElectron);
    this.one = new Slots("this integral in both its orders", new Float64Array(pairCount(header.orbitals)));
    this.energies = new Slots("this orbital energy", new Float64Array(header.orbitals));
    this.isUsed = new Uint8Array(header.orbitals + 1);
  }

  read(): Fcidump {
    const { scanner } = this;
    const row = new Float64Array(5);
    for (;;) {
      if (scanner.tryRow(row)) {
        this.assign(row);
        continue;
      }
      const line = scanner.nextLine();
      if (!line) return this.finish();
      const fields = fieldsOf(line);
      if (fields.length === 0) continue;
      row.set(fields);
      this.assign(row, line);
    }
  }

  /** @param at Default: where the scanner is. */
  private assign(row: Float64Array, at?: Position): void {
    const { orbitals } = this.header;
    for (let k = 1; k < 5; k++) {
      if (row[k] >= 0 && row[k] <= orbitals && Number.isInteger(row[k])) continue;
      const advice = row[k] > orbitals && row[k] <= 2 * orbitals ? "Spin orbitals (UHF) are not read." : "";
      throw new InputError(at ?? this.scanner.position(), `an orbital from 1 to ${orbitals}`, String(row[k]), advice);
    }
    const value = row[0];
    const p = row[1];
    const q = row[2];
    const r = row[3];
    const s = row[4];
    if (p && q && r && s) this.store(this.two, integralIndex(p - 1, q - 1, r - 1, s - 1), value, at);
    else if (p && q && !r && !s) this.store(this.one, pairIndex(p - 1, q - 1), value, at);
    else if (p && !q && !r && !s) this.store(this.energies, p - 1, value, at);
    else if (!p && !q && !r && !s) this.store(this.core, 0, value, at);
    else {
      const forms = "the indices p q r s, p q 0 0, p 0 0 0 or 0 0 0 0";
      throw new InputError(at ?? this.scanner.position(), forms, `${p} ${q} ${r} ${s}`, "Orbitals count from 1.");
    }
    if (q) this.isUsed[p] = this.isUsed[q] = this.isUsed[r] = this.isUsed[s] = 1;
  }

  private store({ what, values, given }: Slots, index: number, value: number, at?: Position): void {
    if (given[index]) {
      this.repeats++;
      const difference = Math.abs(value - values[index]) / Math.max(1, Math.abs(value));
      if (difference > REPEAT_ROUNDING) {
        at ??= this.scanner.position();
        if (difference > REPEAT_CONFLICT)
          throw new InputError(at, `one value for ${what}`, `${value} after ${values[index]}`, CONFLICT_ADVICE);
        this.warnings.add(
          at,
          `${value} repeats ${values[index]} with other last digits. The later one counts.`,
          "repeat",
        );
      }
    }
    given[index] = 1;
    values[index] = value;
  }

  private finish(): Fcidump {
    const { header, warnings, one, energies, core, repeats, isUsed } = this;
    const { file } = this.scanner;
    const { orbitals } = header;
    if (!isUsed.includes(1)) throw new InputError(this.scanner.position(), "integrals after the header", "none");
    if (!core.given[0]) {
      const missing = one.given.includes(1)
        ? "no core energy, which is"
        : "no one-electron integrals or core energy, which are";
      warnings.add({ file }, `there is ${missing} taken as 0. Programs write that last, so the file may be cut short.`);
    }
    const unused = isUsed.indexOf(0, 1);
    if (unused > 0) warnings.add({ file }, `orbital ${unused} is in no integral, so its energy is 0. Is NORB right?`);
    const oneElectron = this.integrals.oneElectron.map(
      (_, at) => one.values[pairIndex(Math.floor(at / orbitals), at % orbitals)],
    );
    const integrals = { ...this.integrals, oneElectron, coreEnergy: core.values[0] };
    const orbitalEnergies = new Map([...energies.values.entries()].filter(([p]) => energies.given[p]));
    return { format: "fcidump", file, header, integrals, orbitalEnergies, repeats, warnings };
  }
}

/** The five numbers of a line that has commas or a comment, or none if it has nothing else. */
function fieldsOf(line: Line): number[] {
  const text = line.text.replace(/[!#].*/, "").trim();
  const separated = words(text.replaceAll(",", " "));
  const isDecimalComma = /^[+-]?\d+,\d\S*(\s+\d+)+$/.test(text);
  const fields = isDecimalComma ? words(text) : separated;
  if (fields.length === 0) return [];
  if (text.startsWith("(") || (fields.length === 6 && fields.every((word) => tryReal(word) !== undefined)))
    throw new UnsupportedInput(line, "a real integral and four indices", `a complex one, ${quote(text)}`);
  if (fields.length !== 5) throw new InputError(line, "a value and four indices", quote(text));
  return fields.map((word, at) => parseReal(line, word, at === 0 ? "the integral" : "an index"));
}

export function readFcidump(folder: Folder, name: string): Fcidump {
  const scanner = new Scanner(folder.path(name), streamText(folder, name));
  try {
    const warnings = new Warnings();
    return new Body(scanner, parseHeader(scanner, warnings), warnings).read();
  } finally {
    scanner.close();
  }
}
