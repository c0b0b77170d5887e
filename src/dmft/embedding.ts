/**
 * How a cluster sits in its lattice. With nearest-neighbour hopping the hybridisation is diagonal in fixed orbitals of
 * the cluster, so each bath fits a scalar function, and each k-integral has a closed form.
 */
import { range } from "../arrays.js";
import { add, type Complex, multiply, scale, unitPhase } from "../complex.js";
import { dot, norm, type Rows, scaled } from "../linalg/rows.js";
import { logarithm, reciprocal, squareRoot, subtract } from "./complex-functions.js";

/** Orthonormal orbitals that have the same hybridisation. Each gets its own copy of the bath. */
export interface Channel {
  readonly orbitals: Rows;
  /** The channel that the exchange of particles and holes turns this one into, if the lattice allows that. */
  readonly conjugate?: number;
  /** Σ V² of an exact bath: the variance of H(k). */
  readonly sumRule: number;
}

/** The cluster's Green matrix is Σ matrix · ⟨⟨c(orbital); c†(orbital)⟩⟩. */
export interface Component {
  readonly orbital: Float64Array;
  /** Row-major. */
  readonly matrix: Float64Array;
}

export interface Embedding {
  readonly sites: number;
  /** The mean of H(k), row-major. */
  readonly hopping: Float64Array;
  readonly channels: readonly Channel[];
  readonly components: readonly Component[];
  /** Self-consistency needs only the first components. This is the channel of each. */
  readonly probes: readonly number[];
  /** The lattice's Δ in each channel, from the inverse Green function of each probe with its bath cut off. */
  hybridization(isolated: readonly Complex[]): Complex[];
}

const ONE: Complex = [1, 0];

const matrixOf = (size: number, element: (i: number, j: number) => number): Float64Array =>
  Float64Array.from(range(size * size), (at) => element(Math.floor(at / size), at % size));

export const projector = (orbitals: Rows): Float64Array =>
  matrixOf(orbitals[0].length, (i, j) => orbitals.reduce((total, orbital) => total + orbital[i] * orbital[j], 0));

function unitVector(sites: number, amplitude: (site: number) => number): Float64Array {
  const vector = Float64Array.from(range(sites), amplitude);
  return scaled(vector, 1 / norm(vector));
}

/** The retarded root of s = 1/(ζ − t²s): the end of a half-infinite chain, and any site of the Bethe lattice. */
function surfaceGreen(zeta: Complex, t: number): Complex {
  const root = squareRoot(multiply(add(zeta, [2 * t, 0]), add(zeta, [-2 * t, 0])));
  const inverse = scale(root[0] * zeta[0] + root[1] * zeta[1] < 0 ? subtract(zeta, root) : add(zeta, root), 0.5);
  // The product of the two roots is 1/t².
  return inverse[1] < 0 && t !== 0 ? scale(inverse, 1 / t ** 2) : reciprocal(inverse);
}

/** One site, from which `branches` half-infinite chains start: 1 is the Bethe lattice, 2 the chain. */
export function singleSite(t: number, branches: number): Embedding {
  const one = Float64Array.of(1);
  const sumRule = branches * t ** 2;
  return {
    sites: 1,
    hopping: Float64Array.of(0),
    channels: [{ orbitals: [one], conjugate: 0, sumRule }],
    components: [{ orbital: one, matrix: one }],
    probes: [0],
    hybridization: ([zeta]) => [scale(surfaceGreen(zeta, t), sumRule)],
  };
}

/** A block of G in an orthonormal basis, by G(a,b) = [G(a+b) − G(a) − G(b)]/2. The first is that of `basis[0]`. */
function blockComponents(basis: Rows): Component[] {
  const sites = basis[0].length;
  const joint = (a: Float64Array, b: Float64Array) => matrixOf(sites, (i, j) => (a[i] * b[j] + b[i] * a[j]) / 2);
  const total = basis.reduce((a, b) => a.map((value, site) => value + b[site]));
  return basis.flatMap((a, k) => [
    {
      orbital: a,
      matrix: joint(
        a,
        a.map((value, site) => 2 * value - total[site]),
      ),
    },
    ...basis.slice(0, k).map((b) => ({ orbital: a.map((value, site) => value + b[site]), matrix: joint(a, b) })),
  ]);
}

