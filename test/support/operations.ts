/** A plain float64 interpreter of tensor expressions, and programs that use every operation. */
import { concat, constant, input, repeat, where } from "../../dist/gpu/program/expression.js";

const count = (shape) => shape.reduce((a, b) => a * b, 1);
const upTo = (length) => Array.from({ length }, (_, k) => k);
const placeOf = (flat, shape) => shape.map((length, axis) => Math.floor(flat / count(shape.slice(axis + 1))) % length);
const at = ({ shape, data }, place) =>
  data[shape.reduce((flat, length, k) => flat * length + (length === 1 ? 0 : place.at(k - shape.length)), 0)];

const ELEMENTWISE = {
  neg: (a) => -a,
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  less: (a, b) => +(a < b),
  equal: (a, b) => +(a === b),
  where: (a, b, c) => (a ? b : c),
};

function element({ kind, axis, order }, operands, place) {
  const [a, b] = operands;
  const line = () => upTo(a.shape[axis]).map((k) => at(a, place.toSpliced(axis, 0, k)));
  if (kind === "sum") return line().reduce((x, y) => x + y, 0);
  if (kind === "largest") return Math.max(...line());
  if (kind === "argmax") return line().indexOf(Math.max(...line()));
  if (kind === "matmul")
    return upTo(a.shape.at(-1)).reduce((sum, k) => sum + at(a, place.with(-1, k)) * at(b, place.with(-2, k)), 0);
  if (kind === "transpose")
    return at(
      a,
      order.map((_, k) => place[order.indexOf(k)]),
    );
  if (kind === "takeAlong") return at(a, place.with(axis, at(b, place)));
  if (kind === "take")
    return at(a, place.toSpliced(axis, b.shape.length, at(b, place.slice(axis, axis + b.shape.length))));
  if (kind !== "concat") return (ELEMENTWISE[kind] ?? Math[kind])(...operands.map((own) => at(own, place)));
  const beyond = place[axis] - a.shape[axis];
  return beyond < 0 ? at(a, place) : element({ kind, axis }, operands.slice(1), place.with(axis, beyond));
}

export function interpret(value, inputs, known = new Map()) {
  if (known.has(value)) return known.get(value);
  const { operation, shape } = value;
  const operands = value.inputs.map((own) => ({ shape: own.shape, data: interpret(own, inputs, known) }));
  let data;
  if (operation.kind === "input") data = inputs[operation.name];
  else if (operation.kind === "constant") data = operation.data;
  else if (operation.kind === "reshape") data = operands[0].data;
  else if (operation.kind === "loop") {
    const { loop, slot } = operation;
    let state = operands.map((own) => own.data);
    for (let step = 0; step < loop.count; step++) {
      const inner = new Map([...known, [loop.index, [step]], ...loop.state.map((own, k) => [own, state[k]])]);
      state = loop.next.map((own) => interpret(own, inputs, inner));
    }
    data = state[slot];
  } else data = upTo(count(shape)).map((flat) => element(operation, operands, placeOf(flat, shape)));
  known.set(value, data);
  return data;
}

/** Takes x [batch, 3, 5] and the shared w [5, 2], both in (−1, 1). */
export function everyOperation(batch) {
  const [x, w] = [input("x", [batch, 3, 5]), input("w", [5, 2], false)];
  const size = x.apply("abs").add(0.5);
  const best = x.reduce("argmax", 2);
  const [swapped, summed] = repeat(3, [x, x.mul(2)], ([a, b], step) => [
    b,
    repeat(2, [a], ([c], inner) => [
      c.mul(0.5).add(a.take(step, 1).expand(1).mul(inner)).add(size.sum(2).expand(2)),
    ])[0],
  ]);
  return {
    arithmetic: x
      .mul(x)
      .sub(x.apply("neg"))
      .div(size)
      .max(-0.1)
      .min(constant([0.1, 0.2, 0.3, 0.4, 0.5])),
    functions: size.apply("sqrt").add(size.apply("log")).add(x.apply("exp")),
    waves: x.mul(64).apply("sin").add(x.mul(8).apply("cos")),
    floors: x.mul(4).apply("floor"),
    scales: x
      .mul(1e30)
      .mul(3e-30)
      .add(x.mul(2 ** 40).div(2 ** 41))
      .add(x.mul(1e-9).mul(1e9)),
    guarded: where(x.less(0), 7, x.apply("sqrt")).add(x.equal(x.reduce("largest", 1).expand(1))),
    sums: x.sum(1).mul(x.sum(2).sum(1).expand(1)),
    best,
    ties: x.less(0).reduce("argmax", 2),
    chosen: x.takeAlong(best.expand(2), 2),
    taken: x.take(constant([4, 0, 2, 2], [2, 2]), 2).add(x.slice(2, 1, 3).expand(2)),
    lookedUp: w.take(best, 0),
    moved: x.transpose().reshape(-1, 3, 5).add(x),
    joined: concat([x, size.slice(1, 0, 1), x.mul(3)], 1),
    long: concat(
      upTo(20).map((k) => x.mul(k).sum(1)),
      1,
    ),
    product: x.matmul(w).transpose().matmul(x),
    swapped,
    summed,
    unchanged: repeat(0, [x], ([a]) => [a.add(1)])[0],
  };
}
