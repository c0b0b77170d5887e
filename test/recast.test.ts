import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { range, sum } from "../dist/src/arrays.js";
import { basisSize } from "../dist/src/molecule/basis.js";
import { reduce, slopeConstraints } from "../dist/src/molecule/constraints.js";
import { orthonormalityError } from "../dist/src/molecule/overlap.js";
import { pseudoChannels } from "../dist/src/molecule/pseudo-channels.js";
import { recast } from "../dist/src/molecule/recast/recast.js";
import { formatCorrelation } from "../dist/converters/casino/correlation/write.js";
import { Random } from "../dist/src/random.js";
import { jastrowValue } from "./support/correlation.js";
import { expandPfaffian } from "./support/matrices.js";
import { atom } from "./support/molecules.js";
import { orbitalValues, shell } from "./support/orbitals.js";

const NUCLEI = [
  { element: 3, charge: 3, position: [0, 0, 0] },
  { element: 1, charge: 1, position: [0.4, 0.9, -0.7] },
  { element: 1, charge: 1, position: [-0.8, 0.2, 0.6] },
];
const basisOf = (form) => [
  shell(0, 0, form, 1.3),
  shell(0, 1, form, 0.6),
  shell(1, 0, form, 0.7),
  shell(2, 0, form, 0.5),
];
const SIZE = 6;
const random = Random.seeded(1);
const vector = (length = SIZE, source = random) => Float64Array.from({ length }, () => source.symmetric());
const matrix = (size, element) => Float64Array.from(range(size * size), (k) => element(Math.floor(k / size), k % size));
function square(sign, size = SIZE, source = random) {
  const a = vector(size * size, source);
  return matrix(size, (i, j) => a[i * size + j] + sign * a[j * size + i]);
}
const base = (up, down, more) => ({
  nuclei: NUCLEI,
  basis: basisOf("gaussian"),
  sets: [{ count: SIZE, coefficients: square(0) }],
  up,
  down,
  determinants: [{ coefficient: 1, up: range(up), down: range(down) }],
  ...more,
});
const paired = (up, down, pairing, more = {}) =>
  base(up, down, {
    sets: [],
    determinants: [],
    pairing: { parallel: [undefined, undefined], unpaired: [], ...pairing },
    ...more,
  });
const configurations = ({ up, down }) =>
  range(6).map(() => range(up + down).map(() => [...vector(3)].map((x) => 1.5 * x)));

const determinant = (rows) =>
  rows.length === 0
    ? 1
    : sum(rows[0].map((x, j) => (-1) ** j * x * determinant(rows.slice(1).map((row) => row.toSpliced(j, 1)))));
const dot = (a, b) => (a ? sum(b.map((x, k) => x * a[k])) : 0);

/** The fermionic part, from the definitions. */
function psi(molecule, positions) {
  const { up, pairing, sets } = molecule;
  const spin = (i) => Number(i >= up);
  if (!pairing) {
    const values = positions.map((r, i) => orbitalValues(molecule, r, Math.min(spin(i), sets.length - 1)));
    const minor = (rows, columns) => determinant(rows.map((row) => columns.map((k) => row[k])));
    return sum(
      molecule.determinants.map(
        (d) => d.coefficient * minor(values.slice(0, up), d.up) * minor(values.slice(up), d.down),
      ),
    );
  }
  const size = basisSize(molecule.basis);
  const identity = { ...molecule, sets: [{ count: size, coefficients: matrix(size, (i, j) => Number(i === j)) }] };
  const phi = positions.map((r) => orbitalValues(identity, r));
  const upper = (i, j) => {
    if (i >= phi.length) return 0;
    if (j >= phi.length) return dot(pairing.unpaired[j - phi.length][spin(i)], phi[i]);
    const m = spin(i) === spin(j) ? pairing.parallel[spin(i)] : pairing.antiparallel;
    return dot(
      m,
      phi[i].flatMap((x) => phi[j].map((y) => x * y)),
    );
  };
  const all = range(phi.length + pairing.unpaired.length);
  return expandPfaffian(all.map((i) => all.map((j) => [i < j ? upper(i, j) : 0, 0])))[0];
}

