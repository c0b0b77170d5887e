// What every wavefunction must satisfy, seen through the walker that carries it.
import { expect } from "vitest";
import { Arena } from "../../dist/src/linalg/wasm/arena.js";
import { findStart } from "../../dist/src/montecarlo/chain-start.js";
import { createWalker } from "../../dist/src/montecarlo/systems.js";
import { Random } from "../../dist/src/random.js";
import { expectClose } from "./brute-force.js";

function read(walker, method, length = 2) {
  const out = new Float64Array(length);
  walker[method](out);
  return out;
}

const onCircle = ([log, phase]) => [log, Math.cos(phase), Math.sin(phase)];

function withWalkers(system, parameters, work) {
  Arena.use((arena) => {
    const walkers = [createWalker(system, arena), createWalker(system, arena)];
    for (const walker of walkers) walker.setParameters?.(parameters);
    const random = Random.seeded(5);
    expect(findStart(walkers[0], random)).toBe(true);
    work(...walkers, random);
  });
}

/** Caches that were updated move by move give what a rebuild gives. */
export function expectUpdatesToMatch(system, parameters, { sweeps = 300, tolerance = 1e-9 } = {}) {
  withWalkers(system, parameters, (moved, fresh, random) => {
    for (let sweep = 1; sweep <= sweeps; sweep++) {
      moved.sweep(random);
      if (sweep % 10) continue;
      fresh.restore(moved.save());
      expectClose(onCircle(read(moved, "logAmplitude")), onCircle(read(fresh, "logAmplitude")), tolerance);
      const energy = read(fresh, "localEnergy");
      expectClose(read(moved, "localEnergy"), energy, 10 * tolerance * (1 + Math.hypot(...energy)));
    }
    expect(moved.accepted).toBeGreaterThan(sweeps / 20);
  });
}

/** Log-derivatives against central differences, in the real (0) or imaginary (1) parts of the parameters. */
export function expectDerivativesToMatch(system, parameters, step = 1e-5, part = 0) {
  withWalkers(system, parameters, (walker, shifted, random) => {
    for (let sweep = 0; sweep < 20; sweep++) walker.sweep(random);
    const derivatives = read(walker, "derivatives", parameters.length);
    for (let at = 0; at < parameters.length; at += 2) {
      const [above, below] = [step, -step].map((change) => {
        shifted.setParameters(parameters.with(at + part, parameters[at + part] + change));
        shifted.restore(walker.save());
        return read(shifted, "logAmplitude");
      });
      const slope = [(above[0] - below[0]) / (2 * step), Math.sin(above[1] - below[1]) / (2 * step)];
      const [re, im] = derivatives.subarray(at, at + 2);
      expectClose(part ? [-im, re] : [re, im], slope, 1e-6 * (1 + Math.hypot(...slope)) ** 3);
    }
  });
}

/** The derivatives of the local energy against central differences. */
export function expectEnergyDerivativesToMatch(system, parameters) {
  withWalkers(system, parameters, (walker, shifted, random) => {
    for (let sweep = 0; sweep < 20; sweep++) walker.sweep(random);
    read(walker, "localEnergy");
    const derivatives = read(walker, "energyDerivatives", parameters.length);
    for (let at = 0; at < parameters.length; at += 2) {
      const [above, below] = [1e-6, -1e-6].map((change) => {
        shifted.setParameters(parameters.with(at, parameters[at] + change));
        shifted.restore(walker.save());
        return read(shifted, "localEnergy");
      });
      const slope = above.map((value, part) => (value - below[part]) / 2e-6);
      expectClose(derivatives.subarray(at, at + 2), slope, 1e-6 * (1 + Math.hypot(...slope)));
    }
    expect(Math.max(...derivatives.map(Math.abs))).toBeGreaterThan(0.01);
  });
}
