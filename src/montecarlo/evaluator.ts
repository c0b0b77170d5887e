import { Random } from "../random.js";
import type { ChainJob, DerivativeTable, Job, JobResult, Request, SampleValues, SliceLayout } from "./batch.js";
import { findStart } from "./chain-start.js";
import { MoleculeWalker } from "./molecule/molecule-walker.js";
import { advancePopulation } from "./projection/population.js";
import type { AnySystem } from "./systems.js";
import type { Walker } from "./walker.js";

/** The state of a site is that of its slice with derivatives. If none has any, the first serves. */
function writeSlices({ states, firsts, columns }: SliceLayout, gradient: Float64Array, row: Float64Array): void {
  const [sites, stride] = [columns.length - 1, row.length / 2];
  row.fill(0);
  for (let site = 0; site < sites; site++) {
    const end = 2 * firsts[(site + 1) * states];
    let [slice, at] = [site * states, 2 * firsts[site * states]];
    while (at < end && gradient[at] === 0) at++;
    while (at < end && at >= 2 * firsts[slice + 1]) slice++;
    row[columns[sites] + site] = slice - site * states;
    for (let k = firsts[slice], to = columns[site]; k < firsts[slice + 1]; k++, to++) {
      row[to] = gradient[2 * k];
      row[stride + to] = gradient[2 * k + 1];
    }
  }
}

export function writeDerivatives(
  { variables, slices, rows, stride }: DerivativeTable,
  sample: number,
  gradient: Float64Array,
  complex: boolean,
  offset = 0,
): void {
  const start = sample * stride * (complex ? 2 : 1) + offset;
  if (slices) writeSlices(slices, gradient, rows.subarray(start, start + 2 * stride));
  // The derivative by an imaginary part is i times that by the real part.
  for (let column = 0; column < variables.length; column++) {
    const variable = variables[column];
    rows[start + column] = variable & 1 ? -gradient[variable] : gradient[variable];
    if (complex) rows[start + stride + column] = gradient[variable ^ 1];
  }
}

function addForces(
  variables: Int32Array,
  gradient: Float64Array,
  energy: Float64Array,
  weight: number,
  forces: Float64Array,
): void {
  for (let column = 0; column < variables.length && weight > 0; column++) {
    const variable = variables[column];
    const re = weight * (variable & 1 ? -gradient[variable] : gradient[variable]);
    const im = weight * gradient[variable ^ 1];
    forces[3 * column] += re * energy[0] + im * energy[1];
    forces[3 * column + 1] += re;
    forces[3 * column + 2] += im;
  }
}

/** Does jobs on one thread's walker. A job's result depends on nothing that came before it. */
export class Evaluator {
  private parameters: Float64Array | undefined;
  private driveKey: string | undefined;
  private variantKey: number | undefined;
  private samples: SampleValues = { weights: new Float64Array(0), energies: new Float64Array(0) };
  private gradient = new Float64Array(0);
  private readonly energy = new Float64Array(2);
  private readonly log = new Float64Array(2);
  private readonly values: Float64Array;

  /** @param replace Builds the walker of a variant, or else of the pool's own system, in the memory of the last one. */
  constructor(
    public walker: Walker,
    private readonly replace: (variant?: AnySystem) => Walker,
  ) {
    this.values = new Float64Array(2 * walker.observableCount);
  }

  use({ parameters, drive, variant }: Request): void {
    if (variant?.key !== this.variantKey) {
      this.walker = this.replace(variant?.system);
      [this.variantKey, this.parameters] = [variant?.key, undefined];
    }
    if (drive && drive.key !== this.driveKey) {
      this.walker.setDrive?.(drive);
      this.driveKey = drive.key;
    }
    const known = this.parameters;
    if (known?.every((value, at) => value === parameters[at])) return;
    this.parameters = parameters.slice();
    this.walker.setParameters?.(this.parameters);
    if (!known) this.gradient = new Float64Array(parameters.length);
  }

