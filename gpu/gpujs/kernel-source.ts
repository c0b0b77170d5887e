/** Writes the gpu.js kernel for one value. Its text holds numbers and names of its own, and nothing of the user's. */
import { elementCount } from "../../src/linalg/tensor.js";
import type { Value } from "../program/expression.js";
import { type Fusion, literalOf, progressionOf } from "./fusion.js";
import { combined, fixed, flattened, type Index, largestOf, Lines, running, textOf } from "./lines.js";

const SIGNS = { add: "+", sub: "-", mul: "*", div: "/" } as const;
/** π in three parts, whose first two have exact multiples (Cody and Waite). */
const PI_PARTS = [3.140625, 9.67502593994140625e-4, 1.509957990978376e-7];

class Writer {
  readonly lines = new Lines();
  readonly reads: Value[] = [];
  private readonly known = new Map<Value, Map<string, string>>();

  constructor(
    private readonly fusion: Fusion,
    private readonly isCounter: (value: Value) => boolean,
  ) {}

  /** The statements that end the kernel. */
  finish(value: Value): string[] {
    const { lines } = this;
    const { operation, inputs, shape } = value;
    const thread = running(lines.define("Math.floor(this.thread.x + 0.5)"), elementCount(shape));
    const place = lines.split(thread, shape);
    const loop = (length: number, ...update: string[]) => [
      `for (let k = 0; k < ${length}; k++) {`,
      "const w0 = Math.floor(k + 0.5);",
      ...lines.inside,
      ...update,
      "}",
    ];
    const total = (length: number, term: () => string) =>
      length > 0 ? ["let total = 0;", ...loop(length, `total += ${term()};`), "return total;"] : ["return 0;"];
    if (operation.kind === "matmul") {
      const depth = inputs[0].shape[inputs[0].shape.length - 1];
      const factor = (side: number) => this.at(inputs[side], place.with(-1 - side, running("w0", depth)));
      return total(depth, () => `${factor(0)} * ${factor(1)}`);
    }
    if (operation.kind !== "sum" && operation.kind !== "largest" && operation.kind !== "argmax")
      return [`return ${this.compute(value, place)};`];
    const length = inputs[0].shape[operation.axis];
    const term = () => this.at(inputs[0], place.toSpliced(operation.axis, 0, running("w0", length)));
    if (operation.kind === "sum") return total(length, term);
    const candidate = term();
    return [
      "let best = 0;",
      "let place = 0;",
      ...loop(length, `if (w0 < 0.5 || ${candidate} > best) { best = ${candidate}; place = w0; }`),
      `return ${operation.kind === "largest" ? "best" : "place"};`,
    ];
  }

  /** The variable that holds one element. The place is broadcast. */
  private at(value: Value, wide: readonly Index[]): string {
    const { shape } = value;
    const place = shape.map((length, axis) => (length === 1 ? fixed(0) : wide[wide.length - shape.length + axis]));
    const literal = literalOf(value);
    if (literal !== undefined) return this.lines.define(String(Math.fround(literal)));
    const flat = textOf(this.lines.rejoined(flattened(place, shape)));
    if (this.fusion.isStored(value)) return this.read(value, flat);
    const known = this.known.get(value) ?? new Map<string, string>();
    const name = known.get(flat) ?? this.compute(value, place);
    this.known.set(value, known.set(flat, name));
    return name;
  }

  private read(value: Value, flat: string): string {
    if (!this.reads.includes(value)) this.reads.push(value);
    const name = `a${this.reads.indexOf(value)}`;
    return this.isCounter(value) ? name : this.lines.define(`${name}[${this.lines.define(flat)}]`);
  }

