import { leastSquares } from "../linalg/least-squares.js";
import { accumulate, dot, norm } from "../linalg/rows.js";

const DEPTH = 4;
const RIDGE = 1e-5;
/** The longest step, in plain steps, doubles up to this while the residual falls. */
const MAX_GAIN = 64;

const difference = (a: Float64Array, b: Float64Array) => a.map((value, at) => value - b[at]);

/** Anderson's acceleration of the iteration x ← x + mixing·(F(x) − x). */
export class Mixer {
  private history: { input: Float64Array; residual: Float64Array }[] = [];
  private gain = 1;

  constructor(private readonly mixing: number) {}

  /** For when F has jumped. */
  forget(): void {
    this.history = [];
  }

  next(input: Float64Array, output: Float64Array): Float64Array {
    const residual = difference(output, input);
    if (this.history.length > 0 && norm(residual) > norm(this.history[0].residual)) this.forget();
    const earlier = this.history;
    this.gain = earlier.length > 0 ? Math.min(2 * this.gain, MAX_GAIN) : 1;
    this.history = [{ input, residual }, ...earlier.slice(0, DEPTH - 1)];
    const step = residual.map((value) => this.mixing * value);
    // Extrapolation finds unstable solutions too, such as the one between a metal and an insulator. It reaches them
    // against the flow of the plain iteration, so such steps are not taken.
    for (let depth = earlier.length; depth > 0; depth--) {
      const columns = earlier.slice(0, depth).map((past) => difference(residual, past.residual));
      const trial = step.slice();
      leastSquares({ columns, target: residual }, RIDGE).coefficients.forEach((share, k) => {
        accumulate(trial, -share, difference(input, earlier[k].input));
        accumulate(trial, -share * this.mixing, columns[k]);
      });
      if (!(dot(trial, residual) > 0)) continue;
      const shortening = Math.min(1, (this.gain * norm(step)) / norm(trial));
      return input.map((value, at) => value + shortening * trial[at]);
    }
    return input.map((value, at) => value + step[at]);
  }
}
