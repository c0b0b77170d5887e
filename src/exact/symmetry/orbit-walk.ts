import type { Sector } from "../../lattice/space.js";
import { BasisGraph } from "../basis-graph.js";
import { FermionSigns } from "./fermion-signs.js";
import type { Layout } from "./layout.js";
import { ListedKeys } from "./listed-keys.js";
import { Move, type MoveTable } from "./moves.js";
import type { Configuration, OrbitKeys } from "./orbit-keys.js";
import { PackedKeys } from "./packed-keys.js";

/** For each level and node, the most excitations that can follow. */
function mostExcitations({ layers, nodes }: BasisGraph): Int32Array[] {
  const most = nodes.map(({ remaining }) => new Int32Array(remaining.length));
  for (let level = layers.length - 1; level >= 0; level--) {
    const { radix, next } = layers[level];
    next.forEach((target, edge) => {
      const node = Math.floor(edge / radix);
      if (target >= 0) most[level][node] = Math.max(most[level][node], (edge % radix) + most[level + 1][target]);
    });
  }
  return most;
}

/** A configuration that steps through one representative of each orbit that has a state in a symmetry sector. */
export class OrbitWalk implements Configuration {
  readonly digits: Uint8Array;
  readonly excited: Int32Array;
  count = 0;
  /** How many elements leave the representative as it is. */
  stabiliser = 0;
  /** Of the last result of `keyAfter`, in units of π/cells. */
  phase = 0;
  /** The moves that `match` found. */
  readonly matches: Move[] = [];
  readonly stay: Move;
  private readonly graph: BasisGraph;
  private readonly most: Int32Array[];
  private readonly keys: OrbitKeys;
  private readonly signs: FermionSigns;
  private readonly fixing: Int32Array;
  /** The depth-first search: for each unit, its node and how many digits are left to try. */
  private readonly nodes: Int32Array;
  private readonly untried: Int32Array;
  private level = -1;

  /**
   * @param phases From `Layout.phases`.
   * @param listed Whether to use the keys for few excitations even on a small lattice.
   */
  constructor(
    readonly layout: Layout,
    readonly sector: Sector,
    readonly phases: Int32Array,
    listed = false,
  ) {
    const { units, reversed } = layout;
    this.digits = new Uint8Array(units.length);
    this.excited = new Int32Array(units.length);
    this.nodes = new Int32Array(units.length);
    this.untried = new Int32Array(units.length);
    this.fixing = new Int32Array(layout.order);
    this.stay = new Move(layout, { factors: [], value: [1, 0] });
    this.graph = new BasisGraph(
      units.map(({ charges }, unit) => (reversed[unit] ? charges.toReversed() : charges)),
      sector,
    );
    this.most = mostExcitations(this.graph);
    this.keys =
      !listed && PackedKeys.fits(layout) ? new PackedKeys(layout, this) : new ListedKeys(layout, this, this.most[0][0]);
    this.signs = new FermionSigns(layout, this);
  }

  /** Goes back to before the first representative. */
  rewind(): void {
    this.clear();
    this.level = 0;
    this.untried[0] = this.graph.layers[0].radix;
  }

  /** Goes to the next representative, and says whether there was one. */
  next(): boolean {
    const { digits, nodes, untried, most, keys } = this;
    const { layers } = this.graph;
    for (let level = this.level; level >= 0;) {
      if (digits[level] > 0) {
        digits[level] = 0;
        this.count--;
      }
      const digit = --untried[level];
      if (digit < 0) {
        level--;
        continue;
      }
      const node = layers[level].next[nodes[level] * layers[level].radix + digit];
      if (node < 0) continue;
      if (digit > 0) this.append(level, digit);
      if (most[level + 1][node] === 0) {
        this.level = level;
        if (this.isState()) return true;
      } else if (keys.mayLead(level + 1)) {
        nodes[++level] = node;
        untried[level] = layers[level].radix;
      }
    }
    this.level = -1;
    return false;
  }

  /** Leaves the walk for the vacuum, from which `append` reaches any configuration. */
  clear(): void {
    while (this.count > 0) this.digits[this.excited[--this.count]] = 0;
    this.level = -1;
    this.signs.stale = true;
  }

  /** Excites a unit beyond all excited ones. */
  append(unit: number, digit: number): void {
    this.digits[unit] = digit;
    this.excited[this.count++] = unit;
    this.keys.appended();
  }

  /** Leaves the walk for another's configuration, which may lie in another sector. */
  copy({ count, excited, digits }: Configuration): void {
    this.clear();
    for (let at = 0; at < count; at++) this.append(excited[at], digits[excited[at]]);
  }

  /** Puts the moves that apply to the configuration at the start of `matches`, and counts them. */
  match(table: MoveTable): number {
    const { digits, matches } = this;
    let found = 0;
    for (let at = -1; at < this.count; at++) {
      const moves = at < 0 ? table.spontaneous : table.startingAt[this.excited[at]];
      for (let n = 0; n < moves.length; n++) {
        const { units, from } = moves[n];
        let k = 0;
        while (k < units.length && digits[units[k]] === from[k]) k++;
        if (k === units.length) matches[found++] = moves[n];
      }
    }
    return found;
  }

  /**
   * The key of the representative r of what the move, without its coefficient, makes of the configuration a. With the
   * sector's projector P, P·move|a⟩ = exp(iπ·phase/cells) P|r⟩.
   */
  keyAfter(move: Move): number {
    const key = this.keys.representative(move);
    this.phase = this.phaseOf(move, this.keys.element);
    return key;
  }

  private phaseOf(move: Move, element: number): number {
    const phase = this.phases[element];
    if (this.signs.parity(move, element) === 0) return phase;
    const { cells } = this.layout.translations;
    return phase < cells ? phase + cells : phase - cells;
  }

  /** Whether the configuration is a representative that the projector does not annihilate. */
  private isState(): boolean {
    this.signs.stale = true;
    this.stabiliser = this.keys.stabiliser(this.fixing);
    for (let at = 1; at < this.stabiliser; at++) if (this.phaseOf(this.stay, this.fixing[at]) !== 0) return false;
    return this.stabiliser > 0;
  }
}
