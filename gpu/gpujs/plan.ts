/** Turns tensor expressions into a list of kernels over numbered slots. A plan is plain data. */
import { largestMagnitude } from "../../src/arrays.js";
import { NumericalError, RequestError } from "../../src/errors.js";
import { elementCount } from "../../src/linalg/tensor.js";
import { changingIn, valuesBehind } from "../program/executor.js";
import type { Loop, Value } from "../program/expression.js";
import type { Plan, Step } from "./device.js";
import { Fusion } from "./fusion.js";
import { kernelSource } from "./kernel-source.js";

const SMALLEST_NORMAL = 2 ** -126;

/** Refuses numbers that would become infinite. */
export function toSingle(data: Float64Array, what: string): Float32Array {
  const single = new Float32Array(data);
  for (let at = 0; at < data.length; at++) {
    if (Number.isFinite(single[at]) || !Number.isFinite(data[at])) continue;
    throw new NumericalError(`${what} holds ${data[at]}, which is too large for float32. Use a float64 back end.`);
  }
  return single;
}

/** Elements may underflow beside larger ones, but not all of them. */
function singleConstant(data: Float64Array): Float32Array {
  const largest = largestMagnitude(data);
  if (largest > 0 && largest < SMALLEST_NORMAL)
    throw new NumericalError(`A constant of size ${largest} is too small for float32. Use a float64 back end.`);
  return toSingle(data, "A constant");
}

/** The whole program, or the body of a loop with the values that change in it. */
interface Block {
  readonly steps: Step[];
  readonly slots: Map<Value, number>;
  readonly loops: Map<Loop, readonly number[]>;
  readonly outer?: { readonly block: Block; readonly own: ReadonlySet<Value> };
}

const newBlock = (): Block => ({ steps: [], slots: new Map(), loops: new Map() });

class Planner {
  readonly constants: Record<number, Float32Array> = {};
  readonly inputs: Record<string, number> = {};
  private readonly counters = new Set<Value>();
  private slots = 0;

  constructor(private readonly fusion: Fusion) {}

  /** A slot that a kernel of this block fills with the value. */
  result(value: Value, block: Block): number {
    return this.launch(this.fusion.isStored(value) || value.inputs.length === 0 ? copyOf(value) : value, block);
  }

  private launch(value: Value, block: Block): number {
    const size = elementCount(value.shape);
    // A texture cannot be empty.
    const { source, reads } =
      size > 0
        ? kernelSource(value, this.fusion, (own) => this.counters.has(own))
        : { source: "function () { return 0; }", reads: [] };
    const step = { source, size: size || 1, reads: reads.map((own) => this.slotOf(own, block)), target: this.slots++ };
    block.steps.push(step);
    return step.target;
  }

  private slotOf(value: Value, block: Block): number {
    const known = block.slots.get(value);
    if (known !== undefined) return known;
    if (block.outer && this.isInvariant(value, block.outer.own)) return this.slotOf(value, block.outer.block);
    const slot = this.fill(value, block);
    block.slots.set(value, slot);
    return slot;
  }

  /** The halves of a long concatenation are not in the loop's own list. */
  private isInvariant(value: Value, own: ReadonlySet<Value>): boolean {
    if (own.has(value)) return false;
    return value.operation.kind !== "concat" || value.inputs.every((part) => this.isInvariant(part, own));
  }

  private fill(value: Value, block: Block): number {
    const { operation } = value;
    switch (operation.kind) {
      case "input":
        return (this.inputs[operation.name] ??= this.slots++);
      case "constant":
        this.constants[this.slots] = singleConstant(operation.data);
        return this.slots++;
      case "variable":
        throw new Error("A loop's variable is used outside it.");
      case "loop":
        return this.loop(operation.loop, block)[operation.slot];
      default:
        return this.launch(value, block);
    }
  }

  private loop(loop: Loop, block: Block): readonly number[] {
    const known = block.loops.get(loop);
    if (known) return known;
    const state = loop.start.map((value) => this.result(value, block));
    const body = { ...newBlock(), outer: { block, own: changingIn(loop) } };
    const index = this.slots++;
    this.counters.add(loop.index);
    body.slots.set(loop.index, index);
    loop.state.forEach((value, k) => body.slots.set(value, state[k]));
    const next = loop.next.map((value) => this.result(value, body));
    block.steps.push({ count: loop.count, index, state, body: body.steps, next });
    block.loops.set(loop, state);
    return state;
  }
}

const copyOf = (value: Value) => value.reshape(...value.shape);

/** @param limit The most numbers that one value may have. */
export function planOf(outputs: Readonly<Record<string, Value>>, limit: number): Plan {
  const values = Object.values(outputs);
  for (const { shape } of valuesBehind(values)) {
    if (elementCount(shape) <= limit) continue;
    throw new RequestError(
      `The gpujs back end holds ${limit} numbers in a tensor, and this needs [${shape.join(", ")}]. Use the cpu or onnx back end.`,
    );
  }
  const [planner, block] = [new Planner(new Fusion(values)), newBlock()];
  const slots = Object.entries(outputs).map(([name, value]) => [name, planner.result(value, block)] as const);
  return {
    constants: planner.constants,
    inputs: planner.inputs,
    steps: block.steps,
    outputs: Object.fromEntries(slots),
  };
}
