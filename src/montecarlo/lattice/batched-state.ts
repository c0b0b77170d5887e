import { sortingSign } from "../../arrays.js";
import type { LatticeModel } from "../../lattice/model.js";
import { type Hop, Occupation } from "../../lattice/occupation.js";
import { particleCount, spaceKind } from "../../lattice/space.js";
import type { Batch } from "../batch.js";
import { type LatticeObservables, observableCount, Slot } from "./observables.js";
import { type Amplitudes, latticeOperators, type LocalOperators } from "./local-operators.js";

/**
 * ln ψ as (re, im) for `count` configurations, each given as its occupied orbitals in any order. Amplitudes are those
 * of a `LatticeState`. The real part is −Infinity at a node.
 */
export type LogAmplitudes = (configurations: Float64Array, count: number) => Promise<Float64Array>;

/** Bounds the memory of one call. */
const LARGEST_CALL = 16384;

/** A wavefunction that offers only ln ψ of batches, with the local values that follow from that. */
export class BatchedState {
  readonly particles: number;
  private readonly occupation: Occupation;
  private readonly hamiltonian: LocalOperators;
  private readonly green: LocalOperators;
  private readonly keys: Int32Array;

  constructor(
    readonly model: LatticeModel,
    private readonly observables: LatticeObservables,
    private readonly logAmplitudes: LogAmplitudes,
  ) {
    this.particles = particleCount(model);
    this.occupation = new Occupation(model.twoS.length, this.particles);
    this.keys = new Int32Array(this.particles);
    ({ hamiltonian: this.hamiltonian, green: this.green } = latticeOperators(
      model,
      observables.green,
      this.occupation,
    ));
  }

  /** (ln|ψ|, phase), for particles created in the order in which they are listed. */
  async logs(configurations: Float64Array, count: number): Promise<Float64Array> {
    const { particles, keys, occupation } = this;
    const logs = new Float64Array(2 * count);
    for (let first = 0; first < count; first += LARGEST_CALL) {
      const end = Math.min(count, first + LARGEST_CALL);
      const part = configurations.subarray(first * particles, end * particles);
      logs.set(await this.logAmplitudes(part, end - first), 2 * first);
    }
    const bySite = spaceKind(this.model) === "spin";
    for (let at = 0; at < count; at++) {
      for (let a = 0; a < particles; a++) {
        const orbital = configurations[at * particles + a];
        keys[a] = bySite ? occupation.siteOf(orbital) : orbital;
      }
      if (sortingSign(keys) < 0) logs[2 * at + 1] += Math.PI;
    }
    return logs;
  }

  /** The local values of several groups of samples, from one list of all the configurations that they lead to. */
  async complete(groups: readonly Samples[], observe = false): Promise<Batch[]> {
    const { occupation, particles } = this;
    const operators = observe ? [this.hamiltonian, this.green] : [this.hamiltonian];
    const values = operators.map(({ diagonal }) => new Float64Array(diagonal.length));
    const visit = ({ configurations, logs }: Samples, at: number, amplitudes: Amplitudes) => {
      if (logs[2 * at] === -Infinity) return false;
      occupation.place(configurations.subarray(at * particles, (at + 1) * particles));
      operators.forEach((operator, k) => operator.evaluate(amplitudes, values[k]));
      return true;
    };

    const recorder = new Recorder(occupation);
    for (const group of groups) for (let at = 0; at < group.weights.length; at++) visit(group, at, recorder);
    const replay = new Replay(await this.logs(recorder.configurations, recorder.count));

    return groups.map((group) => {
      const { weights, logs } = group;
      const energies = new Float64Array(2 * weights.length);
      const squares = new Float64Array(observe ? observableCount(this.observables) : 0);
      const sums = new Float64Array(2 * squares.length);
      for (let at = 0; at < weights.length; at++) {
        replay.here = logs.subarray(2 * at, 2 * at + 2);
        if (!visit(group, at, replay)) continue;
        energies.set(values[0], 2 * at);
        for (let k = 0; observe && k < values[1].length; k++) {
          sums[2 * Slot.green + k] += weights[at] * values[1][k];
          squares[Slot.green + (k >> 1)] += weights[at] * values[1][k] ** 2;
        }
      }
      return { ...group, energies, sums, squares };
    });
  }
}

export interface Samples extends Pick<Batch, "first" | "weights" | "proposed" | "accepted"> {
  readonly configurations: Float64Array;
  readonly logs: Float64Array;
}

/** Writes the configuration after a hop. */
export function writeMoved({ orbitalOf }: Occupation, hop: Hop, out: Float64Array, start: number): void {
  out.set(orbitalOf, start);
  out[start + hop.a] = hop.toA;
  if (hop.b >= 0) out[start + hop.b] = hop.toB;
}

/** Lists the configurations whose ratios are asked for. */
class Recorder implements Amplitudes {
  configurations = new Float64Array(1024);
  count = 0;

  constructor(private readonly occupation: Occupation) {}

  multiplyRatio(hop: Hop): void {
    const { length } = this.occupation.orbitalOf;
    if ((this.count + 1) * length > this.configurations.length) {
      const grown = new Float64Array(2 * (this.count + 1) * length);
      grown.set(this.configurations);
      this.configurations = grown;
    }
    writeMoved(this.occupation, hop, this.configurations, length * this.count++);
  }
}

/** Answers the same questions, in the same order. */
class Replay implements Amplitudes {
  here: Float64Array = new Float64Array(2);
  private at = 0;

  constructor(private readonly logs: Float64Array) {}

  multiplyRatio(_hop: Hop, ratio: Float64Array): void {
    const size = Math.exp(this.logs[this.at++] - this.here[0]);
    const angle = this.logs[this.at++] - this.here[1];
    const [x, y, re] = [size * Math.cos(angle), size * Math.sin(angle), ratio[0]];
    ratio[0] = re * x - ratio[1] * y;
    ratio[1] = re * y + ratio[1] * x;
  }
}
