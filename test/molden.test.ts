import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readMolden } from "../dist/converters/molden/read.js";
import { isMolden } from "../dist/converters/molden/recognise.js";
import { formatMolden } from "../dist/converters/molden/write.js";
import { textFile, Warnings } from "../dist/converters/text/text-file.js";
import { toContent } from "../dist/converters/text/write-folder.js";
import { orthonormalityError } from "../dist/src/molecule/overlap.js";
import { fixture } from "./support/files.js";
import { moleculeOf, orbitalValues, shell } from "./support/orbitals.js";

const PYSCF = JSON.parse(readFileSync(fixture("molden", "expected.json"), "utf8"));
const sample = (name) => readFileSync(fixture("molden", `${name}.molden`), "utf8");

function read(text) {
  const warnings = new Warnings();
  return { ...readMolden(textFile("x.molden", text), warnings), warnings: warnings.list() };
}

function expectPyscf({ molecule }, name) {
  const { electrons, charges, values } = PYSCF[name];
  expect([molecule.up, molecule.down]).toEqual(electrons);
  expect(molecule.nuclei.map(({ charge }) => charge)).toEqual(charges);
  const found = molecule.sets.map((_, spin) => PYSCF.points.map((point) => orbitalValues(molecule, point, spin)));
  expect(found.flat(2)).toEqual(values.flat(2).map((value) => expect.closeTo(value, 8)));
}

/** Multiplies each orbital coefficient by a factor that depends on the number of its function. */
function rescaled(text, factor) {
  const [head, orbitals] = text.split("[MO]");
  return `${head}[MO]${orbitals.replace(/^ *(\d+) +(\S+)$/gm, (_, k, value) => `${k} ${value * factor(Number(k))}`)}`;
}

function withOccupations(name, occupations) {
  const left = [...occupations];
  return sample(name).replace(/Occup=.*/g, () => `Occup= ${left.shift() ?? 0}`);
}

test.each(["rhf", "uhf", "rohf", "cartesian", "pseudo"])("PySCF's %s file gives PySCF's orbitals", (name) => {
  const result = read(sample(name));
  expectPyscf(result, name);
  expect(result.warnings).toEqual([]);
  expect(result.orthonormalityError).toBeLessThan(1e-9);
});

test("recognises Molden files", () => {
  expect([sample("rhf"), "neu : 1"].map((text) => isMolden(textFile("x", text)))).toEqual([true, false]);
});

