/** Samplers for a wavefunction that offers only ln ψ of batches. */
import { range, sum } from "../../arrays.js";
import { NumericalError, RequestError } from "../../errors.js";
import { Hop, Occupation } from "../../lattice/occupation.js";
import { describeDimension, dimension } from "../../lattice/space.js";
import { Random } from "../../random.js";
import type { ChainState, Request } from "../batch.js";
import type { ChainPlan } from "../chains.js";
import { type Draw, type Sampler, ZERO_AMPLITUDE } from "../sampler.js";
import { type BatchedState, type Samples, writeMoved } from "./batched-state.js";
import { Configurations, randomConfiguration } from "./configurations.js";
import { Proposals } from "./proposals.js";

/** Samples whose local values are found together. */
const ROUND = 2048;
const LARGEST_SUM = 1e8;

/** Every configuration once, with the weight |ψ|². */
export class BatchedSum implements Sampler {
  readonly exact = true;
  readonly samples: number;

  constructor(private readonly state: BatchedState) {
    this.samples = dimension(state.model);
    if (this.samples > LARGEST_SUM)
      throw new RequestError(
        `${describeDimension(this.samples)} configurations are too many to sum. Use the method vmc.`,
      );
  }

  async *draw({ observe }: Request): AsyncIterable<Draw> {
    // Weights are relative to the largest amplitude, so that they do not overflow.
    let reference = -Infinity;
    for await (const { logs } of this.groups())
      for (let at = 0; at < logs.length; at += 2) reference = Math.max(reference, logs[at]);
    if (reference === -Infinity) throw new NumericalError(ZERO_AMPLITUDE);
    for await (const group of this.groups()) {
      group.weights.forEach((_, at) => (group.weights[at] = Math.exp(2 * (group.logs[2 * at] - reference))));
      yield { batch: (await this.state.complete([group], observe))[0], chain: 0, block: 0 };
    }
  }

  private async *groups(): AsyncIterable<Samples> {
    const { state, samples } = this;
    const all = new Configurations(state.model);
    for (let first = 0; first < samples; first += ROUND) {
      const count = Math.min(ROUND, samples - first);
      const configurations = new Float64Array(count * state.particles);
      for (let at = 0; at < count; at++) configurations.set(all.at(first + at), at * state.particles);
      const logs = await state.logs(configurations, count);
      yield { first, configurations, logs, weights: new Float64Array(count), proposed: 0, accepted: 0 };
    }
  }
}

class Chain {
  readonly random: Random;
  readonly occupation: Occupation;
  readonly proposals: Proposals;
  readonly hop = new Hop();
  readonly log = new Float64Array(2);
  proposed = 0;
  accepted = 0;

  constructor({ model, particles }: BatchedState, state: ChainState) {
    this.random = new Random(Uint32Array.from(state.random));
    this.occupation = new Occupation(model.twoS.length, particles);
    this.occupation.place(randomConfiguration(model, this.random));
    this.proposals = new Proposals(model, this.occupation, true);
  }
}

/** Metropolis chains that all propose a move, and then all learn its amplitude from one call. */
export class LockStep implements Sampler {
  readonly exact = false;
  readonly samples: number;

  constructor(
    private readonly state: BatchedState,
    private readonly starts: readonly ChainState[],
    private readonly plan: ChainPlan,
  ) {
    this.samples = sum(plan.blocks);
  }

  async *draw({ observe }: Request): AsyncIterable<Draw> {
    const { state, plan } = this;
    const chains = this.starts.slice(0, plan.blocks.length).map((start) => new Chain(state, start));
    const logs = await state.logs(Float64Array.from(chains.flatMap((c) => [...c.occupation.orbitalOf])), chains.length);
    chains.forEach(({ log }, at) => log.set(logs.subarray(2 * at, 2 * at + 2)));
    for (let sweep = 0; sweep < plan.warmUp; sweep++) await this.sweep(chains);
    if (chains.some(({ log }) => log[0] === -Infinity)) throw new NumericalError(ZERO_AMPLITUDE);

    const longest = Math.ceil(ROUND / chains.length);
    let [first, accepted] = [0, 0];
    for (let block = 0; block < plan.blocks.length; block += chains.length) {
      const lengths = plan.blocks.slice(block, block + chains.length);
      for (let done = 0; done < Math.max(...lengths); done += longest) {
        const counts = lengths.map((length) => Math.max(0, Math.min(longest, length - done)));
        const groups = await this.advance(chains, counts, first);
        first += sum(counts);
        accepted += sum(groups.map((group) => group.accepted));
        for (const [chain, batch] of (await state.complete(groups, observe)).entries())
          yield { batch, chain, block: block + chain };
      }
    }
    if (accepted === 0 && dimension(state.model) > 1)
      throw new NumericalError(
        "The sampler cannot move: no proposed move was accepted. The method sum does not need to.",
      );
  }

  private async advance(chains: readonly Chain[], counts: readonly number[], first: number): Promise<Samples[]> {
    const { particles } = this.state;
    const groups = counts.map((count, at) => ({
      first: first + sum(counts.slice(0, at)),
      configurations: new Float64Array(count * particles),
      logs: new Float64Array(2 * count),
      weights: new Float64Array(count).fill(1),
    }));
    for (const chain of chains) chain.proposed = chain.accepted = 0;
    for (let sample = 0; sample < Math.max(...counts); sample++) {
      const active = range(counts.length).filter((at) => sample < counts[at]);
      for (let sweep = 0; sweep < this.plan.interval; sweep++) await this.sweep(active.map((at) => chains[at]));
      for (const at of active) {
        groups[at].configurations.set(chains[at].occupation.orbitalOf, sample * particles);
        groups[at].logs.set(chains[at].log, 2 * sample);
      }
    }
    return groups.map((group, at) => ({ ...group, proposed: chains[at].proposed, accepted: chains[at].accepted }));
  }

  private async sweep(chains: readonly Chain[]): Promise<void> {
    const { model, particles } = this.state;
    const moved = new Float64Array(chains.length * particles);
    for (let move = 0; move <= model.twoS.length; move++) {
      // With a fixed number of moves, a chain that accepts them all would keep its parity.
      const trying = move > 0 ? chains : chains.filter(({ random }) => random.below(2));
      for (const chain of trying) chain.proposed++;
      const movers = trying.filter(({ proposals, random, hop }) => proposals.propose(random, hop));
      movers.forEach(({ occupation, hop }, at) => writeMoved(occupation, hop, moved, at * particles));
      const logs = await this.state.logs(moved, movers.length);
      movers.forEach((chain, at) => {
        const { log, random, occupation, hop } = chain;
        // From a node every move is taken, so that the chain finds its way out.
        if (log[0] > -Infinity && !(Math.exp(2 * (logs[2 * at] - log[0])) > random.uniform())) return;
        occupation.apply(hop);
        log[0] = logs[2 * at];
        log[1] = logs[2 * at + 1];
        chain.accepted++;
      });
    }
  }
}
