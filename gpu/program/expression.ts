/**
 * Real tensor expressions with static shapes and NumPy's broadcasting. A kernel is written once with them, and each back
 * end compiles it. Indices and truth values are numbers, too.
 *
 * A value that depends on the batch keeps it outermost in its first axis. So one ONNX graph serves any batch size.
 */
import { range, sum as total } from "../../src/arrays.js";
import { elementCount } from "../../src/linalg/tensor.js";

export type Shape = readonly number[];
export type Unary = "neg" | "abs" | "sqrt" | "exp" | "log" | "sin" | "cos" | "floor";
export type Binary = "add" | "sub" | "mul" | "div" | "max" | "min" | "less" | "equal";

export interface Loop {
  readonly count: number;
  readonly start: readonly Value[];
  /** The stand-ins from which `next` is built. */
  readonly index: Value;
  readonly state: readonly Value[];
  readonly next: readonly Value[];
}

export type Operation =
  | { readonly kind: "input"; readonly name: string; readonly batched: boolean }
  | { readonly kind: "constant"; readonly data: Float64Array }
  | { readonly kind: Unary | Binary | "where" | "matmul" | "reshape" | "variable" }
  | { readonly kind: "sum" | "largest" | "argmax" | "concat" | "takeAlong" | "take"; readonly axis: number }
  | { readonly kind: "transpose"; readonly order: readonly number[] }
  | { readonly kind: "loop"; readonly loop: Loop; readonly slot: number };

export type Operand = Value | number;

function broadcast(...shapes: Shape[]): number[] {
  const rank = Math.max(...shapes.map(({ length }) => length));
  return range(rank).map((axis) => {
    const lengths = new Set(
      shapes.map((shape) => shape[axis - rank + shape.length] ?? 1).filter((length) => length !== 1),
    );
    if (lengths.size > 1) throw new Error(`The shapes ${JSON.stringify(shapes)} do not broadcast.`);
    return [...lengths].at(0) ?? 1;
  });
}

export class Value {
  constructor(
    readonly operation: Operation,
    readonly inputs: readonly Value[],
    readonly shape: Shape,
  ) {}

  apply(kind: Unary): Value {
    return new Value({ kind }, [this], this.shape);
  }

  add = (other: Operand): Value => binary("add", this, other);
  sub = (other: Operand): Value => binary("sub", this, other);
  mul = (other: Operand): Value => binary("mul", this, other);
  div = (other: Operand): Value => binary("div", this, other);
  max = (other: Operand): Value => binary("max", this, other);
  min = (other: Operand): Value => binary("min", this, other);
  /** 1 or 0. */
  less = (other: Operand): Value => binary("less", this, other);
  equal = (other: Operand): Value => binary("equal", this, other);

  /** Reductions drop their axis. A negative one counts from the end. Of equal values, argmax gives the first. */
  reduce(kind: "sum" | "largest" | "argmax", axis: number): Value {
    const at = this.axisAt(axis);
    return new Value({ kind, axis: at }, [this], this.shape.toSpliced(at, 1));
  }

  sum(axis: number): Value {
    return this.reduce("sum", axis);
  }

  /** One length may be −1. */
  reshape(...lengths: number[]): Value {
    const shape = lengths.map((length) => (length < 0 ? elementCount(this.shape) / -elementCount(lengths) : length));
    if (elementCount(shape) !== elementCount(this.shape) || !shape.every(Number.isInteger))
      throw new Error(`[${this.shape.join()}] cannot become [${lengths.join()}].`);
    return new Value({ kind: "reshape" }, [this], shape);
  }

  /** With a new axis of length 1 at this place of the result. */
  expand(axis: number): Value {
    return this.reshape(...this.shape.toSpliced(axis < 0 ? this.shape.length + 1 + axis : axis, 0, 1));
  }

  /** Without an order, of the last two axes. */
  transpose(...given: number[]): Value {
    const { length } = this.shape;
    const order = given.length > 0 ? given : [...range(length - 2), length - 1, length - 2];
    return new Value(
      { kind: "transpose", order },
      [this],
      order.map((axis) => this.shape[axis]),
    );
  }

