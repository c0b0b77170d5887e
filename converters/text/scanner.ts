/** Reads lines and long runs of Fortran numbers from a stream of bytes. */
import { InputError, type Position } from "../../src/errors.js";
import { parseReal, tryReal } from "./numbers.js";
import type { ByteStream } from "./stream.js";
import { decodeText, type Line, quote } from "./text-file.js";

const [TAB, LF, CR, SPACE, OPEN, CLOSE, PLUS, COMMA, MINUS, POINT, ZERO] = Buffer.from("\t\n\r ()+,-.0");
const [LETTER_D, LETTER_E, LETTER_Q] = Buffer.from("deq");
const LOWER_CASE = 0x20;
/** More than any number takes. */
const LOOKAHEAD = 256;
const MAX_LINE_BYTES = 1 << 20;
/** These are exact, so one product or quotient with an exact mantissa is correctly rounded. */
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

const isDigit = (byte: number) => byte >= ZERO && byte <= ZERO + 9;
const isSign = (byte: number) => byte === PLUS || byte === MINUS;

export class Scanner {
  private readonly chunks: Iterator<Uint8Array>;
  private readonly maxBytes: number;
  /** Holds unread bytes from `at` to `end`, and then a zero that stops every loop. */
  private bytes = Buffer.alloc(1);
  private at = 0;
  private end = 0;
  private exhausted = false;
  private line = 1;

  constructor(
    readonly file: string,
    { chunks, maxBytes }: ByteStream,
  ) {
    this.chunks = chunks[Symbol.iterator]();
    this.maxBytes = maxBytes;
  }

  close(): void {
    this.chunks.return?.();
  }

  /** The line that is read next, or the last one. */
  position(): Position {
    this.fill(1);
    const beyond = this.at === this.end && [LF, CR].includes(this.bytes[this.at - 1]);
    return { file: this.file, line: this.line - Number(beyond) };
  }

  /** The rest of the current line. Undefined at the end of the file. */
  nextLine(): Line | undefined {
    let length = 0;
    for (; ; length++) {
      this.fill(length + LOOKAHEAD);
      if (this.at + length === this.end || this.endsLine(this.at + length)) break;
      if (length > MAX_LINE_BYTES) throw new InputError(this.position(), "a line of text", "one of over 1 MiB");
    }
    if (this.at === this.end) return undefined;
    const raw = this.bytes.subarray(this.at, this.at + length);
    const line = { file: this.file, line: this.line, text: decodeText(this.file, raw).replace(/\r+$/, "") };
    this.at += length;
    if (this.at < this.end) [this.at, this.line] = [this.at + 1, this.line + 1];
    return line;
  }

  /** Whether the next value is written as (re,im). */
  atComplex(): boolean {
    return this.skipBlanks() === OPEN;
  }

  /** Reads `count` values from any number of lines, the last of which must end with them. Complex ones take two. */
  numbers(count: number, what: string, complex = false): Float64Array {
    const values = this.allocate(complex ? 2 * count : count, what);
    let [width, previousWidth] = [0, 0];
    for (let index = 0; index < count; index++) {
      let whole;
      if (complex) {
        whole =
          this.take(OPEN) &&
          this.number(values, 2 * index) > 0 &&
          this.take(COMMA) &&
          this.number(values, 2 * index + 1) > 0 &&
          this.take(CLOSE);
      } else {
        previousWidth = width;
        width = this.number(values, index);
        whole = width > 0;
      }
      if (!whole) this.fail(count, index, what);
    }
    if (this.at === this.end && width < previousWidth) {
      throw new InputError(this.position(), `the last of ${count} ${what}`, "a file that ends inside a number");
    }
    const rest = count > 0 ? this.nextLine() : undefined;
    if (rest && /^,\d/.test(rest.text)) parseReal(rest, `0${rest.text.split(/\s/)[0]}`, `the last of the ${what}`);
    if (rest?.text.trim()) throw new InputError(rest, `only ${count} ${what}`, `more: ${quote(rest.text.trim())}`);
    return values;
  }

  /**
   * Reads the next line that is not blank, if it is short and holds just as many numbers as `values`, with blanks between
   * them. `position` is then still on it. Any other line is left for `nextLine`. Allocates nothing.
   */
  tryRow(values: Float64Array): boolean {
    this.skipBlanks();
    // With this much in hand, no refill moves the bytes before the line ends.
    this.fill(2 * LOOKAHEAD);
    const { bytes, at: start } = this;
    let end = start;
    while (end < this.end && bytes[end] !== LF && bytes[end] !== CR) end++;
    if (end - start >= LOOKAHEAD) return false;
    while (end > start && (bytes[end - 1] === SPACE || bytes[end - 1] === TAB)) end--;
    let count = 0;
    while (count < values.length && this.at < end && this.number(values, count) > 0 && bytes[this.at] <= SPACE) count++;
    if (count === values.length && this.at === end) return true;
    this.at = start;
    return false;
  }

