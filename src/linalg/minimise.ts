import { accumulate, dot, norm, scaled } from "./rows.js";

const [MEMORY, SUFFICIENT, SHORTEST, FLAT] = [12, 1e-4, 1e-8, 1e-7];

/** Limited-memory BFGS with backtracking (Nocedal and Wright, Numerical Optimization, algorithm 7.4). */
export function minimise(
  evaluate: (point: Float64Array) => { value: number; gradient: Float64Array },
  start: Float64Array,
  iterations: number,
): { point: Float64Array; value: number } {
  let here = { point: start, ...evaluate(start) };
  const pairs: { step: Float64Array; change: Float64Array; bend: number }[] = [];
  for (let iteration = 0; iteration < iterations && norm(here.gradient) > FLAT; iteration++) {
    const { point, value, gradient } = here;
    let direction = scaled(gradient, -1);
    const shares = pairs.map(({ step, change, bend }) => {
      const share = dot(step, direction) / bend;
      accumulate(direction, -share, change);
      return share;
    });
    const newest = pairs.at(0);
    direction = scaled(direction, newest ? newest.bend / dot(newest.change, newest.change) : 0.1 / norm(gradient));
    for (let k = pairs.length - 1; k >= 0; k--)
      accumulate(direction, shares[k] - dot(pairs[k].change, direction) / pairs[k].bend, pairs[k].step);
    for (let length = 1; here.point === point; length /= 3) {
      if (length < SHORTEST) return here;
      const trial = point.map((x, k) => x + length * direction[k]);
      const found = evaluate(trial);
      if (found.value <= value + SUFFICIENT * length * dot(gradient, direction)) here = { point: trial, ...found };
    }
    const [step, change] = [here.point.map((x, k) => x - point[k]), here.gradient.map((x, k) => x - gradient[k])];
    if (dot(step, change) > 0) pairs.unshift({ step, change, bend: dot(step, change) });
    pairs.splice(MEMORY);
  }
  return here;
}
