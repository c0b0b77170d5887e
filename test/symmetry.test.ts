import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { basisStates, diagonalize, ModelBuilder, RequestError, solveMagnons } from "../dist/index.js";
import { expectClose, heisenbergRing, ring } from "./support/brute-force.js";
import { cli, exact, standard } from "./support/files.js";

const range = (length) => [...Array(length).keys()];
const ascending = (values) => values.toSorted((a, b) => a - b);

/** All levels of a sector, which may be empty. */
async function allLevels(solve) {
  try {
    return (await solve((await solve(1)).dimension)).energies;
  } catch (error) {
    if (/sector is empty/.test(error.message)) return [];
    throw error;
  }
}

describe("the sectors together give the full spectrum", () => {
  const grid = (...lengths) =>
    lengths.reduce((all, L) => all.flatMap((head) => range(L).map((K) => [...head, K])), [[]]);
  test.each([
    ["model=Spin;lattice=chain;L=8;J=1;J'=0.4;2Sz=0", grid(8), [1, -1]],
    ["model=Spin;2S=2;lattice=chain;L=5;J=1;D=0.3;2Sz=2", grid(5)],
    ["model=SpinGC;lattice=chain;L=6;Jx=1;Jy=0.5;Jz=0.2;Jxy=0.3;Gamma_y=0.4", grid(6)],
    ["model=Spin;lattice=honeycomb;W=2;L=2;J0=1;J1=0.7;J2=0.4;2Sz=-2", grid(2, 2)],
    ["model=Spin;lattice=square;a0W=2;a0L=1;a1W=-1;a1L=2;J0=1;J1=0.6;2Sz=1", range(5).map((K) => [K, 0])],
    ["model=Hubbard;lattice=chain;L=4;t=1;U=3;V=0.5;nelec=4;2Sz=0;phase0=70", grid(4), [1, -1]],
    ["model=Hubbard;lattice=square;W=3;L=2;t=1,0.2;U=3;nelec=9;2Sz=1;phase0=30;phase1=50", grid(3, 2)],
    ["model=HubbardGC;lattice=chain;L=3;t=1;U=2;mu=0.3;Gamma=0.4", grid(3), [1, -1]],
    ["model=Kondo;lattice=chain;L=3;t=1;J=2;nelec=3;2Sz=0;phase0=20", grid(3), [1, -1]],
  ])("%s", async (input, momenta, parities = [undefined]) => {
    const levels = (options) => allLevels((states) => exact(standard(`${input};method=CG`), { ...options, states }));
    const parts = [];
    for (const momentum of momenta)
      for (const spinInversion of parities) parts.push(...(await levels({ momentum, spinInversion })));
    expectClose(ascending(parts), await levels({}), 1e-10);
  });

  test("of random rings, by thick-restart Lanczos", async () => {
    const coupling = fc.integer({ min: -100, max: 100 }).map((value) => value / 100);
    const property = fc.asyncProperty(fc.array(coupling, { minLength: 4, maxLength: 4 }), async ([re, im, U, V]) => {
      const model = ring(7, 0, { electrons: 5, twoSz: 1 }, (builder, i, j) =>
        builder
          .hopping(i, j, [re, im])
          .hubbard(i, 4 * U)
          .coulomb(i, j, V),
      );
      const lowest = async (options) =>
        (await diagonalize(model, { ...options, states: 4 })).states.map(({ energy }) => energy);
      const parts = await Promise.all(range(7).map((momentum) => lowest({ momentum })));
      expectClose(ascending(parts.flat()).slice(0, 4), await lowest({}), 1e-10);
    });
    await fc.assert(property, { seed: 10, numRuns: 6 });
  });
});

test("one electron has the band's energy, and a plane wave as its vector", async () => {
  const model = ring(5, 0, { electrons: 1, twoSz: 1 }, (builder, i, j) =>
    builder.hopping(i, j, [Math.cos(0.3), Math.sin(0.3)]),
  );
  const k = (2 * Math.PI * 2) / 5;
  const [{ energy, vector }] = (await diagonalize(model, { momentum: 2, vectors: true })).states;
  expect(energy).toBeCloseTo(-2 * Math.cos(k + 0.3), 12);
  const phases = [...basisStates(vector)].map(({ amplitude: [re, im] }) => Math.atan2(im, re));
  expectClose(
    phases.map((phase, site) => Math.cos(phase - phases[0] - k * site)),
    Array(5).fill(1),
    1e-12,
  );
});

test("Green functions in a sector are those of the whole space", async () => {
  const source = standard("method=CG;model=Hubbard;lattice=chain;L=6;t=1;U=4;nelec=6;2Sz=0;phase0=25");
  const [whole, part] = await Promise.all(
    [{}, { momentum: 0 }].map((options) => exact(source, { ...options, green: true })),
  );
  const values = ({ oneBody, twoBody }) => [...oneBody, ...twoBody].map(({ value }) => value);
  expectClose(values(part), values(whole), 1e-9);
});

