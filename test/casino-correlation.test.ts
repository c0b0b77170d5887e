import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseCorrelation } from "../dist/converters/casino/correlation/correlation-file.js";
import { formatCorrelation } from "../dist/converters/casino/correlation/write.js";
import { textFile, Warnings } from "../dist/converters/text/text-file.js";
import { InputError } from "../dist/src/errors.js";
import { fConstraints, phiConstraints, reduce, triplePowers } from "../dist/src/molecule/constraints.js";
import { backflowPositions, jastrowValue, tripleValue, WATER } from "./support/correlation.js";
import { fixture } from "./support/files.js";

const TEXT = readFileSync(fixture("casino-correlation", "correlation.data"), "utf8");
const SEEDED = { seed: 1, numRuns: 40 };
const parse = (text, warnings = new Warnings()) => parseCorrelation(textFile("c", text), warnings);
const GROUND = { ...WATER, sets: [{ count: 6 }], determinants: [{ coefficient: 1, up: [0, 1, 2], down: [0, 1] }] };
const near = (values) => values.map((value) => expect.closeTo(value, 13));
const mdet = (...lines) => parse(["START MDET", "Title", "SD", "Label", ...lines, "END MDET"].join("\n"));

function load(text, context = WATER, warnings = new Warnings()) {
  const file = parse(text, warnings);
  const determinants = file.determinants(context) ?? GROUND.determinants;
  return { ...GROUND, jastrow: file.jastrow(context), backflow: file.backflow(context), determinants };
}

const slope = (f, x) => (8 * (f(x + 1e-4) - f(x - 1e-4)) - f(x + 2e-4) + f(x - 2e-4)) / 12e-4;
const shapes = fc.record({
  truncation: fc.integer({ min: 2, max: 4 }),
  cutoff: fc.double({ min: 1.5, max: 9, noNaN: true }),
  enOrder: fc.integer({ min: 1, max: 4 }),
  eeOrder: fc.integer({ min: 1, max: 4 }),
});

/** Some coefficients that satisfy the constraints, with terms of order 1 at the cutoff. */
function someSolution(constraints, phase = 0) {
  const { free, complete } = reduce(constraints);
  return complete(free.map((index) => Math.sin(index * index + phase + 1) / constraints.scales[index]));
}

function enveloped({ truncation, cutoff, enOrder }, coefficients) {
  return (a, b, pair) =>
    ((1 - a / cutoff) * (1 - b / cutoff)) ** truncation *
    tripleValue({ enOrder, coefficients: [coefficients] }, 0, a, b, pair);
}

describe("the hidden constraints", () => {
  it("leave the coefficients of f that CASINO lists", () => {
    const free = (order, ...flags) =>
      reduce(fConstraints({ truncation: 3, cutoff: 4, enOrder: order, eeOrder: order }, ...flags)).free.map((index) =>
        triplePowers(order, index).join(""),
      );
    expect(free(2).join(" ")).toBe("110 210 220 002 102 112 212 222");
    expect(free(3)).toHaveLength(26);
    expect(free(3, true, true).filter((name) => /^00|00$/.test(name))).toEqual([]);
  });

  it("make f symmetric and free of cusps", () => {
    const property = fc.property(shapes, fc.boolean(), fc.boolean(), (shape, withoutU, withoutChi) => {
      const f = enveloped(shape, someSolution(fConstraints(shape, withoutU, withoutChi)));
      expect(f(0.3, 1.1, 0.9)).toBeCloseTo(f(1.1, 0.3, 0.9), 10);
      expect(slope((r) => f(0.7, 0.7, r), 0)).toBeCloseTo(0, 8);
      expect(slope((r) => f(r, 0.7, 0.7), 0)).toBeCloseTo(0, 8);
    });
    fc.assert(property, SEEDED);
  });

  it("keep Φ and Θ from changing the cusps, and remove their curl on request", () => {
    const flags = fc.record({ parallel: fc.boolean(), nuclearCusp: fc.boolean(), irrotational: fc.boolean() });
    const property = fc.property(shapes, flags, (shape, options) => {
      const all = someSolution(phiConstraints(shape, options));
      const [phi, theta] = [all.slice(0, all.length / 2), all.slice(all.length / 2)].map((c) => enveloped(shape, c));
      const zeros = [slope((r) => theta(0.7, 0.7, r), 0), slope((r) => phi(r, 0.7, 0.7), 0)];
      for (const part of [phi, theta]) zeros.push(slope((r) => part(0.7, r, 0.7), 0));
      if (options.parallel) zeros.push(slope((r) => phi(0.7, 0.7, r), 0));
      if (options.nuclearCusp) zeros.push(phi(0, 0.7, 0.7), theta(0, 0.7, 0.7), phi(0.7, 0, 0.7));
      if (options.irrotational)
        zeros.push(0.9 * slope((r) => phi(r, 0.6, 0.9), 0.5) - 0.5 * slope((r) => theta(0.5, 0.6, r), 0.9));
      for (const zero of zeros) expect(zero).toBeCloseTo(0, 8);
    });
    fc.assert(property, SEEDED);
  });
});

