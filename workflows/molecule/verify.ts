import type { Molecule } from "../../src/molecule/model.js";
import { Arena } from "../../src/linalg/wasm/arena.js";
import { NumericalError } from "../../src/errors.js";
import { lacksPotential } from "../../src/molecule/pseudo-atoms.js";
import { findStart } from "../../src/montecarlo/chain-start.js";
import { MoleculeWalker } from "../../src/montecarlo/molecule/molecule-walker.js";
import { ZERO_AMPLITUDE } from "../../src/montecarlo/sampler.js";
import { Random } from "../../src/random.js";
import { range, sum } from "../../src/arrays.js";
import type { Task } from "../../src/task.js";
import { prepareMolecule } from "../../src/wavefunctions/molecular-wavefunction.js";

export interface Verification {
  readonly configurations: number;
  /** Of ln|ψ|, after a constant is taken out. */
  readonly largestDifference: number;
  /** At how many configurations the sign differs, after an overall sign is taken out. */
  readonly signChanges: number;
}

const CONFIGURATIONS = 32;
const WARM_UP = 20;

/** Compares two wavefunctions at configurations that are sampled from the first. */
export async function compareWavefunctions(source: Molecule, written: Molecule, task: Task): Promise<Verification> {
  // The same correction of the same orbitals needs no test, and its fit would take most of the time.
  const skipsCusps =
    JSON.stringify(source.cuspCorrection) === JSON.stringify(written.cuspCorrection) ||
    source.nuclei.some(lacksPotential);
  const arena = Arena.acquire();
  try {
    const [walker, copy] = [source, written].map((molecule) => {
      const prepared = prepareMolecule(skipsCusps ? { ...molecule, cuspCorrection: undefined } : molecule, false);
      return new MoleculeWalker(
        { kind: "molecule", molecule: prepared, nonLocal: { degree: 0, negligible: 1 } },
        arena,
      );
    });
    const random = Random.seeded(task.seed);
    if (!findStart(walker, random)) throw new NumericalError(ZERO_AMPLITUDE);
    const [logs, flips]: number[][] = [[], []];
    const [first, second] = [new Float64Array(2), new Float64Array(2)];
    for (const step of range(WARM_UP + CONFIGURATIONS)) {
      walker.tune(random);
      await task.advance({ stage: "verifying", step, total: WARM_UP + CONFIGURATIONS });
      if (step < WARM_UP) continue;
      // Particles that the conversion dropped come last, and are not read.
      copy.restore(walker.save());
      walker.logAmplitude(first);
      copy.logAmplitude(second);
      logs.push(first[0] - second[0]);
      flips.push(Number(Math.cos(first[1] - second[1]) < 0));
    }
    const constant = sum(logs) / CONFIGURATIONS;
    return {
      configurations: CONFIGURATIONS,
      largestDifference: Math.max(...logs.map((log) => Math.abs(log - constant))),
      signChanges: Math.min(sum(flips), CONFIGURATIONS - sum(flips)),
    };
  } finally {
    arena.release();
  }
}