test("a symmetry that the Hamiltonian lacks is refused", async () => {
  const open = new ModelBuilder(Array(6).fill(1), { twoSz: 0 });
  for (let i = 0; i < 5; i++) open.spinCoupling(i, i + 1, 1);
  await expect(diagonalize(open.build(), { momentum: 0 })).rejects.toThrow(/does not conserve momentum/);
  const field = ring(4, 1, {}, (builder, i, j) => builder.spinCoupling(i, j, 1).field(i, [0, 0, 0.1]));
  await expect(diagonalize(field, { spinInversion: 1 })).rejects.toThrow(/does not conserve spin inversion/);
  await expect(diagonalize(heisenbergRing(6), { momentum: 0.5 })).rejects.toThrow(RequestError);
  const { status, json } = cli(["energy", "examples/hubbard-ring", "--method", "exact", "--momentum", "0,1", "--json"]);
  expect([status, json.error.message]).toEqual([2, expect.stringContaining("1 component")]);
});

describe("few magnons", () => {
  test("two magnons of a ferromagnet bind at J(1 − cos K)/2", async () => {
    const { states } = await solveMagnons(heisenbergRing(200, { twoSz: 196 }, -1), { momentum: 60 });
    expect(states[0].energy + 50).toBeCloseTo((1 - Math.cos(0.6 * Math.PI)) / 2, 10);
  });

  test.each([4, -4])("at 2Sz = %i, correlations and S(q, ω) are those of the whole sector", async (twoSz) => {
    const [sites, q, eta, frequencies] = [8, 3, 0.2, [-1, 0.3, 1.1]];
    const twisted = [
      [1, 0.3, 0],
      [-0.3, 1, 0],
      [0, 0, 0.6],
    ];
    const modelAt = (value) => ring(sites, 1, { twoSz: value }, (builder, i, j) => builder.spinCoupling(i, j, twisted));
    const greenFunctions = range(sites).flatMap((j) => [
      [1, 0, 1, 1, j, 1, j, 0],
      [1, 0, 1, 0, j, 0, j, 0],
    ]);
    const [ground] = (await diagonalize(modelAt(twoSz), { greenFunctions, vectors: true })).states;
    const lowest = await Promise.all(range(sites).map((momentum) => solveMagnons(modelAt(twoSz), { momentum })));
    const momentum = lowest.findIndex(({ states }) => Math.abs(states[0].energy - ground.energy) < 1e-10);
    const options = {
      magnetization: true,
      correlations: [1],
      structureFactors: [{ component: "-", q }],
      frequencies,
      broadening: eta,
    };
    const [found] = (await solveMagnons(modelAt(twoSz), { ...options, momentum })).states;
    const m = twoSz / 2 / sites;
    expectClose(found.magnetization, Array(sites).fill(m), 1e-10);
    expectClose(
      found.correlations[0].transverse,
      range(sites).map((j) => ground.greenFunctions[2 * j]),
      1e-9,
    );
    expectClose(
      found.correlations[0].longitudinal,
      range(sites).map((j) => ground.greenFunctions[2 * j + 1][0] - m - 0.25),
      1e-9,
    );

    // The sum over all final states, with S⁻(q) applied configuration by configuration.
    const lowered = new Map();
    for (const { digits, amplitude } of basisStates(ground.vector)) {
      for (const site of range(sites).filter((at) => digits[at] === 0)) {
        const [key, angle] = [digits.with(site, 1).join(), (2 * Math.PI * q * site) / sites];
        const [re, im] = lowered.get(key) ?? [0, 0];
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        lowered.set(key, [re + cos * amplitude[0] - sin * amplitude[1], im + cos * amplitude[1] + sin * amplitude[0]]);
      }
    }
    const finals = await diagonalize(modelAt(twoSz - 2), { states: lowered.size, vectors: true });
    const lines = finals.states.map(({ energy, vector }) => {
      let [re, im] = [0, 0];
      for (const {
        digits,
        amplitude: [a, b],
      } of basisStates(vector)) {
        const [c, d] = lowered.get(digits.join());
        [re, im] = [re + a * c + b * d, im + a * d - b * c];
      }
      return [energy - ground.energy, (re * re + im * im) / sites];
    });
    const shape = (omega) =>
      lines.reduce((total, [at, weight]) => total + (weight * eta) / Math.PI / ((omega - at) ** 2 + eta ** 2), 0);
    expectClose(found.structureFactors[0].dynamic, frequencies.map(shape), 1e-9);
    expect(found.structureFactors[0].static).toBeCloseTo(
      lines.reduce((total, [, weight]) => total + weight, 0),
      10,
    );
  });

  test("a run that does not converge says so", async () => {
    const attempt = solveMagnons(heisenbergRing(60, { twoSz: 54 }), { momentum: 0, maxSteps: 10 });
    await expect(attempt).rejects.toThrow(/did not converge in 10 steps/);
  });
});
