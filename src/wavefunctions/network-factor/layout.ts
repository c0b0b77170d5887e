/** The tensor networks of Zhao, Ido, Morita and Imada's mVMC with tensor networks, each as a binary tree of contractions. */
import { range, sum } from "../../arrays.js";
import { RequestError, requireInteger } from "../../errors.js";
import { requireMemory } from "../../linalg/wasm/arena.js";

const FACTOR_KINDS = ["mps", "tree"] as const;
export type FactorKind = (typeof FACTOR_KINDS)[number];

/** A site's state is q = n↑ + 2n↓. */
export const SITE_STATES = 4;

export interface NetworkForm {
  readonly kind: FactorKind;
  readonly bondDimension: number;
  /** [Lx, Ly], with site = x + Lx·y. */
  readonly shape: readonly [number, number];
  /** The tensors of an MPS repeat after so many sites. Those of a tree do not repeat: its period is Lx·Ly. */
  readonly period: number;
}

/** Σ M(g·x) over the translations g. */
export interface NetworkSpec extends NetworkForm {
  /** Its first parameter. */
  readonly first: number;
  /** The image of each site. */
  readonly translations: readonly Int32Array[];
}

/** Consecutive parameters, row-major. */
export interface TensorBlock {
  readonly name: string;
  readonly shape: readonly number[];
}

export const sizeOf = ({ shape }: TensorBlock): number => shape.reduce((a, b) => a * b, 1);

/** The sites in the order of the MPS: every other row backwards. */
export const snake = ([lx, ly]: NetworkForm["shape"]): number[] =>
  range(ly).flatMap((y) => range(lx).map((x) => (y % 2 ? lx - 1 - x : x) + lx * y));

/** Periodic. On a single row or column it is a bond. */
function plaquette([lx, ly]: NetworkForm["shape"], site: number): number[] {
  const [x, y] = [site % lx, Math.floor(site / lx)];
  return [...new Set([0, 1].flatMap((dy) => [0, 1].map((dx) => ((x + dx) % lx) + lx * ((y + dy) % ly))))];
}

export function blocksOf({ kind, bondDimension: d, shape, period }: NetworkForm): TensorBlock[] {
  if (kind === "mps") return [{ name: "Mps", shape: [period, SITE_STATES, d, d] }];
  return [
    { name: "TreeLeaves", shape: [period, SITE_STATES ** plaquette(shape, 0).length, d] },
    { name: "TreeNodes", shape: [period - 2, d, d, d] },
    { name: "TreeRoot", shape: [d, d] },
  ];
}

export const networkSize = (form: NetworkForm): number => sum(blocksOf(form).map(sizeOf));

export function requireNetwork(form: NetworkForm): NetworkForm {
  const { kind, bondDimension, shape, period } = form;
  if (!FACTOR_KINDS.includes(kind))
    throw new RequestError(`The factor must be ${FACTOR_KINDS.join(" or ")}, not ${JSON.stringify(kind)}.`);
  requireInteger("The bond dimension", bondDimension, 1);
  const [lx, ly] = shape.map((side) => requireInteger("A side of the shape", side, 1));
  const sites = requireInteger("The number of sites of a tensor-network factor", lx * ly, 2);
  if (kind === "mps" ? sites % requireInteger("The period", period, 1) !== 0 : period !== sites)
    throw new RequestError(`The period ${period} does not fit the ${kind} factor of ${sites} sites.`);
  // An optimiser keeps several copies of the parameters, some as lists.
  requireMemory(512 * networkSize(form), `The ${kind} factor of bond dimension ${bondDimension}`);
  return form;
}

/** The leaves are the first nodes, and children come before their parents. Offsets count parameters from `first`. */
export interface NetworkLayout {
  /** The sites that each leaf reads, the most significant first. */
  readonly leaves: readonly (readonly number[])[];
  /** For each node. −1 for a leaf. */
  readonly left: Int32Array;
  readonly right: Int32Array;
  /** Of each node's tensor. The inner nodes of an MPS have none. */
  readonly offsets: Int32Array;
  /** The elements of a node's value: a matrix in an MPS, a vector in a tree. */
  readonly width: number;
}

export function layoutOf(form: NetworkForm): NetworkLayout {
  const { kind, bondDimension: d, shape, period } = form;
  const sites = shape[0] * shape[1];
  const isMps = kind === "mps";
  const leaves = isMps ? snake(shape).map((site) => [site]) : range(sites).map((site) => plaquette(shape, site));
  const [left, right] = [0, 1].map(() => new Int32Array(2 * sites - 1).fill(-1));
  const [columns, rows] = isMps ? [sites, 1] : shape;
  let count = sites;
  const bisect = (x: number, y: number, lx: number, ly: number): number => {
    if (lx * ly === 1) return x + columns * y;
    const [dx, dy] = lx >= ly ? [lx >> 1, 0] : [0, ly >> 1];
    const children = [bisect(x, y, dx || lx, dy || ly), bisect(x + dx, y + dy, lx - dx, ly - dy)];
    [left[count], right[count]] = children;
    return count++;
  };
  bisect(0, 0, columns, rows);
  const width = isMps ? d * d : d;
  const leafSize = SITE_STATES ** leaves[0].length * width;
  const offsets = Int32Array.from(range(count), (node) =>
    node < sites ? (node % period) * leafSize : isMps ? 0 : sites * leafSize + (node - sites) * d ** 3,
  );
  return { leaves, left, right, offsets, width };
}

/** Rough nanoseconds to bring one changed site up to the root, in all terms. */
export const networkCost = ({ shape, bondDimension, translations }: NetworkSpec): number =>
  translations.length * (1 + Math.ceil(Math.log2(shape[0] * shape[1]))) * (60 + bondDimension ** 3);