  private compute(value: Value, place: readonly Index[]): string {
    const { lines } = this;
    const { operation, inputs, shape } = value;
    const [first, second] = inputs;
    const operand = (k: number) => this.at(inputs[k], place);
    switch (operation.kind) {
      case "reshape":
        return this.at(first, lines.split(flattened(place, shape), first.shape));
      case "transpose":
        return this.at(
          first,
          place.map((_, axis) => place[operation.order.indexOf(axis)]),
        );
      case "take":
      case "takeAlong": {
        const { axis, kind } = operation;
        const rank = kind === "take" ? second.shape.length : 1;
        const chosen = this.lookUp(second, kind === "take" ? place.slice(axis, axis + rank) : place, first.shape[axis]);
        return this.at(first, place.toSpliced(axis, rank, chosen));
      }
      case "concat":
        return this.join(inputs, operation.axis, place);
      case "where":
        return lines.define(`${operand(0)} != 0 ? ${operand(1)} : ${operand(2)}`);
      case "less":
      case "equal": {
        const test = `${operand(0)} ${operation.kind === "less" ? "<" : "=="} ${operand(1)}`;
        return lines.define(`${test} ? ${lines.define("1")} : ${lines.define("0")}`);
      }
      case "add":
      case "sub":
      case "mul":
      case "div":
        return lines.define(`${operand(0)} ${SIGNS[operation.kind]} ${operand(1)}`);
      case "neg":
        return lines.define(`-${operand(0)}`);
      case "sin":
      case "cos":
        return this.sine(operand(0), operation.kind === "cos" ? 0.5 : 0);
      case "abs":
      case "sqrt":
      case "exp":
      case "log":
      case "floor":
      case "max":
      case "min":
        return lines.define(`Math.${operation.kind}(${inputs.map((_, k) => operand(k)).join(", ")})`);
      default:
        throw new Error(`A value of kind ${operation.kind} cannot be fused.`);
    }
  }

  private lookUp(indices: Value, place: readonly Index[], length: number): Index {
    const progression = progressionOf(indices);
    if (progression) return combined(flattened(place, indices.shape), progression.step, fixed(progression.start));
    const index = this.at(indices, place);
    return running(this.lines.define(`${index} < 0 ? ${index} + ${length} : ${index}`), length);
  }

  /** Reads every part at the nearest place that it has, and chooses. */
  private join(parts: readonly Value[], axis: number, place: readonly Index[]): string {
    const { lines } = this;
    const index = place[axis];
    let [start, result] = [0, ""];
    for (const part of parts) {
      const length = part.shape[axis];
      if (length > 0 && start + length > index.offset && start <= largestOf(index)) {
        const position = lines.define(textOf(index));
        const own = running(lines.define(`Math.min(Math.max(${position} - ${start}, 0), ${length - 1})`), length);
        const element = this.at(part, place.with(axis, own));
        result = result ? lines.define(`${position} < ${start} ? ${result} : ${element}`) : element;
      }
      start += length;
    }
    return result;
  }

  /** sin(x + π·shift). A shader's own sine may be wrong by 2⁻¹¹. */
  private sine(x: string, shift: number): string {
    const { lines } = this;
    const turns = lines.define(`Math.floor(${x} * ${1 / Math.PI} + ${0.5 + shift})`);
    const r = PI_PARTS.reduce((rest, part) => lines.define(`${rest} - (${turns} - ${shift}) * ${part}`), x);
    const square = lines.define(`${r} * ${r}`);
    const series = [12, 10, 8, 6, 4, 2].reduce(
      (tail, k) => lines.define(`1 - ${square} * ${1 / (k * (k + 1))} * ${tail}`),
      lines.define("1"),
    );
    const parity = lines.define(`${turns} - Math.floor(${turns} * 0.5) * 2`);
    return lines.define(`(1 - ${parity} * 2) * ${r} * ${series}`);
  }
}

/** @param isCounter Whether a value is a loop's index, which is passed as a number. */
export function kernelSource(
  value: Value,
  fusion: Fusion,
  isCounter: (value: Value) => boolean,
): { source: string; reads: readonly Value[] } {
  const writer = new Writer(fusion, isCounter);
  const end = writer.finish(fusion.formOf(value));
  const { reads, lines } = writer;
  const head = `function (${reads.map((_, k) => `a${k}`).join(", ")}) {`;
  return { source: [head, ...lines.outside, ...end, "}"].join("\n"), reads };
}
