import { type Complex, scale, unitPhase } from "../../complex.js";
import { describeDimension, dimension } from "../../lattice/space.js";
import { requireMemory } from "../../linalg/wasm/arena.js";
import type { Task } from "../../task.js";
import { FEWEST_SPARE_VECTORS } from "../sparse/thick-restart.js";
import type { Layout } from "./layout.js";
import type { Move } from "./moves.js";
import { OrbitWalk } from "./orbit-walk.js";

/** States between two looks at the event loop. */
const STATES_PER_PAUSE = 2048;

const hash = (key: number): number => Math.imul(key ^ Math.imul(key / 2 ** 32, 0x85ebca6b) ^ (key >>> 15), 0x9e3779b1);

/**
 * The states P|r⟩/‖P|r⟩‖ of a symmetry sector, where P is its projector and r runs over the representatives.
 * ‖P|r⟩‖² is the share of the group that leaves r as it is.
 */
export class SymmetricBasis {
  readonly dimension: number;
  /** exp(iπ·phase/cells) for each phase. */
  readonly roots: Complex[];
  /** A hash table of each key's position plus one. */
  private readonly slots: Int32Array;
  private readonly shift: number;

  private constructor(
    readonly walk: OrbitWalk,
    private readonly keys: Float64Array,
    readonly stabilisers: Uint16Array,
  ) {
    const { cells } = walk.layout.translations;
    this.dimension = keys.length;
    this.roots = Array.from({ length: 2 * cells }, (_, phase) =>
      phase === cells ? [-1, 0] : unitPhase((Math.PI * phase) / cells),
    );
    this.shift = Math.clz32(keys.length + 1) - 1;
    this.slots = new Int32Array(2 ** (32 - this.shift));
    for (let at = 0; at < keys.length; at++) this.slots[this.slotOf(keys[at])] = at + 1;
  }

  /** Takes what `OrbitWalk` does. */
  static async build(
    task: Task,
    ...[layout, sector, phases, listed]: ConstructorParameters<typeof OrbitWalk>
  ): Promise<SymmetricBasis> {
    const estimate = Math.ceil(dimension({ twoS: layout.space.twoS, sector }) / layout.order);
    const purpose = `The symmetry sector has dimension ${describeDimension(estimate)} or so: holding its vectors`;
    requireMemory(8 * estimate * (FEWEST_SPARE_VECTORS + 4), purpose);
    const walk = new OrbitWalk(layout, sector, phases, listed);
    let [keys, stabilisers, count] = [new Float64Array(estimate), new Uint16Array(estimate), 0];
    const gather = (): boolean => {
      if (count + STATES_PER_PAUSE > keys.length) {
        const [oldKeys, oldStabilisers, room] = [keys, stabilisers, Math.ceil(1.1 * count) + STATES_PER_PAUSE];
        (keys = new Float64Array(room)).set(oldKeys);
        (stabilisers = new Uint16Array(room)).set(oldStabilisers);
      }
      for (const end = count + STATES_PER_PAUSE; count < end; count++) {
        if (!walk.next()) return false;
        keys[count] = walk.keyAfter(walk.stay);
        stabilisers[count] = walk.stabiliser;
      }
      return true;
    };
    walk.rewind();
    while (gather()) await task.advance({ stage: "basis", step: count });
    return new SymmetricBasis(walk, keys.subarray(0, count), stabilisers.subarray(0, count));
  }

  get layout(): Layout {
    return this.walk.layout;
  }

  /** Whether all the sector's characters are ±1. */
  get isReal(): boolean {
    return this.walk.phases.every((phase) => phase % this.layout.translations.cells === 0);
  }

  /** Calls `visit` with the walk at each state in turn. */
  async forEach(task: Task, stage: string, visit: (state: number) => void, pause = STATES_PER_PAUSE): Promise<void> {
    const { walk, dimension: total } = this;
    const visitAll = (first: number, end: number) => {
      for (let state = first; state < end && walk.next(); state++) visit(state);
    };
    walk.rewind();
    for (let first = 0; first < total; first += pause) {
      const step = Math.min(first + pause, total);
      visitAll(first, step);
      await task.advance({ stage, step, total });
    }
  }

  /** The state to which a move takes the walk's configuration, or −1 if it has none here. Sets the walk's phase. */
  locate(move: Move): number {
    return this.slots[this.slotOf(this.walk.keyAfter(move))] - 1;
  }

  /** ⟨ψ|move|a⟩* for the walk's configuration a, without the move's coefficient: the amplitude of where it leads. */
  amplitude(vector: Float64Array, move: Move): Complex {
    const state = this.locate(move);
    if (state < 0) return [0, 0];
    const [cos, sin] = this.roots[this.walk.phase];
    const [re, im] = [vector[2 * state], vector[2 * state + 1]];
    return scale([re * cos + im * sin, im * cos - re * sin], Math.sqrt(this.stabilisers[state] / this.layout.order));
  }

  private slotOf(key: number): number {
    const { slots, keys } = this;
    let slot = hash(key) >>> this.shift;
    while (slots[slot] !== 0 && keys[slots[slot] - 1] !== key) slot = (slot + 1) & (slots.length - 1);
    return slot;
  }
}