  /** A count that the file cannot hold gets less room, and fails where the data end. */
  private allocate(count: number, what: string): Float64Array {
    try {
      return new Float64Array(Math.min(count, Math.ceil(this.maxBytes / 2)));
    } catch {
      throw new InputError(this.position(), `no more ${what} than memory holds`, `a count of ${count}`);
    }
  }

  private fail(count: number, index: number, what: string): never {
    const at = this.position();
    const text =
      this.at === this.end ? undefined : this.bytes.toString("utf8", this.at, this.end).split(/[\r\n]/, 1)[0];
    if (text === undefined) throw new InputError(at, `${count} ${what}`, `the end of the file after ${index}`);
    if (/^\s*\S*\*\*/.test(text)) parseReal(at, "***", `one of the ${what}`);
    if (/^([*−]|[+-]?(nan|inf)|[+-]?\d*,\d)/i.test(text.trim()))
      parseReal(at, text.trim().split(/\s/)[0], `one of the ${what}`);
    throw new InputError(at, `${count} ${what}`, `${quote(text)} after ${index}`);
  }

  private fill(wanted: number): void {
    while (this.end - this.at < wanted && !this.exhausted) {
      const next = this.chunks.next();
      if (next.done) {
        this.exhausted = true;
        return;
      }
      // One byte that was read stays, for `position`.
      const from = Math.max(this.at - 1, 0);
      const kept = this.end - from;
      const size = kept + next.value.length;
      const target = size < this.bytes.length ? this.bytes : Buffer.alloc(size + 2 * LOOKAHEAD);
      this.bytes.copy(target, 0, from, this.end);
      target.set(next.value, kept);
      target[size] = 0;
      [this.bytes, this.at, this.end] = [target, this.at - from, size];
    }
  }

  /** A carriage return ends a line unless it leads up to a line feed. */
  private endsLine(at: number): boolean {
    if (this.bytes[at] !== CR) return this.bytes[at] === LF;
    while (this.bytes[at] === CR) at++;
    return this.bytes[at] !== LF;
  }

  /** Moves to the next byte that is not white space, and returns it. */
  private skipBlanks(): number {
    for (; ; this.at++) {
      if (this.end - this.at < LOOKAHEAD) this.fill(LOOKAHEAD);
      const byte = this.bytes[this.at];
      if (byte === SPACE || byte === TAB) continue;
      if (byte !== LF && byte !== CR) return byte;
      if (this.endsLine(this.at)) this.line++;
    }
  }

  private take(byte: number): boolean {
    if (this.skipBlanks() !== byte) return false;
    this.at++;
    return true;
  }

  /** Stores the next number, and returns its width without the sign: 0 if there is none. A sign may follow at once. */
  private number(values: Float64Array, index: number): number {
    const first = this.skipBlanks();
    const { bytes } = this;
    const start = isSign(first) ? this.at + 1 : this.at;
    let at = start;
    let mantissa = 0;
    let power = 0;
    for (; isDigit(bytes[at]); at++) mantissa = 10 * mantissa + (bytes[at] - ZERO);
    const pointed = bytes[at] === POINT;
    if (pointed) for (at++; isDigit(bytes[at]); at++, power--) mantissa = 10 * mantissa + (bytes[at] - ZERO);
    if (at - start === Number(pointed)) return 0;
    const letter = bytes[at] | LOWER_CASE;
    const lettered = letter === LETTER_E || letter === LETTER_D || letter === LETTER_Q;
    if (lettered || (pointed && isSign(bytes[at]) && this.atBareExponent(at))) {
      if (lettered) at++;
      const sign = bytes[at] === MINUS ? -1 : 1;
      if (isSign(bytes[at])) at++;
      if (!isDigit(bytes[at])) return 0;
      let exponent = 0;
      for (; isDigit(bytes[at]); at++) exponent = 10 * exponent + (bytes[at] - ZERO);
      power += sign * exponent;
    }
    const next = bytes[at];
    if (next > SPACE && !isSign(next) && next !== COMMA && next !== CLOSE) return 0;
    let value;
    if (mantissa <= Number.MAX_SAFE_INTEGER && Math.abs(power) < POWERS_OF_TEN.length) {
      value = power < 0 ? mantissa / POWERS_OF_TEN[-power] : mantissa * POWERS_OF_TEN[power];
    } else {
      const word = bytes.toString("latin1", start, at);
      value = Number(word);
      if (!Number.isFinite(value)) value = tryReal(word);
      if (value === undefined) return 0;
    }
    values[index] = first === MINUS ? -value : value;
    this.at = at;
    return at - start;
  }

  /** Whether the sign starts an exponent of three digits without its letter, and not the next number. */
  private atBareExponent(sign: number): boolean {
    return /^.\d{3}(?![\d.])/.test(this.bytes.toString("latin1", sign, sign + 5));
  }
}
