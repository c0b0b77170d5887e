// Damaged files give a result or a typed error, quickly. FUZZ_RUNS and FUZZ_SEED make the round longer, or another.
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { checkEnvelope, firstLine, payloadOf } from "../dist/bridge/server/frame.js";
import { decode } from "../dist/converters/arrow/payload.js";
import { inspect, QmcBridgeError, readArrow } from "../dist/index.js";
import { fixture } from "./support/files.js";
import { SAMPLES } from "./support/samples.js";

const ROUND = {
  numRuns: Number(process.env.FUZZ_RUNS ?? 150),
  seed: Number(process.env.FUZZ_SEED ?? 1),
  endOnFailure: true,
};
const WORDS = [
  "1000000000",
  "2147483648",
  "100000",
  "-1",
  "0",
  "1",
  "2",
  "7",
  "1e308",
  "1e-320",
  "0.5",
  "NaN",
  "",
  "*",
  "__proto__",
  "'",
  "/",
  "=",
];
const place = fc.noBias(fc.nat(1e6));

const EDITS = [
  (text, at, word) => {
    // Headers hold the counts, so early words are hit more often.
    const all = [...text.matchAll(/[^\s=,]+/g)];
    const found = all[at % Math.min(all.length, at % 3 ? 80 : Infinity)];
    return found ? text.slice(0, found.index) + word + text.slice(found.index + found[0].length) : text;
  },
  (text, at) => text.slice(0, at % (text.length + 1)),
  (text, at) =>
    text
      .split("\n")
      .toSpliced(at % text.split("\n").length, 1)
      .join("\n"),
  (text, at) =>
    text
      .split("\n")
      .flatMap((line, k, all) => (k === at % all.length ? [line, line] : line))
      .join("\n"),
];
const mutation = fc.record({
  file: place,
  at: place,
  word: fc.constantFrom(...WORDS),
  edit: fc.noBias(fc.constantFrom(0, 0, 0, 0, 1, 2, 3)),
});

/** In CPU time, which other work on the machine does not stretch. */
async function expectTyped(work) {
  const start = process.cpuUsage();
  await Promise.resolve()
    .then(work)
    .catch((error) => expect(error, error.stack).toBeInstanceOf(QmcBridgeError));
  expect(process.cpuUsage(start).user).toBeLessThan(5e6);
}

test.each(Object.entries(SAMPLES))(
  "mutations of %s",
  async (_, { files: load, main, read }) => {
    const clean = await load();
    const names = Object.keys(clean).filter(
      (name) => typeof clean[name] === "string" && !/json|qmc\.save|optimized|expanded/.test(name),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(mutation, { minLength: 1, maxLength: 2 }), async (mutations) => {
        const files = { ...clean };
        for (const { file, at, word, edit } of mutations)
          files[names[file % names.length]] = EDITS[edit](files[names[file % names.length]], at, word);
        for (const reader of [read, inspect]) await expectTyped(() => reader({ files, main }));
      }),
      ROUND,
    );
  },
  3e6,
);

const damaged = (bytes) =>
  fc
    .array(fc.tuple(place, fc.constantFrom(0, 1, 0x7f, 0x80, 0xff, 0x39)), { minLength: 1, maxLength: 4 })
    .map((edits) => {
      const copy = Uint8Array.from(bytes);
      for (const [at, value] of edits) copy[at % copy.length] = value;
      return edits.length === 4 ? copy.subarray(0, edits[0][0] % copy.length) : copy;
    });

test.each(["molecule", "walkers", "orbital-state", "integrals", "peps", "sparse-matrix"])(
  "mutations of an Arrow table: %s",
  async (kind) => {
    const bytes = readFileSync(fixture("formats", "arrow-1", `${kind}.arrow`));
    await fc.assert(
      fc.asyncProperty(damaged(bytes), (copy) => expectTyped(() => readArrow(copy))),
      ROUND,
    );
  },
  3e6,
);

function decodeFrame(frame) {
  checkEnvelope(firstLine(frame));
  const { header, stream } = payloadOf(frame);
  return decode(header, stream);
}

test("mutations of a request to the server", async () => {
  const bytes = readFileSync(fixture("formats", "protocol-1", "request.bin"));
  await fc.assert(
    fc.asyncProperty(damaged(bytes), (copy) => expectTyped(() => decodeFrame(Buffer.from(copy)))),
    { ...ROUND, numRuns: 10 * ROUND.numRuns },
  );
}, 3e6);