describe("dialects", () => {
  // (2a − 1)!!(2b − 1)!!(2c − 1)!! for the d, f and g functions that the Cartesian sample starts with.
  const own = [
    3, 3, 3, 1, 1, 1, 15, 15, 15, 3, 3, 3, 3, 3, 3, 1, 105, 105, 105, 15, 15, 15, 15, 15, 15, 9, 9, 9, 3, 3, 3,
  ];
  test.each([
    ["CFOUR", (k) => own[k - 1] ?? 1],
    ["Turbomole", (k) => (k <= 6 ? 3 : k <= 16 ? 15 : k <= 31 ? 105 : 1)],
  ])("%s", (code, squaredNorm) => {
    const result = read(rescaled(sample("cartesian"), (k) => squaredNorm(k) ** -0.5));
    expect(result.dialect).toContain(code);
    expectPyscf(result, "cartesian");
  });

  test("ORCA, even without its title", () => {
    const text = sample("rhf").replace(/^ ([spdfg]) +2 1.00\n(.*)\n(.*)/gm, (_, letter, ...rows) => {
      const withNorm = ([exponent, value]) => `${exponent} ${value * exponent ** (0.75 + "spdfg".indexOf(letter) / 2)}`;
      return [`${letter} 2 1.0`, ...rows.slice(0, 2).map((row) => withNorm(row.trim().split(/ +/)))].join("\n");
    });
    const result = read(rescaled(text, (k) => ([15, 16, 22, 23, 24, 25].includes(k) ? -1 : 1)));
    expect(result.dialect).toBe("spherical, primitive norms included (ORCA), ORCA's signs");
    expectPyscf(result, "rhf");
  });

  test("ångströms, no flags, and sparse coefficients", () => {
    const text = sample("rhf")
      .replace("(AU)", "Angs")
      .replace(/^H +2 .*/m, "H 2 1 0.5 0.3 0.7")
      .replace(/\[5d7f\]\n\[9g\]/, "")
      .replace(/^ *\d+ +\S+e-1[4-9]\n/gm, "");
    expectPyscf(read(text), "rhf");
  });

  test("sp shells", () => {
    const orbitals = [1, 2].map((k) => `Occup=2\n${k} 1.0\n`).join("");
    const { molecule } = read(`[Atoms] AU\nBe 1 4 0 0 0\n[GTO]\n1 0\nSP 1 1.0\n0.5 1 -1\n[MO]\n${orbitals}`);
    const s = Math.PI ** -0.75 * Math.exp(-0.5);
    expect(orbitalValues(molecule, [1, 0, 0])).toEqual([expect.closeTo(s, 12), expect.closeTo(-Math.SQRT2 * s, 12)]);
  });

  test("a rough fit is a warning, and none is a refusal", () => {
    expect(read(rescaled(sample("uhf"), () => 1.001)).warnings[0]).toContain("orthonormal only to 2.0e-3");
    expect(() => read(rescaled(sample("uhf"), () => 1.1))).toThrow(/:\d+: expected orbitals that are orthonormal/);
  });
});

describe("many orbitals", () => {
  /** Copies of the sample far from each other, each with its own orbitals. `change` edits the [MO] section of a copy. */
  function copies(change = (text) => text) {
    const [, atoms, basis, orbitals] = sample("rhf").split(/\[(?:Atoms|GTO|MO)\].*\n/);
    const all = (write) => [0, 1, 2, 3].map(write).join("");
    const moved = (copy) => atoms.replace(/^(\S+ +\d+ +\d+ +)(\S+)/gm, (_, head, x) => head + (Number(x) + 40 * copy));
    const shells = (copy) => basis.replace(/^(\d+) 0$/gm, (_, atom) => `${Number(atom) + 2 * copy} 0`);
    const own = (copy) => change(orbitals, copy).replace(/^ *(\d+) /gm, (_, k) => `${Number(k) + 29 * copy} `);
    return `[Atoms] AU\n${all(moved)}[GTO]\n${all((copy) => shells(copy).replace(/\[.*/g, ""))}[5D]\n[9G]\n[MO]\n${all(own)}`;
  }
  const inLast = (pattern, factor) => (text, copy) =>
    copy < 3 ? text : text.replace(pattern, (_, head, value) => head + value * factor);

  test("are told apart by their signs alone", () => {
    const flipped = (text) => text.replace(/^( *(?:15|16|2[2-5]) +)(\S+)/gm, (_, head, value) => head + -value);
    const [plain, orca] = [copies(), copies(flipped)].map(read);
    expect([plain.dialect, orca.dialect]).toEqual(["spherical, standard", "spherical, ORCA's signs"]);
    expect(orca.molecule.sets).toEqual(plain.molecule.sets);
    expect([plain.molecule.sets[0].count, plain.orthonormalityError]).toEqual([116, expect.closeTo(0, 9)]);
  });

  test("show one wrong coefficient as the whole product C·S·Cᵀ does", () => {
    const last = /( 29 +)(\S+)(?=\s*$)/;
    const rough = read(copies(inLast(last, 1.001)));
    expect(rough.orthonormalityError).toBeGreaterThan(1e-5);
    expect(rough.orthonormalityError).toBeCloseTo(orthonormalityError(rough.molecule), 12);
    expect(() => read(copies(inLast(last, 9)))).toThrow("orthonormal in a known dialect");
  });
});

