import { tableFromArrays, tableFromIPC, tableToIPC } from "apache-arrow";
import fc from "fast-check";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { SharedFiles } from "../dist/bridge/shared-file.js";
import { decode, encode } from "../dist/converters/arrow/payload.js";
import { RequestError } from "../dist/index.js";
import { fixture, scratch } from "./support/files.js";

const tensors = fc.tuple(fc.array(fc.nat(3), { maxLength: 3 }), fc.boolean()).chain(([shape, complex]) => {
  const length = shape.reduce((a, b) => a * b, complex ? 2 : 1);
  return fc.float64Array({ minLength: length, maxLength: length }).map((data) => ({ shape, data, complex }));
});
const keys = fc.constantFrom("value", "slots", "shape", "0", "__proto__", "length", "a\nψ");
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.double(), fc.string(), fc.constant(null), tensors, fc.int32Array(), fc.uint8Array(), fc.float64Array()),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.array(tie("tree")),
    fc.array(fc.tuple(keys, tie("tree"))).map(Object.fromEntries),
  ),
}));

test("any value comes back, wherever its stream lies in memory", () => {
  fc.assert(
    fc.property(tree, fc.nat(8), (value, shift) => {
      const { header, parts } = encode(value);
      expect(decode(header, Buffer.concat([new Uint8Array(shift), ...parts]).subarray(shift))).toEqual(value);
    }),
    { numRuns: 300 },
  );
});

test("the stream is Arrow, and neither direction copies the numbers", () => {
  const data = Float64Array.of(1, 2, 3, 4, 5, 6);
  const { header, parts } = encode({ z: { shape: [3], complex: true, data }, i: Int32Array.of(-7) });
  expect(parts[1].buffer).toBe(data.buffer);
  const stream = new Uint8Array(Buffer.concat(parts));
  const table = tableFromIPC(stream);
  expect(table.schema.fields[0].metadata.get("ARROW:extension:metadata")).toBe('{"shape":[3,2]}');
  expect([0, 1].map((at) => [...table.getChildAt(at).get(0)])).toEqual([[...data], [-7]]);
  expect(decode(header, stream).z.data.buffer).toBe(stream.buffer);
});

test("a stored request of protocol 1, whose stream pyarrow wrote", () => {
  const frame = readFileSync(fixture("formats/protocol-1/request.bin"));
  const [envelope, header] = frame.toString("latin1").split("\n");
  expect(decode(header, frame.subarray(envelope.length + header.length + 2))).toEqual({
    matrices: { shape: [2, 2], complex: true, data: Float64Array.of(0, 0, 3, 4, -3, -4, 0, 0) },
  });
});

test("a damaged stream is refused or read, and never anything worse", () => {
  const { header, parts } = encode([{ shape: [2, 2], data: new Float64Array(4) }, Buffer.from("abc")]);
  const stream = Buffer.concat(parts);
  for (let at = 0; at < stream.length; at++) {
    for (const damaged of [
      stream.subarray(0, at),
      ...[0, 127, 255].map((byte) => Uint8Array.from(stream).with(at, byte)),
    ]) {
      try {
        const [{ shape, data }] = decode(header, damaged);
        expect([shape, data.length]).toEqual([[2, 2], 4]);
      } catch (error) {
        expect(error).toBeInstanceOf(RequestError);
      }
    }
  }
  const plainTable = tableToIPC(tableFromArrays({ a: Float64Array.of(1, 2) }));
  expect(() => decode('{"value":null,"slots":[["real"]]}', plainTable)).toThrow(/one row of tensors/);
});

test.each([
  "",
  "[]",
  '{"value":1,"slots":3}',
  '{"value":null,"slots":[["real"]]}',
  '{"value":{},"slots":[["number","__proto__","x"]]}',
  '{"value":[],"slots":[["number","length"]]}',
  '{"value":{"a":1},"slots":[["number","a"]]}',
])("the header %s is refused", (header) => {
  expect(() => decode(header)).toThrow(/malformed/);
});

test("what cannot be sent is named", () => {
  const loop = { next: {} };
  loop.next = loop;
  expect(() => encode({ a: [() => 1] })).toThrow("a function (at value.a.0)");
  expect(() => encode(new Map())).toThrow("a Map");
  expect(() => encode(new Float32Array(1))).toThrow("a Float32Array");
  expect(() => encode({ shape: [2], data: new Float64Array(3) })).toThrow("3 numbers as the shape [2]");
  expect(() => encode(loop)).toThrow("nested");
});

test("a region of shared memory is reused only after its release", () => {
  const folder = scratch();
  const shared = new SharedFiles(folder);
  const [to, from] = shared.paths;
  expect(statSync(to).mode & 0o777).toBe(0o600);
  const [first, second] = ["ab", "cd"].map((text) => shared.write([Buffer.from(text), Buffer.from("!")]));
  shared.release([first[0], first[0], 12345]);
  expect(shared.write([Buffer.from("ef")])[0]).toBe(first[0]);
  expect([first[0], second[0]]).not.toContain(shared.write([Buffer.from("gh")])[0]);
  expect(readFileSync(to).toString("latin1", second[0], second[0] + second[1])).toBe("cd!");
  writeFileSync(from, "hello");
  expect(Buffer.from(shared.read([1, 3])).toString()).toBe("ell");
  for (const place of [
    [3, 3],
    [-1, 1],
    [0, 2 ** 40],
  ])
    expect(() => shared.read(place)).toThrow(RequestError);
  shared.close();
  expect(readdirSync(folder)).toEqual([]);
});
