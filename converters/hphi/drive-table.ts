/** TEOneBody and TETwoBody: blocks of a `time count` line and that many rows of Trans or InterAll. */
import { countUpTo } from "../../src/dynamics/schedule.js";
import { InputError } from "../../src/errors.js";
import { asTerm, normalOrder } from "../../src/lattice/normal-order.js";
import type { LatticeSpace } from "../../src/lattice/space.js";
import { largestCoefficient, scaled, type Term } from "../../src/lattice/terms.js";
import { assemble, sourced } from "../expert/assemble.js";
import { parseTable, type Row } from "../expert/table.js";
import { parseTermRow, TERM_FILES } from "../expert/term-files.js";
import { parseInRange, parseReal } from "../text/numbers.js";
import { quote, type TextFile, type Warnings } from "../text/text-file.js";

const ROW_KINDS = { TEOneBody: "Trans", TETwoBody: "InterAll" } as const;
export type TableKeyword = keyof typeof ROW_KINDS;

/** A change between two times of more than this part of the drive's largest coupling is coarse. */
const COARSE = 0.05;
/** Differences below this part of it are rounding. */
const ROUNDING = 1e-13;

export interface Block {
  readonly time: number;
  readonly at: Row;
  /** As terms of H. */
  readonly terms: readonly Term[];
}

export function parseDriveTable(
  text: TextFile,
  keyword: TableKeyword,
  space: LatticeSpace,
  warnings: Warnings,
): Block[] {
  const { rows, count, countLine } = parseTable(text, "hphi", warnings);
  const kind = ROW_KINDS[keyword];
  const blocks: Block[] = [];
  for (let next = 0; next < rows.length;) {
    const at = rows[next++];
    if (at.words.length !== 2) throw new InputError(at, "a time and its number of rows", quote(at.text.trim()));
    if (blocks.length === count) throw new InputError(at, `${count} times, as line ${countLine.line} says`, "more");
    const time = parseReal(at, at.words[0], "a time");
    const previous = blocks.at(-1)?.time;
    if (previous !== undefined && !(time > previous))
      throw new InputError(at, `a time after ${previous}`, String(time));
    const size = parseInRange(at, at.words[1], "a number of rows", 0, 2 ** 31 - 1);
    const own = rows.slice(next, (next += size));
    if (own.length < size)
      throw new InputError(at, `${size} rows for this time`, String(own.length), "Is the file cut off?");
    const terms = own.flatMap((row) => {
      const { indices, value } = parseTermRow(row, kind, space.twoS);
      return sourced(row, TERM_FILES[kind].terms(indices, value));
    });
    blocks.push({ time, at, terms: assemble(space, terms, "hphi", warnings).map(asTerm) });
  }
  if (count === 0) throw new InputError(countLine, "at least one time", "0");
  if (blocks.length < count)
    throw new InputError(countLine, `${count} times`, String(blocks.length), "Is the file cut off?");
  return blocks;
}

function between(first: Block, second: Block, time: number): Term[] {
  const share = (time - first.time) / (second.time - first.time);
  return [...scaled(first.terms, 1 - share), ...scaled(second.terms, share)];
}

/** A table read as straight lines between its times. */
export class DriveTable {
  /** The times at which a slope changes. */
  readonly kinks: number[];
  readonly constant: boolean;
  readonly end: number;
  private readonly times: number[];

  constructor(
    private readonly blocks: readonly Block[],
    { twoS }: LatticeSpace,
    warnings: Warnings,
  ) {
    const size = blocks.reduce((most, { terms }) => Math.max(most, largestCoefficient(terms)), 0);
    const distance = (a: readonly Term[], b: readonly Term[]) =>
      largestCoefficient(normalOrder(twoS, [...a, ...scaled(b, -1)]));
    const changes = blocks.map(({ terms }, k) => (k > 0 ? distance(terms, blocks[k - 1].terms) : 0));
    const bends = (block: Block, k: number) =>
      distance(block.terms, between(blocks[k], blocks[k + 2], block.time)) > ROUNDING * size;
    this.times = blocks.map(({ time }) => time);
    this.end = this.times[blocks.length - 1];
    this.constant = changes.every((change) => change === 0);
    this.kinks = blocks
      .slice(1, -1)
      .filter(bends)
      .map(({ time }) => time);
    const worst = changes.reduce((found, change, k) => (change > changes[found] ? k : found), 0);
    if (changes[worst] > COARSE * size) {
      const change = `a coupling changes by ${Number(changes[worst].toPrecision(3))} from t = ${this.times[worst - 1]} to ${this.times[worst]}`;
      warnings.add(
        blocks[worst].at,
        `the table is coarse: ${change}. It is interpolated linearly here, while HΦ changes H in steps, so the two will differ.`,
      );
    }
  }

  termsAt(time: number): readonly Term[] {
    const { blocks } = this;
    const passed = Math.max(1, countUpTo(this.times, time));
    return passed === blocks.length ? blocks[passed - 1].terms : between(blocks[passed - 1], blocks[passed], time);
  }
}