describe("reading correlation.data", () => {
  it("spells out the Jastrow factor", () => {
    const { u, chi, f } = load(TEXT).jastrow;
    expect([...u[0].coefficients]).toEqual(near([0.01, 0.25 / -8 + 0.015, 0.02]));
    expect([...u[1].coefficients]).toEqual(near([0.03, 0.5 / -8 + 0.045, -0.04]));
    expect(u[2]).toEqual(u[0]);
    expect(chi[0].nuclei).toEqual([1, 2]);
    expect([...chi[0].spins[1].coefficients]).toEqual(near([0.5, 1 / 64 + 0.375, 0.25]));
    // The only solution is proportional to (1 + C·a/L)(1 + C·b/L).
    expect([...f[0].polynomial.coefficients[1]]).toEqual(near([0.001, 0.002, 0.002, 0.004, 0, 0, 0, 0]));
  });

  it("spells out the backflow", () => {
    const { eta, mu, fadeRadii } = load(TEXT).backflow;
    expect(eta.map(({ cutoff, coefficients }) => [cutoff, ...coefficients])).toEqual(
      [
        [6, 0.1, 0.05],
        [5, 0.2, 0.3],
        [6, 0.1, 0.05],
      ].map(near),
    );
    expect(mu[0].nuclei).toEqual([2, 1]);
    expect(mu[0].spins.map(({ coefficients }) => [...coefficients])).toEqual(
      [
        [0, 0, 0.7],
        [0, 0, 0.8],
      ].map(near),
    );
    expect(fadeRadii).toEqual([0.2, 0.6, 0.6]);
  });

  it("gives each pair its own cusp when all share one list", () => {
    const { u } = load(TEXT.replace("dependence\n1", "dependence\n0").replace("0.03 1\n-0.04 1\n", "")).jastrow;
    const cusps = u.map(({ coefficients: [a, b, c] }) => slope((r) => (r - 2) ** 3 * (a + b * r + c * r * r), 0));
    expect(cusps).toEqual([0.25, 0.5, 0.25].map((cusp) => expect.closeTo(cusp, 10)));
  });

  it("fills short lists with zeros, and notices blank ones", () => {
    const warnings = new Warnings();
    expect(load(TEXT.replace("-0.04 1\n", ""), WATER, warnings).jastrow.u[1].coefficients[2]).toBe(0);
    expect(warnings.list()).toEqual([expect.stringMatching(/c:13: .* 3 of 4/)]);
    expect(parse(TEXT).jastrowIsBlank).toBe(false);
    expect(parse(TEXT.replace(/(Parameters ; Optimizable\n)[^]*?(?=END)/g, "$1")).jastrowIsBlank).toBe(true);
  });

  it("keeps a promoted orbital in the column that it vacates", () => {
    expect(load(TEXT).determinants).toEqual([
      { coefficient: 0.9, up: [0, 1, 2], down: [0, 1] },
      { coefficient: -0.2, up: [3, 1, 2], down: [0, 1] },
      { coefficient: 0.1, up: [2, 1, 4], down: [0, 2] },
    ]);
    expect(mdet("SD", "DET 1 1 PL 6 1", "DET 1 2 MI 1 1").determinants(WATER)).toEqual([
      { coefficient: 1, up: [0, 1, 5], down: [2, 1] },
    ]);
    expect(mdet("GS").determinants(WATER)).toBeUndefined();
    expect(() => mdet("SD", "DET 1 1 PL 6 1", "DET 1 1 PL 5 1").determinants(WATER)).toThrow(/c:7: .*only change/);
  });

  it("keeps what it cannot evaluate", () => {
    const periodic = TEXT.replace("END JASTROW", "START P TERM\nSpin\n1\nEND P TERM\n$&").replace(
      "PR 1 1 4 1",
      "PR 1 G 4 X",
    );
    const text = `${periodic}START MOLORBMODS\n anything\nEND MOLORBMODS\n`;
    const file = parse(text.replaceAll("\n", "\r\n"));
    expect(file.rewrite()).toBe(text);
    expect(file.unsupportedBlocks.map(({ name }) => name)).toEqual(["MOLORBMODS"]);
    expect(file.summary).toMatchObject({ "jastrow terms": "u, chi, f, p", "jastrow parameters": 7, determinants: 3 });
    expect(() => file.jastrow(WATER)).toThrow(/c:76: .*found P TERM/);
    expect(() => file.determinants(WATER)).toThrow(/k point/);
  });

  it.each([
    ["2.d0 1", "0.d0 1", /c:21: .*positive cutoff.*default/],
    ["0 0", "1 0", /c:15: .*Anisotropic/],
    ["dependence\n1", "dependence\n3", /c:19: .*Custom spin groups/],
    ["dependence\n0\nCutoff ; Optimizable\n1.5", "dependence\n0 1\nCutoff\n1.5", /secondary/],
    ["0.02 0", "0,02 0", /c:24: .*decimal point/],
    ["0.02 0", "0.02", /c:24: .*optimisable flag/],
    ["0.02 0", "0.02 0\n0.1 1", /c:27: .*at most 4 parameters/],
    ["Expansion order\n2", "Expansion order\n2000000000", /c:17: .*from 1 to 50/],
    ["Expansion order\n", "", /c:16: .*announces the expansion order/],
    ["Species\n2", "Species\n3", /species from 1 to 2/],
    ["Atoms\n3\n2", "Atoms\n2\n2", /atom 2 again/],
    ["Atoms\n3\n2", "Atoms\n3", /2 atom labels, found 1/],
    ["sets\n1", "sets\n2", /c:12: .*2 sets/],
    ["6.0 1", "6.0 2", /equal cutoffs/],
    ["3 2 0.6 0\n", "", /AE CUTOFFS for the all-electron nucleus 3/],
    ["3 2 0.6", "3 2 0.7", /one cutoff for set 2/],
    ["START JASTROW\n", "", /START JASTROW earlier/],
    ["END MDET", "", /END MDET.*truncated/],
    ["MD\n3", "MD\n999999999", /999999999 coefficients, found 3/],
    ["* -0.5 2", "* -0.5 3", /earlier coefficient/],
    ["PR 1 1 4 1", "PR 1 1 2 1", /empty orbital/],
    ["PR 1 1 4 1", "PR 5 1 4 1", /occupied orbital/],
    ["PR 1 1 4 1", "PR 1 1 7 1", /orbital from 1 to 6/],
  ])("refuses %j changed to %j", (from, to, message) => {
    expect(() => load(TEXT.replace(from, to))).toThrow(message);
  });

  it("refuses a cusp at a pseudo-atom", () => {
    const nuclei = WATER.nuclei.map((nucleus) => ({ ...nucleus, pseudopotential: {} }));
    expect(() => parse(TEXT).jastrow({ ...WATER, nuclei })).toThrow(/bare nuclei/);
    expect(() => parse(TEXT).backflow({ ...WATER, nuclei })).toThrow(/pseudo-atom 1/);
  });

  it("answers the loss of any line with a model or an InputError", () => {
    const lines = TEXT.split("\n");
    for (const at of lines.keys())
      try {
        load(lines.toSpliced(at, 1).join("\n"));
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
  });
});

describe("writing correlation.data", () => {
  const POSITIONS = [
    [0.1, 0.05, 0],
    [0.9, 0.8, 0.2],
    [-0.5, 0.3, 0.4],
    [-1.2, 1, -0.3],
    [0.2, -0.6, 0.5],
  ];

  it("chooses the smallest spin dependence and the cusp flags, and names the parameters", () => {
    const text = formatCorrelation(load(TEXT));
    const { jastrow, backflow } = parse(text).document;
    const settings = [...jastrow.sets.values(), ...backflow.sets.values()].map(([set]) => set.settings);
    expect(settings.map(({ spin, cusp }) => `${spin}${cusp}`)).toEqual(["10", "01", "00", "10", "11"]);
    expect(text).toMatch(/-0\.04 +1 +! alpha_2,2\n[^]*0\.004 +1 +! gamma_1,1,0,1,1\n/);
    expect(formatCorrelation(GROUND)).toBeUndefined();
  });

  it("keeps the values of three-body terms for every spin", () => {
    const model = load(TEXT);
    const property = fc.property(shapes, fc.boolean(), (drawn, nuclearCusp) => {
      const shape = { ...drawn, truncation: 3 };
      const triple = (make) => ({ ...shape, coefficients: [0, 1, 2].map(make) });
      const both = (kind) => someSolution(phiConstraints(shape, { parallel: kind !== 1, nuclearCusp }), kind);
      const half = both(0).length / 2;
      const place = { nuclei: [0, 2], cutoff: shape.cutoff };
      const polynomial = triple((kind) => someSolution(fConstraints(shape), kind).map((c) => c / shape.cutoff ** 6));
      const [phi, theta] = [0, half].map((start) => triple((kind) => both(kind).slice(start, start + half)));
      const jastrow = { ...model.jastrow, f: [{ ...place, polynomial }] };
      const backflow = { ...model.backflow, phi: [{ ...place, phi, theta }] };
      const read = load(formatCorrelation({ ...model, jastrow, backflow }));
      const values = (m) => [
        jastrowValue(m.jastrow, WATER, POSITIONS),
        ...backflowPositions(m.backflow, WATER, POSITIONS).flat(),
      ];
      expect(values(read)).toEqual(values({ jastrow, backflow }).map((value) => expect.closeTo(value, 10)));
    });
    fc.assert(property, { ...SEEDED, numRuns: 15 });
  });

  it("keeps the sign of a determinant in any column order", () => {
    const det = (columns, row = 0) =>
      columns.length === 0
        ? 1
        : columns.reduce(
            (sum, c, at) =>
              sum + (-1) ** at * Math.sin((c + 1) * (row + 2) ** 2) * det(columns.toSpliced(at, 1), row + 1),
            0,
          );
    const value = ({ coefficient, up, down }) => coefficient * det(up) * det(down);
    const columns = (length) => fc.shuffledSubarray([0, 1, 2, 3, 4, 5], { minLength: length, maxLength: length });
    const determinant = fc.record({ coefficient: fc.constantFrom(1, -0.3), up: columns(3), down: columns(2) });
    const property = fc.property(fc.array(determinant, { minLength: 1 }), (determinants) => {
      const read = load(formatCorrelation({ ...GROUND, determinants }) ?? "").determinants;
      expect(read.map(value)).toEqual(near(determinants.map(value)));
    });
    fc.assert(property, SEEDED);
  });

  it.each([
    [(m) => (m.jastrow.u[1].coefficients[1] += 1e-6), /U TERM: .*cusp/],
    [(m) => (m.jastrow.u[1].cutoff = 3), /U TERM: .*cutoff differs/],
    [(m) => (m.jastrow.f[0].polynomial.coefficients[2][1] = 1), /F TERM: .*symmetry/],
    [(m) => m.jastrow.chi.push(m.jastrow.chi[0]), /CHI TERM: .*two sets/],
    [(m) => (m.backflow.mu[0].spins[0].coefficients[2] = NaN), /MU TERM: .*finite/],
    [(m) => (m.backflow.fadeRadii[1] = 0), /AE CUTOFFS .*nucleus 2/],
    [(m) => (m.determinants[1].up = [0, 0, 1]), /Determinant 2/],
  ])("refuses a model that the file cannot hold (%#)", (spoil, message) => {
    const model = load(TEXT);
    spoil(model);
    expect(() => formatCorrelation(model)).toThrow(message);
  });
});
