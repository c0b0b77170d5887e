/** Decides which values get a kernel and a texture of their own. The others are recomputed wherever they are read. */
import { elementCount } from "../../src/linalg/tensor.js";
import { valuesBehind } from "../program/executor.js";
import { concat, type Value } from "../program/expression.js";

/** Shaders have 16 texture units, and a `where` has three operands. */
const MOST_SOURCES = 14;
/** Operations that may be recomputed: for each of many reads, for a second consumer, and in one kernel. */
const [CHEAP, SHARED, LONGEST] = [3, 12, 48];

/** A constant that can be written into the code. gpu.js takes large numbers for integers. */
export function literalOf({ operation }: Value): number | undefined {
  if (operation.kind !== "constant") return undefined;
  const [first] = operation.data;
  const fits = first === 0 || (Math.abs(first) < 2 ** 24 && Math.abs(first) > 1e-37);
  return fits && operation.data.every((value) => value === first) ? first : undefined;
}

/** The indices of a `take`, if they are start + step·k. */
export function progressionOf({ operation }: Value): { start: number; step: number } | undefined {
  if (operation.kind !== "constant") return undefined;
  const [start, second = start] = operation.data;
  const step = second - start;
  const isRegular = start >= 0 && step >= 0 && operation.data.every((value, k) => value === start + step * k);
  return isRegular ? { start, step } : undefined;
}

const isReduction = ({ operation: { kind } }: Value) => ["sum", "largest", "argmax", "matmul"].includes(kind);

/** Whether the elements of an operand are read many times, or in another order. */
function rereads(value: Value, operand: Value): boolean {
  const { kind } = value.operation;
  if (["take", "takeAlong", "concat", "matmul", "transpose"].includes(kind)) return true;
  return elementCount(value.shape) > 2 * elementCount(operand.shape);
}

export class Fusion {
  private readonly stored = new Set<Value>();
  /** For each value, the operations and the textures that computing it takes. */
  private readonly needs = new Map<Value, { readonly operations: Set<Value>; readonly sources: Set<Value> }>();
  private readonly regrouped = new Map<Value, Value>();
  private readonly consumers = new Map<Value, number>();

  constructor(outputs: readonly Value[]) {
    const values = valuesBehind(outputs);
    const results = values.flatMap(({ operation }) =>
      operation.kind === "loop" && operation.slot === 0 ? operation.loop.next : [],
    );
    for (const used of [...values.flatMap(({ inputs }) => [...new Set(inputs)]), ...results, ...outputs])
      this.consumers.set(used, (this.consumers.get(used) ?? 0) + 1);
    for (const value of values) this.consider(value);
  }

  isStored(value: Value): boolean {
    return this.stored.has(value);
  }

  /** The same value, with few enough operands for a kernel. */
  formOf(value: Value): Value {
    return this.regrouped.get(value) ?? value;
  }

  private consider(value: Value): void {
    const { operation, inputs } = value;
    if (operation.kind === "concat" && inputs.length > MOST_SOURCES) {
      const half = inputs.length >> 1;
      const halves = [inputs.slice(0, half), inputs.slice(half)].map((own) => concat(own, operation.axis));
      const form = concat(halves, operation.axis);
      for (const own of [...halves, form]) this.consider(own);
      this.regrouped.set(value, form);
      this.stored.add(value);
      return;
    }
    if (inputs.length === 0 || operation.kind === "loop") {
      if (literalOf(value) === undefined) this.stored.add(value);
      return;
    }
    for (const operand of inputs) if (rereads(value, operand) && this.cost(operand) > CHEAP) this.stored.add(operand);
    for (const operand of inputs.toSorted((a, b) => this.sources(b).length - this.sources(a).length)) {
      if (new Set(inputs.flatMap((own) => this.sources(own))).size > MOST_SOURCES) this.stored.add(operand);
    }
    const operations = new Set(inputs.flatMap((operand) => this.operations(operand)));
    if (operation.kind !== "reshape") operations.add(value);
    this.needs.set(value, { operations, sources: new Set(inputs.flatMap((operand) => this.sources(operand))) });
    const most = (this.consumers.get(value) ?? 0) > 1 ? SHARED : LONGEST;
    if (isReduction(value) || operations.size > most) this.stored.add(value);
  }

  private operations(value: Value): Value[] {
    return this.stored.has(value) ? [] : [...(this.needs.get(value)?.operations ?? [])];
  }

  private sources(value: Value): Value[] {
    return this.stored.has(value) ? [value] : [...(this.needs.get(value)?.sources ?? [])];
  }

  private cost(value: Value): number {
    return this.operations(value).length;
  }
}
