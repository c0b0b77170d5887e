// One minSR solve with small-o storage against dense rows: node bench/peps-tangent.js [SIDE = 8] [D = 4] [SAMPLES = 1000]
// The rows are random numbers in the slices of random configurations, which cost the same as real ones.
import { pepsStructure } from "../dist/src/dynamics/tangent/peps-structure.js";
import { bytesOf } from "../dist/src/dynamics/tangent/solver-choice.js";
import { TangentSpace } from "../dist/src/dynamics/tangent/tangent-space.js";
import { writeDerivatives } from "../dist/src/montecarlo/evaluator.js";
import { Random } from "../dist/src/random.js";
import { describeMachine } from "./support.js";

const [side = 8, bond = 4, samples = 1000] = process.argv.slice(2).map(Number);
const spec = { width: side, height: side, bond, patterns: [1, 2], fermionic: false, odd: false };
const structure = pepsStructure(spec, { twoSz: 0 });
const size = { parameters: structure.parameters, samples, exact: false, threads: 1 };

async function run(name, settings) {
  const space = new TangentSpace(size, { solver: "minsr", shift: 1e-3, ...settings });
  const [random, gradient, { firsts }] = [Random.seeded(1), new Float64Array(2 * size.parameters), structure.layout];
  for (let sample = 0; sample < samples; sample++) {
    gradient.fill(0);
    for (let site = 0; site < side * side; site++) {
      const slice = 2 * site + random.below(2);
      for (let at = 2 * firsts[slice]; at < 2 * firsts[slice + 1]; at++) gradient[at] = random.symmetric();
    }
    writeDerivatives(space.table, sample, gradient, true);
    space.weights[sample] = 0.5 + random.uniform();
    space.energies.set([random.symmetric(), random.symmetric()], 2 * sample);
  }
  const start = process.cpuUsage();
  const { direction } = await space.solve();
  const { user, system } = process.cpuUsage(start);
  const [estimate, peak] = [bytesOf("minsr", { ...size, ...settings }), 1024 * process.resourceUsage().maxRSS].map(
    (bytes) => Math.round(bytes / 2 ** 20),
  );
  console.log(
    `${name}: ${((user + system) / 1e6).toFixed(2)} s of cpu, ${estimate} MiB estimated, ${peak} MiB peak of the process`,
  );
  await space.close();
  return direction;
}

describeMachine();
console.log(`${side}x${side}, D = ${bond}: ${size.parameters} parameters, ${samples} samples`);
// The smaller goes first, because the peak never falls.
const [sliced, dense] = [await run("small-o", { structure }), await run("dense", {})];
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
console.log(
  `The directions differ by ${(largest(sliced.map((x, at) => x - dense[at])) / largest(dense)).toExponential(1)}, relative.`,
);
