/** The time-dependent variational principle at one point: samples in, the velocity of the parameters out. */
import { NumericalError } from "../errors.js";
import type { Drive, Request } from "../montecarlo/batch.js";
import { conclude, type Measurement } from "../montecarlo/measure.js";
import type { Sampler } from "../montecarlo/sampler.js";
import { Reblocking } from "../montecarlo/statistics/reblocking.js";
import { Tally } from "../montecarlo/tally.js";
import type { TangentSpace } from "./tangent/tangent-space.js";

/** Plain data, for checkpoints. */
export interface Slope {
  /** θ̇ of the evolving parameters, as (re, im) pairs. */
  readonly velocity: ArrayLike<number>;
  /** The dE/dt that this velocity and the drive should give. */
  readonly power: number;
  readonly energy: number;
  readonly variance: number;
  /** √(θ̇†Sθ̇) */
  readonly speed: number;
  readonly residual: number;
  /** The share of the variance that the ansatz cannot follow. */
  readonly projectionError: number;
  /** The same on samples that the fit has not seen, if that was asked for and the samples are few. */
  readonly heldOutError: number;
  /** The variance in configurations too rare to be sampled, such as nodes, if that was asked for. */
  readonly unseen: number;
  /** What was added to S. */
  readonly shift: number;
}

export interface Probe {
  readonly drive: Drive;
  readonly imaginary: boolean;
  /** Whether to measure the observables and the error bars, too. */
  readonly observe?: boolean;
  /** Whether to find the held-out error. */
  readonly validate?: boolean;
  /** Whether to look for variance that the samples miss. */
  readonly survey?: boolean;
}

export interface Probed {
  readonly slope: Slope;
  /** g = X†e */
  readonly force: Float64Array;
  readonly measurement?: Measurement;
}

export type Gradient = Pick<Slope, "energy" | "variance"> & Pick<Probed, "force">;

/** Few samples can be fitted whatever the ansatz. */
export const missedShare = (slope: Slope): number => Math.max(slope.projectionError, slope.heldOutError);

export const dot = (a: ArrayLike<number>, b: Float64Array): number => b.reduce((total, x, at) => total + x * a[at], 0);

export class Flow {
  /**
   * @param onBatch Awaited after every batch, for progress and interruption.
   * @param onSampled Frees the cores for the solver.
   */
  constructor(
    readonly sampler: Sampler,
    readonly tangent: TangentSpace,
    private readonly onBatch: () => Promise<void>,
    private readonly onSampled: () => void,
  ) {}

  async probe(parameters: Float64Array, { drive, imaginary, observe, validate, survey }: Probe): Promise<Probed> {
    const { sampler, tangent } = this;
    const request: Request = { parameters, drive, observe, derivatives: tangent.table };
    const { energy, variance, work, reblocking, tallies } = await this.sample(request);
    const { energies } = tangent;
    let reach = 0;
    for (let at = 0; survey && at < energies.length; at += 2)
      reach = Math.max(reach, (energies[at] - energy) ** 2 + energies[at + 1] ** 2);
    const unseen = (survey && sampler.unseenVariance?.(energy, Math.sqrt(reach), request)) || 0;
    const {
      direction,
      force,
      speed,
      residual,
      projectionError,
      shift,
      heldOutError = 0,
    } = await tangent.solve({ validate, parameters });
    // −v in imaginary time, and −iv in real time.
    const velocity = direction.map((x, at) => (imaginary ? -x : at % 2 ? -direction[at - 1] : direction[at + 1]));
    const power = work + 2 * dot(velocity, force);
    return {
      slope: { velocity, power, energy, variance, speed, residual, projectionError, heldOutError, unseen, shift },
      force,
      ...(observe && { measurement: conclude({ reblocking, tallies }, sampler, request) }),
    };
  }

  /** The energy's gradient by the real and imaginary parts is 2·force. Nothing is solved, so "cg" takes the least memory. */
  async gradient(parameters: Float64Array, drive: Drive): Promise<Gradient> {
    const { energy, variance } = await this.sample({ parameters, drive, derivatives: this.tangent.table });
    return { energy, variance, force: await this.tangent.force() };
  }

  /** Fills the tangent space. `work` is ⟨∂H/∂t⟩. */
  private async sample(request: Request) {
    const { sampler, tangent } = this;
    if (!request.parameters.every(Number.isFinite)) throw new NumericalError("A parameter is not finite.");
    const [reblocking, tallies]: [Reblocking, Tally[]] = [new Reblocking(), []];
    let work = 0;
    for await (const { batch, chain, block } of sampler.draw(request)) {
      tangent.weights.set(batch.weights, batch.first);
      tangent.energies.set(batch.energies, 2 * batch.first);
      tangent.blocks.fill(block, batch.first, batch.first + batch.weights.length);
      tallies[block] = tallies.at(block)?.add(Tally.of(batch)) ?? Tally.of(batch);
      work += batch.power?.[0] ?? 0;
      if (request.observe && !sampler.exact) reblocking.add(batch.energies, batch.weights, chain, 2);
      await this.onBatch();
    }
    this.onSampled();
    const { re: energy, variance, weight } = Tally.pooled(tallies);
    if (!Number.isFinite(energy + variance + work))
      throw new NumericalError("An amplitude or a local energy is not finite.");
    return { energy, variance, work: work / weight, reblocking, tallies };
  }
}
