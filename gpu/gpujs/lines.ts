/**
 * The statements of one kernel, and its index arithmetic. gpu.js has no integer division, so indices are whole float32
 * numbers, kept as sums of multiples so that most divisions cancel before any code is written.
 */
import { sum } from "../../src/arrays.js";

/** Numbers in one value. Their indices, and the halves between them, are exact in float32. */
export const MOST_NUMBERS = 2 ** 22;
/** Up to here, a shader's division (2.5 units in the last place) cannot carry i + ½ across a multiple. */
const SAFE_DIVIDEND = 2 ** 20;

interface Term {
  readonly name: string;
  readonly factor: number;
  /** The largest value of the variable. The smallest is 0. */
  readonly most: number;
}

export interface Index {
  readonly terms: readonly Term[];
  readonly offset: number;
}

export const fixed = (offset: number): Index => ({ terms: [], offset });

/** A variable that runs from 0 to length − 1. */
export const running = (name: string, length: number): Index => ({
  terms: length > 1 ? [{ name, factor: 1, most: length - 1 }] : [],
  offset: 0,
});

/** a·factor + b */
export const combined = (a: Index, factor: number, b: Index): Index => ({
  terms: [...(factor === 0 ? [] : a.terms).map((term) => ({ ...term, factor: term.factor * factor })), ...b.terms],
  offset: a.offset * factor + b.offset,
});

export const flattened = (place: readonly Index[], shape: readonly number[]): Index =>
  place.reduce((flat, index, axis) => combined(flat, shape[axis], index), fixed(0));

export const largestOf = ({ terms, offset }: Index): number =>
  offset + sum(terms.map(({ factor, most }) => factor * most));

export function textOf({ terms, offset }: Index): string {
  const parts = terms.map(({ name, factor }) => (factor === 1 ? name : `${name} * ${factor}`));
  return [...parts, ...(offset > 0 || parts.length === 0 ? [offset] : [])].join(" + ");
}

export class Lines {
  readonly outside: string[] = [];
  /** The statements that depend on the counter of the kernel's loop. Their variables, like it, begin with w. */
  readonly inside: string[] = [];
  private readonly names = new Map<string, string>();
  /** Remainders, by name, with the quotient and dividend that they belong to. */
  private readonly divisions = new Map<string, { quotient: string; divisor: number; dividend: Index }>();

  /** The variable that holds an expression. */
  define(expression: string): string {
    const known = this.names.get(expression);
    if (known) return known;
    const isInside = /\bw\d/.test(expression);
    const name = `${isInside ? "w" : "v"}${this.names.size + 1}`;
    (isInside ? this.inside : this.outside).push(`const ${name} = ${expression};`);
    this.names.set(expression, name);
    return name;
  }

  /** The index on each axis. */
  split(flat: Index, shape: readonly number[]): Index[] {
    const place = shape.map(() => fixed(0));
    let rest = this.rejoined(flat);
    for (let axis = shape.length - 1; axis > 0; axis--) [rest, place[axis]] = this.divide(rest, shape[axis]);
    return shape.length > 0 ? place.with(0, rest) : place;
  }

  /** Puts dividends back for quotient·divisor + remainder. */
  rejoined(index: Index): Index {
    for (const remainder of index.terms) {
      const division = this.divisions.get(remainder.name);
      const quotient = index.terms.find(
        ({ name, factor }) => name === division?.quotient && factor === remainder.factor * division.divisor,
      );
      if (!division || !quotient) continue;
      const terms = index.terms.filter((term) => term !== remainder && term !== quotient);
      return this.rejoined(combined(division.dividend, remainder.factor, { ...index, terms }));
    }
    return index;
  }

  private divide({ terms, offset }: Index, divisor: number): [Index, Index] {
    const multiples = terms.filter(({ factor }) => factor % divisor === 0);
    const whole = {
      terms: multiples.map((term) => ({ ...term, factor: term.factor / divisor })),
      offset: Math.floor(offset / divisor),
    };
    const dividend = { terms: terms.filter((term) => !multiples.includes(term)), offset: offset % divisor };
    const [most, text] = [largestOf(dividend), textOf(dividend)];
    if (most < divisor) return [whole, dividend];
    let quotient = this.define(`Math.floor((${text} + 0.5) / ${divisor})`);
    if (most > SAFE_DIVIDEND) {
      const left = this.define(`${text} - ${quotient} * ${divisor}`);
      quotient = this.define(`${left} < 0 ? ${quotient} - 1 : (${left} < ${divisor} ? ${quotient} : ${quotient} + 1)`);
    }
    const remainder = this.define(`${text} - ${quotient} * ${divisor}`);
    this.divisions.set(remainder, { quotient, divisor, dividend });
    return [combined(running(quotient, Math.floor(most / divisor) + 1), 1, whole), running(remainder, divisor)];
  }
}
