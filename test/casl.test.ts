import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { caslBlockNames, caslItem, parseCasl } from "../dist/converters/casino/casl/casl-file.js";
import { caslJastrow } from "../dist/converters/casino/casl/jastrow.js";
import { textFile, Warnings } from "../dist/converters/text/text-file.js";
import { InputError } from "../dist/src/errors.js";
import { jastrowValue, WATER } from "./support/correlation.js";
import { fixture } from "./support/files.js";

const TEXT = readFileSync(fixture("casino-correlation", "parameters.casl"), "utf8");
const parse = (text) => parseCasl(textFile("p", text));
const plain = ({ items }) => items.map((item) => [item.name, item.items ? plain(item) : item.value]);
const load = (text, context = WATER, warnings = new Warnings()) => caslJastrow(parse(text), context, warnings);

describe("the CASL syntax", () => {
  const SAMPLE = `# A comment
First key: a long value, which
    goes on  # and on
Block:
  Empty scalar:
  Empty block: []

  %!Gone:
    x: 1
  Inline: [ a: (0.0, 1.0), c_1,2: { [ }, "x: #, y",
     deep: [ 12:30, b: ] ]
unnamed
`;

  it("reads every construction", () => {
    const root = parse(SAMPLE);
    const deep = [
      "deep",
      [
        [undefined, "12:30"],
        ["b", ""],
      ],
    ];
    const inline = ["Inline", [["a", "(0.0, 1.0)"], ["c_1,2", "{ [ }"], [undefined, '"x: #, y"'], deep]];
    expect(plain(root)).toEqual([
      ["First key", "a long value, which goes on"],
      ["Block", [["Empty scalar", ""], ["Empty block", []], inline]],
      [undefined, "unnamed"],
    ]);
    expect(caslItem(caslItem(caslItem(root, "BLOCK"), "in line"), "Deep").at).toEqual({ file: "p", line: 11 });
    expect(caslBlockNames(root)).toEqual(["FIRSTKEY", "BLOCK"]);
    expect(parse(SAMPLE.replaceAll("\n", "\r\n")).rewrite()).toBe(SAMPLE);
  });

  it.each([
    ["a: [ 1, 2\nb: 3", /p:1: expected a \]/],
    ["a: [ 1 ] 2", /p:1: .*nothing after/],
    ["a: [ [ 1 ] ]", /a name or a value/],
    ["[ 1 ]", /a name for this block/],
    ["a: (1, 2", /closing \)/],
    ["a: 1\n  b: 2", /p:2: .*indentation/],
    ["a:\n    b: 1\n  c: 2", /p:3: .*indentation/],
    ["a b: 1\nAB: 2", /p:2: .*again/],
    ["a: [ ".repeat(5000), /nested/],
  ])("refuses bad syntax (%#)", (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  it("answers any text with a tree or an InputError", () => {
    const pieces = fc.constantFrom("a", "b", ":", ": ", ", ", "[", "]", "(", ")", '"', "#", "%!", "\n", "\n  ", " ");
    const property = fc.property(fc.array(pieces, { maxLength: 14 }), (parts) => {
      try {
        parse(parts.join(""));
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe("the CASL Jastrow factor", () => {
  it("equals its closed form", () => {
    const positions = [
      [0.1, 0.05, 0],
      [0.9, 0.8, 0.2],
      [-0.5, 0.3, 0.4],
      [-1.2, 1, -0.3],
      [0.2, -2.6, 0.5],
    ];
    const distance = (a, b) => Math.hypot(...a.map((x, axis) => x - b[axis]));
    const u = (r, L, cusp, c2, c3) => (1 - r / L) ** 3 * (((c2 - cusp) * L) / 3 + c2 * r + c3 * r * r);
    const chi = (r) => (r < 3 ? (r - 3) ** 3 * 0.03 * (1 + r) : 0);
    const factor = (at) => (1 - Math.hypot(...at) / 6) ** 3 * (2 + Math.hypot(...at));
    let sum = 0;
    positions.forEach((ri, i) => {
      for (const { position } of WATER.nuclei.slice(1)) sum += chi(distance(ri, position));
      positions.slice(0, i).forEach((rj, j) => {
        const r = distance(ri, rj);
        sum += i < 3 === j < 3 ? u(r, 4, 0.25, 0.1, -0.02) : u(r, 5, 0.5, 0.2, 0);
        sum += 0.05 * factor(ri) * factor(rj);
      });
    });
    expect(jastrowValue(load(TEXT), WATER, positions)).toBeCloseTo(sum, 12);
  });

  it("solves for whichever coefficients are not listed", () => {
    const coefficients = (text) => [...load(text).f[0].polynomial.coefficients[0]];
    const expected = coefficients(TEXT).map((value) => expect.closeTo(value, 18));
    expect(coefficients(TEXT.replace("c_1,2,2: [ 0.05", "c_1,1,2: [ 0.1"))).toEqual(expected);
  });

  it("needs no channel for pairs that do not occur", () => {
    const text = TEXT.replace(/ +Channel 1-1:\n[^]*?(?= +Channel 1-2)/g, "");
    const warnings = new Warnings();
    expect(load(text, { ...WATER, up: 1, down: 1 }, warnings).u[1]).toEqual(load(TEXT).u[1]);
    expect(warnings.list()).toEqual([expect.stringMatching(/1 of 2 parameters for channel 1-2/)]);
    expect(() => load(text)).toThrow(/cutoff L for channel 1-1/);
  });

  it("takes the cusps from the flags and the channel's name", () => {
    const cusp = ({ cutoff, coefficients: [c0, c1] }) => (-cutoff) ** 3 * (c1 - (3 * c0) / cutoff);
    const text = TEXT.replace("1-1=2-2", "1=2").replace(/ +Channel 1-1:\n[^]*?(?= +Channel 1-2)/g, "");
    const warnings = new Warnings();
    const { u, chi } = load(text.replace("Rank: [ 1, 1 ]", "$&\n    e-n cusp: T"), WATER, warnings);
    expect([...u, ...chi[0].spins].map(cusp)).toEqual(
      [0.5, 0.5, 0.5, -1, -1].map((value) => expect.closeTo(value, 12)),
    );
    expect(warnings.list()[0]).toMatch(/pairs 1-1 the cusp of 1-2/);
  });

  it.each([
    ["[ 2, 0 ]", "[ 3, 0 ]", /p:5: .*\[ 3, 0 \]/],
    ["natural power", "cosine", /p:7: .*cosine/],
    ["Type: polynomial", "Type: gaussian", /p:9: .*gaussian/],
    ["Rank: [ 2, 0 ]", "$&\n    Indexing: [ Maximum sum: 4 ]", /p:6: .*Indexing/],
    ["c_2: [ 0.2 ]", "e-e cusp value: 0.3", /p:22: .*cusp value/],
    ["[ 1-1=2-2 ]", "[ default ]", /p:6: .*default/],
    ["1-1=2-2", "1=2", /one block for each channel/],
    ["1-n1=2-n1, ", "", /not symmetric/],
    ["[ 5.0, fixed ]", "[ default ]", /p:15: .*not published/],
    ["C: 3", "C: 2", /C = 2 in every term/],
    ["c_3:", "c_4:", /index from 1 to 3/],
    ["c_3:", "c_1:", /a cusp condition fixes/],
    ["c_3:", "c_1: [ 9 ]\n        c_3:", /keep the cusp conditions/],
    ["Channel 1-n2", "Channel 1-n4", /nucleus from 1 to 3/],
    ["Order: 3", "Order: 3000000", /Order from 2 to 51/],
  ])("refuses %j changed to %j", (from, to, message) => {
    expect(() => load(TEXT.replace(from, to))).toThrow(message);
  });
});
