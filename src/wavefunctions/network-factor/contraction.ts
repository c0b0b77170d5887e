import { range } from "../../arrays.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import type { Kernels } from "../../linalg/wasm/kernels.js";
import { type Joint, MatrixJoint, TensorJoint } from "./joints.js";
import { type NetworkForm, type NetworkLayout, SITE_STATES } from "./layout.js";

/** A value is normalised when its squared norm passes this, or the inverse. */
const LARGE = 1e20;

/**
 * One network at one configuration. Each node keeps its value, and its environment once that was asked for, so that
 * M = Σ value·environment at any node. A change is contracted only up to the node that holds all of it.
 * A node has three slots: 2·node and 2·node + 1 for its value and a proposed one, and one more for its environment.
 */
export class Contraction {
  /** The last contraction is (re + i·im)·exp(scale). */
  readonly result = new Float64Array(3);
  private readonly kernels: Kernels;
  private readonly joint: Joint;
  private readonly root: number;
  private readonly parent: Int32Array;
  private readonly reads: Int32Array[];
  private readonly leavesOf: Int32Array[];
  /** For each slot: where its elements are, and the logarithm of their factor. */
  private readonly pointers: Uint32Array;
  private readonly scales: Float64Array;
  private readonly environments: number;
  private readonly current: Int32Array;
  private readonly isStale: Uint8Array;
  private readonly hasEnvironment: Uint8Array;
  private readonly product: number;
  private readonly memory: Float64Array;

  /**
   * @param tensors A pointer to the parameters.
   * @param states Of the sites. The network reads the site `images[i]` in place of i.
   */
  constructor(
    private readonly form: NetworkForm,
    private readonly layout: NetworkLayout,
    private readonly tensors: number,
    private readonly states: Uint8Array,
    images: Int32Array,
    arena: Arena,
  ) {
    const { leaves, left, right, width } = layout;
    const [nodes, d] = [left.length, form.bondDimension];
    this.kernels = arena.kernels;
    this.joint = form.kind === "mps" ? new MatrixJoint(d, arena.kernels) : new TensorJoint(d, arena);
    this.root = nodes - 1;
    this.parent = new Int32Array(nodes).fill(-1);
    for (let node = leaves.length; node < nodes; node++) this.parent[left[node]] = this.parent[right[node]] = node;
    this.reads = leaves.map((sites) => Int32Array.from(sites, (site) => images[site]));
    this.leavesOf = range(states.length).map((site) =>
      Int32Array.from(range(leaves.length).filter((leaf) => this.reads[leaf].includes(site))),
    );
    const slots = arena.float64(2 * (3 * nodes * width + 1));
    this.memory = new Float64Array(slots.buffer);
    this.pointers = Uint32Array.from(range(3 * nodes), (slot) => slots.byteOffset + 16 * slot * width);
    this.product = slots.byteOffset + slots.byteLength - 16;
    this.scales = new Float64Array(3 * nodes);
    this.environments = 2 * nodes;
    this.current = Int32Array.from(range(nodes), (node) => 2 * node);
    [this.isStale, this.hasEnvironment] = [new Uint8Array(nodes), new Uint8Array(nodes)];
    // The root's environment takes the trace of a matrix, or the one element of a tree's root.
    const top = this.pointers[this.environments + this.root] >>> 3;
    for (let at = 0; at < width; at += d + 1) this.memory[top + 2 * at] = 1;
  }

  /** Notes that a site's state differs from the cached one. `propose` or `accept` must follow. */
  touch(site: number): void {
    const { isStale, parent } = this;
    const leaves = this.leavesOf[site];
    for (let k = 0; k < leaves.length; k++)
      for (let node = leaves[k]; node >= 0 && !isStale[node]; node = parent[node]) isStale[node] = 1;
  }

  rebuild(): void {
    this.isStale.fill(1);
    this.accept();
  }

  /** Contracts with the new states, and keeps the caches of the old ones. */
  propose(): void {
    const { isStale } = this;
    const { left, right } = this.layout;
    let node = this.root;
    while (left[node] >= 0 && isStale[left[node]] !== isStale[right[node]]) {
      isStale[node] = 0;
      node = isStale[left[node]] ? left[node] : right[node];
    }
    this.close(this.refreshed(node, false), this.environment(node));
  }

  accept(): void {
    this.hasEnvironment.fill(0);
    this.close(this.refreshed(this.root, true), this.environments + this.root);
  }