  run(request: Request, job: Job, values: SampleValues): JobResult {
    this.use(request);
    const { walker, log } = this;
    this.samples = values;
    values.weights.fill(1);
    const observables = request.observe ? walker.observableCount : 0;
    const batch = {
      first: job.first,
      logs: request.keep || job.kind === "points" ? new Float64Array(2 * job.count) : undefined,
      configurations: request.keep ? new Float64Array(job.count * walker.configuration.length) : undefined,
      sums: new Float64Array(2 * observables),
      squares: new Float64Array(observables),
      series: request.series ? new Float64Array(job.count * observables) : undefined,
      power: request.drive?.rate && new Float64Array(1),
      forces: request.forces && new Float64Array(3 * request.forces.length),
      proposed: 0,
      accepted: 0,
    };
    if (job.kind === "population") {
      if (walker instanceof MoleculeWalker) return { ...batch, projected: advancePopulation(walker, job) };
      throw new Error("Only molecules are projected.");
    }
    if (job.kind === "chain") return this.runChain(request, job, batch);
    if (job.kind === "points" && request.deferred && !walker.hasRemainder) {
      values.energies.fill(0);
      return { ...batch, configurations: job.configurations };
    }
    const turns = request.turned ? Random.seeded(0, job.first) : undefined;
    for (let sample = 0; sample < job.count; sample++) {
      if (turns) walker.turn?.(turns);
      if (job.kind === "sum") walker.visit?.(job.first + sample);
      else {
        const width = job.configurations.length / job.count;
        walker.restore(job.configurations.subarray(sample * width, (sample + 1) * width));
      }
      if (job.kind === "sum") {
        walker.logAmplitude(log);
        this.samples.weights[sample] = Math.exp(2 * (log[0] - job.reference));
      }
      this.record(request, batch, sample);
    }
    return batch;
  }

  private runChain(request: Request, { state, warmUp, interval, count }: ChainJob, batch: JobResult): JobResult {
    const { walker } = this;
    const random = new Random(Uint32Array.from(state.random));
    if (state.configuration) walker.restore(state.configuration);
    else if (!findStart(walker, random)) return { ...batch, state: null };
    for (let sweep = 0; sweep < warmUp; sweep++) {
      if (walker.tune) walker.tune(random);
      else walker.sweep(random);
    }
    walker.proposed = walker.accepted = 0;
    for (let sample = 0; sample < count; sample++) {
      for (let sweep = 0; sweep < interval; sweep++) walker.sweep(random);
      this.samples.weights[sample] = walker.weight ?? 1;
      this.record(request, batch, sample);
    }
    const { proposed, accepted } = walker;
    const last = { configuration: walker.save(), ...(walker.independent && { weight: walker.weight ?? 1 }) };
    return { ...batch, proposed, accepted, state: { random: [...random.state], ...last } };
  }

  private record({ derivatives, forces, observe, deferred }: Request, batch: JobResult, sample: number): void {
    const { walker, energy, gradient, values } = this;
    if (batch.logs && !deferred) {
      walker.logAmplitude(this.log);
      if (walker.vanishes) this.log[0] = -Infinity;
      batch.logs.set(this.log, 2 * sample);
    }
    batch.configurations?.set(walker.configuration, sample * walker.configuration.length);
    if (!deferred) walker.localEnergy(energy);
    else if (walker.hasRemainder) walker.localEnergy(energy, "remainder");
    else energy.fill(0);
    this.samples.energies[2 * sample] = energy[0];
    this.samples.energies[2 * sample + 1] = energy[1];
    if (batch.power) {
      walker.localPower?.(this.log);
      batch.power[0] += this.samples.weights[sample] * this.log[0];
    }
    if (derivatives ?? forces) walker.derivatives?.(gradient);
    if (forces && batch.forces) addForces(forces, gradient, energy, this.samples.weights[sample], batch.forces);
    if (derivatives) writeDerivatives(derivatives, batch.first + sample, gradient, walker.complex);
    if (derivatives?.slopesAt) {
      walker.energyDerivatives?.(gradient);
      writeDerivatives(derivatives, batch.first + sample, gradient, walker.complex, derivatives.slopesAt);
    }
    if (!observe) return;
    const { sums, squares, series } = batch;
    const weight = this.samples.weights[sample];
    walker.observe(energy, values);
    if (deferred && !walker.hasRemainder) values.fill(0, 0, 2 * (walker.componentCount ?? 0));
    for (let at = 0; at < squares.length; at++) {
      const re = values[2 * at];
      const im = values[2 * at + 1];
      if (series) series[sample * squares.length + at] = re;
      sums[2 * at] += weight * re;
      sums[2 * at + 1] += weight * im;
      squares[at] += weight * (re * re + im * im);
    }
  }
}