  /** Of the last two axes. The others broadcast. */
  matmul(other: Value): Value {
    const [[rows, depth], [otherDepth, columns]] = [this, other].map(({ shape }) => shape.slice(-2));
    if (depth !== otherDepth || Math.min(this.shape.length, other.shape.length) < 2)
      throw new Error(`[${this.shape.join()}] cannot multiply [${other.shape.join()}].`);
    return new Value(
      { kind: "matmul" },
      [this, other],
      [...broadcast(this.shape.slice(0, -2), other.shape.slice(0, -2)), rows, columns],
    );
  }

  /** NumPy's take: the axis is replaced by those of the indices. */
  take(indices: Value | number | ArrayLike<number>, axis: number): Value {
    const [at, places] = [this.axisAt(axis), indices instanceof Value ? indices : constant(indices)];
    return new Value({ kind: "take", axis: at }, [this, places], this.shape.toSpliced(at, 1, ...places.shape));
  }

  slice(axis: number, start: number, end: number): Value {
    return this.take(
      range(end - start).map((k) => start + k),
      axis,
    );
  }

  /** NumPy's take_along_axis, without broadcasting: the shapes may differ on that axis only. */
  takeAlong(indices: Value, axis: number): Value {
    const at = this.axisAt(axis);
    if (indices.shape.with(at, 1).join() !== this.shape.with(at, 1).join())
      throw new Error(`[${indices.shape.join()}] cannot index [${this.shape.join()}] along ${axis}.`);
    return new Value({ kind: "takeAlong", axis: at }, [this, indices], indices.shape);
  }

  axisAt(axis: number): number {
    return axis < 0 ? axis + this.shape.length : axis;
  }
}

/** A scalar for a number, and otherwise a vector unless a shape is given. */
export function constant(values: number | ArrayLike<number>, shape?: Shape): Value {
  const data = Float64Array.from(typeof values === "number" ? [values] : values);
  const lengths = shape ?? (typeof values === "number" ? [] : [data.length]);
  if (elementCount(lengths) !== data.length) throw new Error(`${data.length} values do not fill [${lengths.join()}].`);
  return new Value({ kind: "constant", data }, [], lengths);
}

/** @param batched Whether its first axis counts the items of the batch. */
export const input = (name: string, shape: Shape, batched = true): Value =>
  new Value({ kind: "input", name, batched }, [], shape);

const valueOf = (operand: Operand) => (typeof operand === "number" ? constant(operand) : operand);

function elementwise(kind: Binary | "where", operands: readonly Operand[]): Value {
  const values = operands.map(valueOf);
  return new Value({ kind }, values, broadcast(...values.map(({ shape }) => shape)));
}

const binary = (kind: Binary, a: Operand, b: Operand): Value => elementwise(kind, [a, b]);

/** The branch that is not chosen may be NaN. */
export const where = (condition: Value, ifSo: Operand, ifNot: Operand): Value =>
  elementwise("where", [condition, ifSo, ifNot]);

export const added = (values: readonly Value[]): Value => values.reduce((a, b) => a.add(b));

/** (−1)ⁿ of whole numbers. */
export const paritySign = (n: Value): Value => n.mul(0.5).apply("floor").mul(4).sub(n.mul(2)).add(1);

export function concat(values: readonly Value[], axis: number): Value {
  const at = values[0].axisAt(axis);
  if (new Set(values.map(({ shape }) => shape.with(at, 1).join())).size > 1)
    throw new Error(`The shapes ${JSON.stringify(values.map(({ shape }) => shape))} cannot be joined along ${axis}.`);
  if (values.length === 1) return values[0];
  return new Value(
    { kind: "concat", axis: at },
    values,
    values[0].shape.with(at, total(values.map(({ shape }) => shape[at]))),
  );
}

/** Applies `step` `count` times. It keeps the shapes of the state, and may use any value from outside. */
export function repeat(
  count: number,
  start: readonly Value[],
  step: (state: readonly Value[], index: Value) => readonly Value[],
): Value[] {
  const variable = (shape: Shape) => new Value({ kind: "variable" }, [], shape);
  const [index, state] = [variable([]), start.map(({ shape }) => variable(shape))];
  const loop = { count, start, index, state, next: step(state, index) };
  if (loop.next.map(({ shape }) => shape.join()).join(";") !== start.map(({ shape }) => shape.join()).join(";"))
    throw new Error("A loop must keep the shapes of its state.");
  return start.map(({ shape }, slot) => new Value({ kind: "loop", loop, slot }, start, shape));
}