  /** Adds ∂M/∂p · (re + i·im)·exp(−reference), from the place `start` of `out` on. */
  addDerivatives(out: Float64Array, start: number, re: number, im: number, reference: number): void {
    const { memory, pointers, scales, current, reads } = this;
    const { left, right, offsets, width } = this.layout;
    for (let leaf = 0; leaf < reads.length; leaf++) {
      const slot = this.environment(leaf);
      const size = Math.exp(scales[slot] - reference);
      const to = start + ((pointers[current[leaf]] - this.tensors) >>> 3);
      addScaled(size * re, size * im, memory, pointers[slot] >>> 3, width, out, to);
    }
    if (this.form.kind === "mps") return;
    for (let node = reads.length; node <= this.root; node++) {
      const slot = this.environment(node);
      const first = current[left[node]];
      const second = current[right[node]];
      const size = Math.exp(scales[slot] + scales[first] + scales[second] - reference);
      const length = this.upperSize(node);
      let to = start + 2 * offsets[node];
      for (let a = 0, x = pointers[first] >>> 3; a < width; a++, x += 2) {
        const p = size * (re * memory[x] - im * memory[x + 1]);
        const q = size * (re * memory[x + 1] + im * memory[x]);
        for (let b = 0, y = pointers[second] >>> 3; b < width; b++, y += 2, to += 2 * length) {
          const u = p * memory[y] - q * memory[y + 1];
          addScaled(u, p * memory[y + 1] + q * memory[y], memory, pointers[slot] >>> 3, length, out, to);
        }
      }
    }
  }

  private upperSize(node: number): number {
    return node === this.root ? 1 : this.form.bondDimension;
  }

  /** The slot of the node's value at the new states. */
  private refreshed(node: number, keep: boolean): number {
    const { pointers, current } = this;
    if (!this.isStale[node]) return current[node];
    this.isStale[node] = 0;
    const { left, right, offsets, width } = this.layout;
    const slot = current[node] ^ 1;
    const tensor = this.tensors + 16 * offsets[node];
    if (left[node] < 0) {
      const sites = this.reads[node];
      let row = 0;
      for (let k = 0; k < sites.length; k++) row = SITE_STATES * row + this.states[sites[k]];
      pointers[slot] = tensor + 16 * row * width;
    } else {
      const first = this.refreshed(left[node], keep);
      const second = this.refreshed(right[node], keep);
      this.joint.join(tensor, this.upperSize(node), pointers[first], pointers[second], pointers[slot]);
      this.rescale(slot, first, second);
    }
    if (keep) current[node] = slot;
    return slot;
  }

  /** The slot of the node's environment at the cached states. */
  private environment(node: number): number {
    const slot = this.environments + node;
    if (node === this.root || this.hasEnvironment[node]) return slot;
    const { pointers } = this;
    const { left, right, offsets } = this.layout;
    const parent = this.parent[node];
    const above = this.environment(parent);
    const isLeft = left[parent] === node;
    const sibling = this.current[isLeft ? right[parent] : left[parent]];
    const tensor = this.tensors + 16 * offsets[parent];
    this.joint.split(tensor, this.upperSize(parent), pointers[above], pointers[sibling], isLeft, pointers[slot]);
    this.rescale(slot, above, sibling);
    this.hasEnvironment[node] = 1;
    return slot;
  }

  /** For a slot that was just made from two others. */
  private rescale(slot: number, first: number, second: number): void {
    const { kernels, scales } = this;
    const { width } = this.layout;
    const at = this.pointers[slot];
    scales[slot] = scales[first] + scales[second];
    const square = kernels.dot(at, at, 2 * width);
    if (square > LARGE || (square > 0 && square < 1 / LARGE)) scales[slot] += Math.log(kernels.normalise(at, width));
  }

  private close(value: number, environment: number): void {
    const { result, product, memory, pointers } = this;
    this.kernels.dotPlain(pointers[value], pointers[environment], this.layout.width, product);
    result[0] = memory[product >>> 3];
    result[1] = memory[(product >>> 3) + 1];
    result[2] = this.scales[value] + this.scales[environment];
  }
}

/** out[to…] += (re + i·im)·x[from…] */
function addScaled(
  re: number,
  im: number,
  x: Float64Array,
  from: number,
  count: number,
  out: Float64Array,
  to: number,
) {
  for (let k = 0; k < 2 * count; k += 2) {
    out[to + k] += re * x[from + k] - im * x[from + k + 1];
    out[to + k + 1] += re * x[from + k + 1] + im * x[from + k];
  }
}
