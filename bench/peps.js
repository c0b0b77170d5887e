// The cost of a PEPS sample, one amplitude beside quimb's, and the effective share of direct samples.
// QUIMB_PYTHON names a Python with quimb. Arguments choose among: scaling, amplitude, effective.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Arena } from "../dist/src/linalg/wasm/arena.js";
import { createWalker } from "../dist/src/montecarlo/systems.js";
import { Random } from "../dist/src/random.js";
import { pepsWavefunction } from "../dist/src/wavefunctions/lattice-wavefunction.js";
import { pepsFor } from "../dist/src/wavefunctions/peps/fit.js";
import { Network } from "../dist/src/wavefunctions/peps/network.js";
import { parameterCountOf, tensorsOf } from "../dist/src/wavefunctions/peps/spec.js";
import { ModelBuilder } from "../dist/index.js";
import { bonds, openHeisenberg } from "./models.js";
import { describeMachine, folderWith, median, peer, repeat, timeProcess } from "./support.js";

const [BOND, CHI, REFERENCE_CHI, CONFIGURATIONS] = [4, 16, 48, 7];
/** The mean of the entries, whose parts scatter by ±1. The smaller it is, the harder they are to truncate. */
const OFFSETS = { easy: 1, middling: 0.4, hard: 0.25 };

function randomTensors(spec, offset) {
  const random = Random.seeded(1);
  return Float64Array.from(
    { length: 2 * parameterCountOf(spec) },
    (_, at) => random.symmetric() + (at % 2 ? 0 : offset),
  );
}

/** Processor time, which other programs disturb less than they do the clock. */
function milliseconds(work) {
  const start = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

function walking(model, side, sampler, offset, work) {
  const spec = pepsFor(model, `${side}x${side}`, BOND);
  const wavefunction = pepsWavefunction({ spec, boundary: CHI, sampler });
  const system = { kind: "lattice", model, wavefunction, observables: { green: [], lanczos: "none" }, exchanges: true };
  return Arena.use((arena) => {
    const [walker, random] = [createWalker(system, arena), Random.seeded(1)];
    walker.setParameters(randomTensors(spec, offset));
    walker.randomize(random);
    return work(walker, random, new Float64Array(2 * wavefunction.parameterCount));
  });
}

function scaling() {
  console.log(`One Heisenberg sample with derivatives and local energy, D = ${BOND}, χ = ${CHI}`);
  for (const sampler of ["sequential", "direct"]) {
    for (const side of [8, 12, 16]) {
      walking(openHeisenberg(side, side), side, sampler, 1, (walker, random, derivatives) => {
        const sample = () => {
          walker.sweep(random);
          walker.localEnergy(new Float64Array(2));
          walker.derivatives(derivatives);
        };
        const first = milliseconds(sample);
        const time = median(repeat(3, () => milliseconds(sample)));
        // Tensors near the edge have short bonds, and cost next to nothing.
        const [each, inner] = [side, side - 3].map((length) => (time / length ** 2).toFixed(2));
        const setUp =
          sampler === "direct" ? `; ${((first - time) / 1000).toFixed(1)} s for each set of parameters` : "";
        console.log(
          `  ${sampler} ${side}×${side}: ${time.toFixed(0)} ms, ${each} per site, ${inner} per (L − 3)²${setUp}`,
        );
      });
    }
  }
}

/** For each configuration: ln|ψ|, the phase and the time. */
function amplitudes(spec, parameters, configurations, boundary) {
  return Arena.use((arena) => {
    const network = new Network(spec, boundary, arena);
    return configurations.map((states) => {
      network.setParameters(parameters);
      states.forEach((state, site) => network.set(site, state));
      const time = milliseconds(() => network.amplitude());
      const [log, cos, sin] = network.amplitude();
      return [log, Math.atan2(sin, cos), time];
    });
  });
}

function quimb(python, spec, parameters, configurations) {
  const tensors = tensorsOf(spec, parameters).map(({ shape, data }) => ({ shape, data: [...data] }));
  const file = join(folderWith({}), "peps.json");
  writeFileSync(file, JSON.stringify({ side: spec.width, chi: CHI, tensors, configurations }));
  return JSON.parse(timeProcess(python, [join(import.meta.dirname, "quimb_peps.py"), file]).stdout);
}

function amplitude() {
  const python = peer("QUIMB_PYTHON");
  console.log(
    `One amplitude, D = ${BOND}, χ = ${CHI}: medians of the time, and of the error against χ = ${REFERENCE_CHI}`,
  );
  for (const side of [8, 12]) {
    const [spec, random] = [pepsFor(openHeisenberg(side, side), `${side}x${side}`, BOND), Random.seeded(2)];
    const configurations = repeat(CONFIGURATIONS, () => repeat(side ** 2, () => random.below(2)));
    for (const [name, offset] of Object.entries(OFFSETS)) {
      const parameters = randomTensors(spec, offset);
      const reference = amplitudes(spec, parameters, configurations, REFERENCE_CHI);
      const summary = (found) => {
        const errors = found.map(([log, phase], at) => {
          const [size, angle] = [Math.exp(log - reference[at][0]), phase - reference[at][1]];
          return Math.hypot(size * Math.cos(angle) - 1, size * Math.sin(angle));
        });
        const time = median(found.map((own) => own[2]));
        return { time, text: `${time.toFixed(1)} ms, error ${median(errors).toExponential(1)}` };
      };
      const ours = summary(amplitudes(spec, parameters, configurations, CHI));
      const theirs = python && summary(quimb(python, spec, parameters, configurations));
      const beside = theirs ? `; quimb ${theirs.text}; ${(theirs.time / ours.time).toFixed(1)}× as fast` : "";
      console.log(`  ${side}×${side} ${name}: ${ours.text}${beside}`);
    }
  }
}

function effective() {
  const lattice = (side, sector, isSpin) => {
    const builder = new ModelBuilder(Array(side ** 2).fill(Number(isSpin)), sector);
    for (const [i, j] of bonds(side, side, false)) builder.spinCoupling(i, j, 1);
    return builder.build();
  };
  const draws = 200;
  console.log(`(Σw)²/Σw² as a share of ${draws} direct samples of random tensors, D = ${BOND}, χ = ${CHI}`);
  for (const side of [4, 5, 6]) {
    const half = (side ** 2) >> 1;
    const models = {
      "free spins": lattice(side, {}, true),
      "fixed Sz": lattice(side, { twoSz: side % 2 }, true),
      "spinless fermions": lattice(side, { electrons: half, twoSz: half }, false),
    };
    const shares = Object.entries(models).map(([name, model]) =>
      walking(model, side, "direct", OFFSETS.middling, (walker, random) => {
        const weights = repeat(draws, () => (walker.sweep(random), walker.weight));
        const [sum, squares] = [1, 2].map((power) => weights.reduce((total, w) => total + w ** power, 0));
        return `${name} ${(sum ** 2 / squares / draws).toFixed(2)}`;
      }),
    );
    console.log(`  ${side}×${side}: ${shares.join(", ")}`);
  }
}

describeMachine();
const chosen = process.argv.slice(2);
for (const part of [scaling, amplitude, effective]) if (chosen.length === 0 || chosen.includes(part.name)) part();