/** The largest difference after the best constant factor, relative to the largest value. */
function misfit(first, second) {
  const [a, b] = [[], []];
  for (const positions of configurations(first)) {
    a.push(psi(first, positions));
    b.push(psi(second, positions));
  }
  const factor = dot(a, b) / dot(b, b);
  return Math.max(...a.map((x, k) => Math.abs(x - factor * b[k]))) / Math.max(...a.map(Math.abs));
}

function exact(source, target, tolerance = 1e-9) {
  const { molecule, losses } = recast(source, target, false);
  expect(losses).toEqual([]);
  expect(misfit(source, molecule)).toBeLessThan(tolerance);
  return molecule;
}

describe("a pairing as determinants", () => {
  test("any geminal with unpaired orbitals is exact", () => {
    const cases = [fc.nat(1e6), fc.integer({ min: 1, max: 3 }), fc.nat(2), fc.nat(1), fc.nat(1)];
    const property = fc.property(...cases, (seed, pairs, extra, spin, sign) => {
      const source = Random.seeded(seed);
      const unpaired = range(extra).map(() => [undefined, undefined].with(spin, vector(SIZE, source)));
      const [up, down] = [pairs, pairs].with(spin, pairs + extra);
      exact(paired(up, down, { antiparallel: square(sign, SIZE, source), unpaired }), "casino", 1e-7);
    });
    fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test("a symmetric geminal has one orthonormal set, even with eigenvalues of opposite sign", () => {
    const molecule = exact(paired(2, 2, { antiparallel: square(1) }), "trexio");
    expect([molecule.sets.length, molecule.determinants.length]).toEqual([1, 15]);
    expect(orthonormalityError(molecule)).toBeLessThan(1e-7);
    exact(paired(1, 1, { antiparallel: matrix(SIZE, (i, j) => Number(i + j === 3 && i * j > 0)) }), "casino");
  });

  test.each(["gaussian", "slater"])("a dependent %s basis does no harm", (form) => {
    const basis = [...basisOf(form), shell(1, 0, form, 0.7), shell(2, 0, form, 0.50001)];
    exact(paired(2, 2, { antiparallel: square(0, 8) }, { basis }), "casino", 1e-7);
  });

  test("a triplet geminal is exact", () => {
    exact(paired(3, 2, { parallel: [square(-1), square(-1)], unpaired: [[vector(), undefined]] }), "casino");
    exact(paired(4, 0, { parallel: [square(-1), undefined] }), "casino");
  });

  test("a Pfaffian loses its parallel pairs only where they matter", () => {
    const [antiparallel, parallel] = [square(0), [square(-1), square(-1)]];
    exact(paired(2, 2, { antiparallel, parallel: [parallel[0], undefined] }), "casino");
    const { molecule, losses } = recast(paired(2, 2, { antiparallel, parallel }), "casino", true);
    expect(losses).toEqual([expect.stringContaining("parallel-spin pairs")]);
    expect(misfit(paired(2, 2, { antiparallel }), molecule)).toBeLessThan(1e-9);
    const odd = paired(2, 1, { antiparallel, parallel, unpaired: [[vector(), vector()]] });
    expect(recast(odd, "casino", false).losses).toHaveLength(1);
    expect(recast(paired(3, 1, { antiparallel, parallel }), "casino", false).losses).toHaveLength(1);
    const within = (m) => matrix(SIZE, (i, j) => (i < 2 && j < 2 ? m[i * SIZE + j] : 0));
    exact(paired(2, 2, { antiparallel: within(antiparallel), parallel: parallel.map(within) }), "molden");
    exact(paired(3, 1, { antiparallel, parallel: [within(parallel[0]), undefined] }), "casino");
  });

  test("a cut expansion states the discarded weight", () => {
    // Sixteen distant atoms with equal weights have C(16, 8) = 12870 equal determinants.
    const nuclei = range(16).map((k) => ({ element: 1, charge: 1, position: [30 * k, 0, 0] }));
    const basis = range(16).map((k) => shell(k, 0, "gaussian", 1));
    const source = paired(8, 8, { antiparallel: matrix(16, (i, j) => Number(i === j)) }, { nuclei, basis });
    expect(recast(source, "casino", true).losses[0]).toMatch(/4000 determinants.*6\.9e-1/);
  });

  test("a pairing that vanishes is refused", () => {
    const antiparallel = matrix(SIZE, (i, j) => Number(i + j === 0));
    expect(() => recast(paired(2, 2, { antiparallel }), "casino", true)).toThrow(/is zero/);
  });
});

describe("determinants as a geminal", () => {
  const term = (coefficient, up, down) => ({ coefficient, up, down });

  test("any symmetric two-electron expansion, since QMeCha has no other for two electrons", () => {
    const determinants = [term(0.9, [0], [0]), term(0.2, [1], [3]), term(0.3, [3], [1]), term(0.1, [1], [3])];
    expect(exact(base(1, 1, { determinants }), "qmecha").pairing).toBeDefined();
    const asymmetric = base(1, 1, { determinants: determinants.slice(0, 3) });
    expect(recast(asymmetric, "qmecha", false).losses).toEqual([expect.stringContaining("only the leading one")]);
  });

  test("pair excitations over a core and an unpaired orbital", () => {
    const determinants = [term(1, [0, 1, 5], [0, 1]), term(0.2, [2, 0, 5], [0, 2]), term(-0.2, [0, 5, 3], [0, 3])];
    exact(base(3, 2, { determinants }), "qmecha", 1e-5);
  });

  test("a whole geminal power, but not one that lacks a determinant", () => {
    const expansion = exact(paired(3, 2, { antiparallel: square(0), unpaired: [[vector(), undefined]] }), "casino");
    exact(expansion, "qmecha");
    const determinants = expansion.determinants.slice(0, -1);
    expect(recast({ ...expansion, determinants }, "qmecha", false).losses).toHaveLength(1);
  });

  test("otherwise the leading one is kept", () => {
    const source = base(2, 2, { determinants: [term(0.6, [2, 3], [2, 3]), term(0.8, [0, 1], [0, 1])] });
    const { molecule, losses } = recast(source, "qmecha", true);
    expect(molecule.determinants).toEqual([term(1, [0, 1], [0, 1])]);
    expect(losses[0]).toContain("0.640000");
  });
});

describe("pseudopotentials", () => {
  const term = (power, exponent, coefficient) => ({ power, exponent, coefficient });
  const local = [term(-1, 12.3, 6), term(1, 14.8, 73.9), term(0, 13.7, -47.9)];
  const nonLocal = [[term(0, 13.6, 85.9)]];
  const nucleus = { element: 8, charge: 6, position: [0, 0, 0] };
  const source = base(1, 1, {
    nuclei: NUCLEI.with(0, { ...nucleus, pseudopotential: { kind: "analytic", local, nonLocal } }),
  });
  function largestError({ nuclei: [own] }, from) {
    const [channels, out] = [pseudoChannels(own.pseudopotential, own, 0), new Float64Array(2)];
    const errors = range(3000).flatMap((k) => {
      const r = from * 1.004 ** k;
      channels.evaluate(Float64Array.of(r), 0, out);
      return [local, ...nonLocal].map((terms, l) =>
        Math.abs(out[l] - sum(terms.map((t) => t.coefficient * r ** t.power * Math.exp(-t.exponent * r * r)))),
      );
    });
    return Math.max(...errors);
  }

  test("a table is good to 1e-8 hartree, and its fit finds the Gaussians again", () => {
    const table = exact(source, "casino");
    expect(largestError(table, 1e-4)).toBeLessThan(1e-8);
    expect(recast(table, "qmecha", false).losses).toEqual(["QMeCha cannot hold the tabulated pseudopotential of O."]);
    const { molecule, losses } = recast(table, "qmecha", true);
    expect(losses[0]).toMatch(/rms error of .* hartree\.$/);
    expect(largestError(molecule, 0.005)).toBeLessThan(1e-4);
  });

  test("Molden keeps the charge alone", () => {
    const { molecule, losses } = recast(source, "molden", true);
    expect([molecule.nuclei[0], losses.length]).toEqual([nucleus, 1]);
  });
});

describe("Jastrow factors", () => {
  const polynomial = (cutoff, slope, free, truncation = 3) => ({
    cutoff,
    coefficients: reduce(slopeConstraints(free.length, cutoff, truncation, slope)).complete(free),
  });
  function jastrowOf({ truncation = 3, cusp = 1, downDown = 0.002 } = {}) {
    const u = [0.002, 0.004, downDown].map((c, kind) => polynomial(4, kind % 2 ? 0.5 : 0.25, [c, 1e-4], truncation));
    const chi = [[0], [1, 2]].map((nuclei) => {
      const own = polynomial(3, -cusp * NUCLEI[nuclei[0]].charge, [-0.01, 1e-3, 2e-4], truncation);
      return { nuclei, spins: [own, own] };
    });
    return { truncation, u, chi, f: [] };
  }
  function pairValue(part, r) {
    const { decay, gaussians = [], polynomial: cut } = part ?? {};
    const tail =
      decay && decay.amplitude * (decay.form === "pade" ? 1 / (1 + decay.rate * r) : Math.exp(-decay.rate * r));
    const series = cut && r < cut.cutoff ? (r - cut.cutoff) ** 3 * sum(cut.coefficients.map((c, k) => c * r ** k)) : 0;
    return (tail ?? 0) + series + sum(gaussians.map((g) => g.coefficient * Math.exp(-g.exponent * r * r)));
  }
  function exponent(molecule, positions) {
    const { jastrow, cuspJastrow, orbitalJastrow, up } = molecule;
    if (jastrow) return jastrowValue(jastrow, molecule, positions);
    const distance = (a, b) => Math.hypot(...a.map((x, k) => x - b[k]));
    const oneBody = {
      ...molecule,
      basis: orbitalJastrow?.basis,
      sets: [{ count: 1, coefficients: orbitalJastrow?.linear[0] }],
    };
    const terms = positions.flatMap((r, i) => [
      ...positions
        .slice(0, i)
        .map((s, j) => pairValue(cuspJastrow.between[4 * +(i >= up) + +(j >= up)], distance(r, s))),
      ...NUCLEI.map(({ position }, n) => pairValue(cuspJastrow.around[+(i >= up)][n], distance(r, position))),
      orbitalJastrow ? orbitalValues(oneBody, r)[0] : 0,
    ]);
    return sum(terms);
  }
  function spread(first, second) {
    const differences = configurations(first).map(
      (positions) => exponent(first, positions) - exponent(second, positions),
    );
    return Math.max(...differences) - Math.min(...differences);
  }

  test("polynomials go both ways, and pairs that do not occur do not count", () => {
    const source = base(2, 1, { jastrow: jastrowOf({ downDown: 0.1 }) });
    const there = exact(source, "qmecha");
    const back = exact(there, "casino");
    expect(Math.max(spread(source, there), spread(source, back))).toBeLessThan(1e-12);
    expect(back.jastrow.chi.map(({ nuclei }) => nuclei)).toEqual([[0], [1, 2]]);
    expect(formatCorrelation(back)).toContain("START CHI TERM");
    expect(recast(base(2, 2, { jastrow: source.jastrow }), "qmecha", false).losses).toEqual([
      expect.stringContaining("up-up"),
    ]);
  });

  test("Padé functions are refitted for CASINO under its cusp conditions", () => {
    const pade = (slope, rate) => ({ decay: { form: "pade", amplitude: -slope / rate, rate }, gaussians: [] });
    const between = range(16).map((k) => pade(k % 5 ? 0.5 : 0.25, 0.8));
    const around = range(2).map(() => NUCLEI.map(({ charge }) => pade(-charge, 1)));
    const source = base(2, 2, { cuspJastrow: { between, around } });
    const { molecule, losses } = recast(source, "casino", true);
    expect(losses).toHaveLength(3);
    expect(spread(source, molecule)).toBeLessThan(0.02);
    expect(formatCorrelation(molecule)).toContain("START U TERM");
  });

  test("another truncation order is refitted for QMeCha", () => {
    const source = base(2, 2, { jastrow: jastrowOf({ truncation: 4 }) });
    const { molecule, losses } = recast(source, "qmecha", true);
    expect(losses).toHaveLength(2);
    expect(spread(source, molecule)).toBeLessThan(0.02);
  });

  test("a cuspless χ gains the cusp only in place of a cusp correction", () => {
    const source = base(2, 2, { jastrow: jastrowOf({ cusp: 0 }) });
    const smooth = recast(source, "qmecha", true).molecule;
    expect(smooth.cuspJastrow.around[0]).toEqual([undefined, undefined, undefined]);
    expect(spread(source, smooth)).toBeLessThan(0.02);
    const { molecule, losses } = recast(
      { ...source, cuspCorrection: { control: 50, threshold: 1e-7 } },
      "qmecha",
      true,
    );
    const lithium = molecule.cuspJastrow.around[0][0];
    expect((pairValue(lithium, 1e-7) - pairValue(lithium, 0)) / 1e-7).toBeCloseTo(-3, 4);
    expect(losses).toEqual([
      expect.stringContaining("place of the cusp correction"),
      expect.stringContaining("dropped"),
    ]);
  });
});

describe("radial forms and particles", () => {
  test("Slater-type functions are refitted for Molden", () => {
    const source = base(1, 1, { basis: basisOf("slater") });
    const { molecule, losses } = recast(source, "molden", true);
    expect(losses[0]).toMatch(/relative L² error of \d\.\de-[4-9]/);
    expect(misfit(source, molecule)).toBeLessThan(1e-3);
  });

  test("(1 + ζr)·e^(−ζr) is two Slater-type functions", () => {
    const normaliser = Math.sqrt(32 / 7);
    const sets = [{ count: 1, coefficients: Float64Array.of(normaliser) }];
    const { molecule, losses } = recast(base(1, 1, { basis: [shell(0, 0, "cuspless", 2)], sets }), "casino", false);
    expect(losses).toEqual([]);
    expect(orbitalValues(molecule, [0, 0, 1])[0]).toBeCloseTo(
      (3 * normaliser * Math.exp(-2)) / Math.sqrt(4 * Math.PI),
      14,
    );
  });

  test("what changes the Hamiltonian is a loss", () => {
    const source = base(1, 1, { field: [0, 0, 0.01], electronMass: 2, positrons: { up: 1, down: 0 } });
    const { molecule, losses } = recast(source, "trexio", true);
    expect([losses.length, molecule.field, molecule.positrons]).toEqual([3, undefined, undefined]);
    expect(recast(source, "qmecha", false).losses).toEqual([]);
    expect(() => recast(base(0, 0, {}), "casino", true)).toThrow(/has none/);
  });
});

test("occupied orbitals that are linearly dependent are refused", () => {
  const molecule = atom({ element: 2 }, [{ form: "gaussian", exponent: 1 }], { up: 2 });
  const sets = [{ count: 2, coefficients: Float64Array.of(1, 2) }];
  expect(() => recast({ ...molecule, sets }, "molden", false)).toThrow(/linearly dependent/);
});
