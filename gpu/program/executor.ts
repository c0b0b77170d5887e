import { elementCount } from "../../src/linalg/tensor.js";
import type { Loop, Value } from "./expression.js";

/** Builds the named outputs for a batch of this size. Each has the batch as its first axis. */
export type Program = (batch: number) => Readonly<Record<string, Value>>;

export type Arrays = Readonly<Record<string, Float64Array>>;

/** Runs programs on one device. Calls must not overlap. */
export interface Executor {
  /** What really runs, such as "onnx (cpu provider)". */
  readonly name: string;
  /** The relative spacing of its numbers. */
  readonly epsilon: number;
  /**
   * Cuts the batch, which may be empty, into pieces that suit the device. Results are fresh arrays.
   * @param program Compiled at its first use. Pass the same function again to reuse that.
   */
  run(program: Program, batch: number, inputs: Arrays): Promise<Arrays>;
  /** Frees what was compiled for a program. */
  forget(program: Program): Promise<void>;
  close(): Promise<void>;
}

/** All values that these depend on, each after its own inputs. The bodies of loops are included. */
export function valuesBehind(outputs: Iterable<Value>): Value[] {
  const [seen, order] = [new Set<Value>(), [] as Value[]];
  const visit = (value: Value) => {
    if (seen.has(value)) return;
    seen.add(value);
    const { operation } = value;
    for (const other of [...value.inputs, ...(operation.kind === "loop" ? operation.loop.next : [])]) visit(other);
    order.push(value);
  };
  for (const output of outputs) visit(output);
  return order;
}

/** The values of a loop's body that change from step to step. */
export function changingIn(loop: Loop): Set<Value> {
  const changing = new Set([loop.index, ...loop.state]);
  for (const value of valuesBehind(loop.next)) {
    const inner = value.operation.kind === "loop" ? value.operation.loop.next : [];
    if ([...value.inputs, ...inner].some((other) => changing.has(other))) changing.add(value);
  }
  return changing;
}

/** What an executor needs to know of a program before it cuts a batch. */
export interface Outline {
  /** The shapes for a batch of one. */
  readonly inputs: readonly { readonly name: string; readonly batched: boolean; readonly shape: readonly number[] }[];
  readonly outputs: Readonly<Record<string, Value>>;
  /** Numbers for each item in the largest value that grows with the batch. */
  readonly widest: number;
}

export function outlineOf(program: Program): Outline {
  const outputs = program(1);
  const [one, two] = [outputs, program(2)].map((own) => valuesBehind(Object.values(own)));
  const growth = one.map(({ shape }, at) => elementCount(two[at].shape) - elementCount(shape));
  const inputs = one.flatMap(({ operation, shape }) => (operation.kind === "input" ? [{ ...operation, shape }] : []));
  return { inputs, outputs, widest: growth.reduce((a, b) => Math.max(a, b), 1) };
}

/** To 2ⁿ or 3·2ⁿ, so that a size that varies is compiled a few times only. */
export function roundedUp(size: number): number {
  const power = 2 ** Math.ceil(Math.log2(size));
  return size > 2 && size <= 0.75 * power ? 0.75 * power : power;
}