test("pseudo-atoms come from [core], from [Pseudo] or, with a warning, from the column of atomic numbers", () => {
  const bare = sample("pseudo").replace("[core]\n1 : 10", "");
  const declared = read(`${bare.replace("Na   1   1", "Na 1 11")}[Pseudo]\nNa 1 1\n`);
  for (const { molecule } of [declared, read(bare)])
    expect(molecule.nuclei[0]).toMatchObject({ element: 11, charge: 1 });
  expect([declared.warnings, read(bare).warnings]).toEqual([[], [expect.stringContaining("pseudo-atom")]]);
  expect(read(bare.replace("Na   1   1", "Na 1 11")).warnings[0]).toContain("a charge of 10");
});

describe("occupations", () => {
  test("put doubly and then singly occupied orbitals first", () => {
    const { molecule } = read(withOccupations("rohf", [0, 1, 2]));
    const [first, second, third] = PYSCF.rohf.values[0][0].map((value) => expect.closeTo(value, 9));
    expect(orbitalValues(molecule, PYSCF.points[0]).slice(0, 3)).toEqual([third, second, first]);
    expect(molecule.determinants).toEqual([{ coefficient: 1, up: [0, 1], down: [0] }]);
  });

  test("of 1 are doubled only where that makes the molecule neutral", () => {
    const doubled = read(withOccupations("pseudo", [1]).replace(/made by pyscf.*/, ""));
    expect(doubled).toMatchObject({ molecule: { up: 1, down: 1 }, warnings: [expect.stringContaining("doubled")] });
    expect(read(withOccupations("pseudo", [1, 1]))).toMatchObject({ molecule: { up: 2, down: 0 }, warnings: [] });
  });

  test("that are fractional are rounded with a warning, or refused", () => {
    expect(read(withOccupations("rohf", [1.96, 1, 0.04])).warnings[0]).toContain("were rounded");
    expect(() => read(withOccupations("rohf", [1.8, 0.4, 0.4, 0.4]))).toThrow("add up to 3.000, but to 2");
  });
});

test.each([
  [/(.*\n){2}$/, "", "6 coefficients of the last orbital"],
  [/\[MO\][^]*/, "", "the section [MO]"],
  [" (AU)", "", "the unit AU or Angs"],
  [/ s +3/, " h 3", "a shell of type"],
  [/ s +3/, " s 99999999999", "the number of primitives"],
  [/$/, "7 0.1\n", "one of the at most 6 basis functions"],
  [/Occup=.*/, "Occup= 3", "an occupation from 0 to 2"],
])("refuses the edit %s with its line", (pattern, replacement, message) => {
  const attempt = () => read(sample("rohf").replace(pattern, replacement));
  expect(attempt).toThrow(/^x.molden:\d+: /);
  expect(attempt).toThrow(message);
});

describe("writing", () => {
  test.each(["rhf", "uhf", "rohf", "pseudo"])("keeps PySCF's %s orbitals, from unnormalised shells too", (name) => {
    const { molecule } = read(sample(name));
    const tripled = (primitive) => ({ ...primitive, coefficient: 3 * primitive.coefficient });
    const basis = molecule.basis.map((own) => ({ ...own, primitives: own.primitives.map(tripled) }));
    const sets = molecule.sets.map((set) => ({ ...set, coefficients: set.coefficients.map((value) => value / 3) }));
    const result = read(toContent(formatMolden({ ...molecule, basis, sets }, [])));
    expect(result).toMatchObject({ dialect: "spherical, standard", warnings: [] });
    expectPyscf(result, name);
  });

  test("says what it cannot hold", () => {
    const losses = [];
    formatMolden(read(sample("cartesian")).molecule, losses);
    expect(losses).toEqual([expect.stringContaining("r² or r⁴")]);
    expect(() => formatMolden(moleculeOf([shell(0, 0, "slater", 1)]), [])).toThrow('radial form "slater"');
  });
});
