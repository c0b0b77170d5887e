/** Thermal pure quantum states (Sugiura and Shimizu 2012 and 2013). */
import type { SplitVector } from "../complex.js";
import { NumericalError } from "../errors.js";
import type { LatticeModel } from "../lattice/model.js";
import { halves } from "../linalg/split-vectors.js";
import { lowestEigenpair } from "../linalg/tridiagonal.js";
import type { Task } from "../task.js";
import { Hamiltonian } from "./hamiltonian.js";
import { MomentMeter, type SeriesPoint } from "./moments.js";
import { Taylor } from "./taylor.js";

export interface TpqMethod {
  /** Whether a step is exp(−H/2l). Otherwise it is l − H/sites. */
  readonly canonical: boolean;
  /** l */
  readonly largeValue: number;

  /** The parts of a random vector are normal, or uniform in [−1, 1]. */
  readonly start: "gaussian" | "complex" | "real";
}

/** Enough to find the top of a spectrum to a few parts in a thousand. */
const BOUND_STEPS = 20;
/** The largest term of a Taylor series, relative to its sum, that leaves enough digits. */
const MOST_CANCELLATION = 1e7;

export function inverseTemperature(method: TpqMethod, sites: number, step: number, energy: number): number {
  const { canonical, largeValue } = method;
  return canonical ? step / largeValue : (2 * step) / (sites * largeValue - energy);
}

/** One TPQ state at a time. It is valid until `use` returns. */
export class TpqState {
  vector: Float64Array;

  private product: Float64Array;
  private readonly meter: MomentMeter;
  private readonly taylor: Taylor | undefined;
  private readonly sites: number;
  private progress = { stage: "TPQ", step: 0, total: 0 };

  private constructor(
    readonly hamiltonian: Hamiltonian,
    private readonly method: TpqMethod,
    private readonly task: Task,
  ) {
    this.vector = hamiltonian.newVector();
    this.product = hamiltonian.newVector();
    this.meter = new MomentMeter(hamiltonian);
    this.taylor = method.canonical ? new Taylor(hamiltonian, true, () => task.advance(this.progress)) : undefined;
    this.sites = hamiltonian.basis.space.twoS.length;
  }

  static async use<T>(model: LatticeModel, method: TpqMethod, task: Task, work: (state: TpqState) => Promise<T>) {
    const hamiltonian = new Hamiltonian(model, task.threads, method.start !== "real");
    return hamiltonian.during(() => work(new TpqState(hamiltonian, method, task)));
  }

  get parts(): SplitVector {
    return halves(this.vector, this.hamiltonian.basis.dimension);
  }

  /** Draws a random vector, which depends on the task's seed and the stream alone. */
  draw(stream: number): SeriesPoint {
    const { vector, method } = this;
    const { team, basis } = this.hamiltonian;
    const size = basis.dimension;
    team.randomize(this.task.seed, stream >>> 0, vector);
    if (method.start === "real") vector.fill(0, size);
    for (let at = 0; method.start === "gaussian" && at < size; at++) {
      // Box and Muller.
      const radius = Math.sqrt(-2 * Math.log((1 - vector[at]) / 2));
      const angle = Math.PI * vector[size + at];
      vector[at] = radius * Math.cos(angle);
      vector[size + at] = radius * Math.sin(angle);
    }
    return this.adopt(0);
  }

  /** Normalises and measures what has been put into `vector`. */
  adopt(step: number): SeriesPoint {
    const { team } = this.hamiltonian;
    const norm = Math.sqrt(team.dot(this.vector, this.vector));
    team.combine(0, this.vector, 1 / norm, this.vector);
    return this.measure(step, norm);
  }

  /** Goes on from the point that `draw`, `adopt` or this returned last. */
  async advance(from: SeriesPoint, stage: string, total: number): Promise<SeriesPoint> {
    const { vector, product, method } = this;
    const { team } = this.hamiltonian;
    const step = from.step + 1;
    await this.task.advance((this.progress = { stage, step, total }));
    if (this.taylor) {
      const { norm, sizes } = await this.taylor.apply(vector, product, 0.5 / method.largeValue, Infinity);
      if (!(Math.max(...sizes) < MOST_CANCELLATION))
        throw new NumericalError(
          `The step in temperature is too long for a float64 at step ${step}. Raise LargeValue.`,
        );
      return this.measure(step, norm);
    }
    const norm = Math.sqrt(team.combine(-1 / this.sites, product, method.largeValue, vector));
    team.combine(0, vector, 1 / norm, vector);
    return this.measure(step, norm);
  }

  /** The highest energy, from below. It uses up the state. */
  async highestEnergy(): Promise<number> {
    const { hamiltonian } = this;
    const { team } = hamiltonian;
    const [diagonal, off]: number[][] = [[], []];
    let norm = Math.sqrt(team.randomize(this.task.seed, 0, this.vector));
    for (let step = 0; step < Math.min(BOUND_STEPS, hamiltonian.basis.dimension) && norm > 0; step++) {
      const { vector, product } = this;
      team.combine(0, vector, 1 / norm, vector);
      diagonal.push(hamiltonian.multiply(-1, vector, step > 0 ? -norm : 0, product));
      off.push((norm = Math.sqrt(team.combine(-diagonal[step], vector, 1, product))));
      [this.vector, this.product] = [product, vector];
      await this.task.advance({ stage: "highest level", step: step + 1, total: BOUND_STEPS });
    }
    return -lowestEigenpair(diagonal, off).value;
  }

  private measure(step: number, norm: number): SeriesPoint {
    const moments = this.meter.measure(this.vector, this.product);
    if (!Number.isFinite(moments.energySquared))
      throw new NumericalError(`The TPQ state vanished or overflowed at step ${step}. Raise LargeValue.`);
    return { ...moments, step, norm, parameter: inverseTemperature(this.method, this.sites, step, moments.energy) };
  }
}