/** CDMFT. Without the cluster the chain falls in two, so each end sees Δ = t²s of one half, and nothing joins them. */
export function cellularChain(t: number, sites: number): Embedding {
  const last = sites - 1;
  const [even, odd] = [1, -1].map((parity) => {
    const pairs = range(parity > 0 ? Math.ceil(sites / 2) : Math.floor(sites / 2));
    return blockComponents(pairs.map((k) => unitVector(sites, (i) => (i === k ? 1 : i === last - k ? parity : 0))));
  });
  const ends = [0, last].map((end) => unitVector(sites, (i) => Number(i === end)));
  return {
    sites,
    hopping: matrixOf(sites, (i, j) => (Math.abs(i - j) === 1 ? -t : 0)),
    channels: [{ orbitals: ends, conjugate: 0, sumRule: t ** 2 }],
    components: [even[0], odd[0], ...even.slice(1), ...odd.slice(1)],
    probes: [0, 0],
    hybridization([plus, minus]) {
      // s = g₁₁ + t²s·g₁ₙ²/(1 − t²s·g₁₁) is the equation of a plain chain at this ζ.
      const zeta = multiply(add(multiply(plus, minus), [t ** 2, 0]), reciprocal(scale(add(plus, minus), 0.5)));
      return [scale(surfaceGreen(zeta, t), t ** 2)];
    },
  };
}

/** The inverse of the mean of 1/(ζ + 2t cos k) over k = centre ± half, by its Fourier series in λ = −ts. */
function inversePatchGreen(zeta: Complex, t: number, centre: number, half: number): Complex {
  const surface = surfaceGreen(zeta, t);
  const log = (k: number) => logarithm(add(ONE, multiply(scale(surface, t), unitPhase(k))));
  // 2i Σ λⁿ sin(nk)/n
  const series = (k: number) => subtract(log(-k), log(k));
  const share = add(ONE, multiply(subtract(series(centre + half), series(centre - half)), [0, -0.5 / half]));
  return multiply(subtract(zeta, scale(surface, 2 * t ** 2)), reciprocal(share));
}

/** DCA with the momenta K = 2πn/sites. The cosine and the sine of ±K share a channel. */
export function coarseGrainedChain(t: number, sites: number): Embedding {
  const half = Math.PI / sites;
  const momenta = range(Math.floor(sites / 2) + 1).map((n) => 2 * n * half);
  const meanCosine = (centre: number, m: number) => (Math.cos(m * centre) * Math.sin(m * half)) / (m * half);
  const levels = momenta.map((K) => -2 * t * meanCosine(K, 1));
  const channels = momenta.map((K, n): Channel => {
    const waves = (2 * n) % sites === 0 ? [Math.cos] : [Math.cos, Math.sin];
    return {
      orbitals: waves.map((wave) => unitVector(sites, (site) => wave(K * site))),
      ...(sites % 2 === 0 && { conjugate: sites / 2 - n }),
      sumRule: 2 * t ** 2 * (1 + meanCosine(K, 2)) - levels[n] ** 2,
    };
  });
  const bonds = (i: number, j: number) => Number((i + 1) % sites === j) + Number((j + 1) % sites === i);
  return {
    sites,
    hopping: matrixOf(sites, (i, j) => -t * meanCosine(0, 1) * bonds(i, j)),
    channels,
    components: channels.map(({ orbitals }) => ({ orbital: orbitals[0], matrix: projector(orbitals) })),
    probes: range(channels.length),
    hybridization: (isolated) =>
      isolated.map((inverse, n) =>
        t === 0 ? [0, 0] : subtract(inverse, inversePatchGreen(add(inverse, [levels[n], 0]), t, momenta[n], half)),
      ),
  };
}

/** The mean of (orbital · couplings)² over a channel. */
export const channelWeight = ({ orbitals }: Channel, couplings: Float64Array): number =>
  orbitals.reduce((total, orbital) => total + dot(orbital, couplings) ** 2, 0) / orbitals.length;
