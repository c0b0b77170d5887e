/** HΦ's Lanczos and CG runs. */
import { CALC_TYPE } from "../../converters/hphi/conventions.js";
import { formatHphiEigenvector, restartVectorName } from "../../converters/hphi/eigenvector.js";
import { formatEnergies, type Scalars } from "../../converters/hphi/write-outputs.js";
import type { Content } from "../../converters/text/text-file.js";
import { range } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import { Hamiltonian } from "../../src/exact/hamiltonian.js";
import { degenerateStates } from "../../src/exact/level.js";
import { lobpcgVectors } from "../../src/exact/lobpcg.js";
import { publicOrder, toPublicState } from "../../src/exact/state.js";
import { isComplex, type LatticeModel } from "../../src/lattice/model.js";
import { dimension } from "../../src/lattice/space.js";
import { halves } from "../../src/linalg/split-vectors.js";
import { fitsMemory } from "../../src/linalg/wasm/arena.js";
import { wholeModel } from "../load.js";
import type { RunResult } from "../run.js";
import { GreenFiles } from "./green.js";
import type { HphiJob } from "./job.js";
import { scalarMeter } from "./scalars.js";
import { byLanczos, byLobpcg, type Reporter, restartFiles } from "./solvers.js";
import { loadUnitVector, notEigenstate } from "./start-vector.js";

/** Room for the Hamiltonian's tables beside LOBPCG's vectors. */
const TABLE_BYTES = 2 ** 28;

function fromFiles(job: HphiJob, model: LatticeModel, numbers: readonly number[], report: Reporter) {
  return new Hamiltonian(model, job.task.threads, true).during((hamiltonian) => {
    const { basis } = hamiltonian;
    const [order, work] = [publicOrder(basis), hamiltonian.newLargeVector()];
    const states = numbers.map((n) => {
      const { state, file } = job.readVector(job.eigenvectorName(n));
      const vector = loadUnitVector(hamiltonian, state, order);
      const level = hamiltonian.level(vector, work);
      const doubt = notEigenstate(level);
      if (doubt) job.run.warnings.add({ file }, `this is ${doubt}. It is measured as it stands.`);
      return { level, vector: halves(vector, basis.dimension) };
    });
    const [levels, vectors] = [states.map(({ level }) => level), states.map(({ vector }) => vector)];
    return report({ solver: "eigenvectors", basis, levels, vectors, chosen: range(states.length) });
  });
}

export async function runEigenstates(job: HphiJob): Promise<RunResult> {
  const { settings } = job.run;
  const model = wholeModel(job.run);
  const [size, count] = [dimension(model), settings.integer("exct", 1) ?? 1];
  if (count > size) throw new InputError(settings.at("exct"), `at most the sector's ${size} states`, String(count));
  const isCg = settings.required("CalcType") === CALC_TYPE.cg;
  const reads = settings.integer("InputEigenVec") === 1;
  const writesVectors = settings.integer("OutputEigenVec") === 1 && !reads;
  const writesRestart = job.restart.writes && !reads;
  const green = new GreenFiles(job.run, job.task);
  const numbers = isCg ? range(count) : [count - 1];
  const suffixes = numbers.map((n) => (isCg ? `_eigen${n}` : ""));
  const [energyName, logName] = [`${job.prefix}_energy.dat`, `${job.prefix}_Lanczos_Step.dat`];
  await job.reserve([
    energyName,
    ...(reads ? [] : [logName]),
    ...suffixes.flatMap((suffix) => green.names(suffix)),
    ...(writesVectors ? numbers.map((n) => job.eigenvectorName(n)) : []),
    ...(writesRestart ? range(numbers.length).map(restartVectorName) : []),
  ]);

  const report: Reporter = async ({ solver, basis, levels, vectors, chosen, log }) => {
    const degenerate = reads ? [] : degenerateStates(levels, chosen);
    if (degenerate.length > 0)
      job.warn("exct", `states ${degenerate.join(", ")} are degenerate: all but their energies depends on the seed.`);
    if (!isCg && count > 1 && !reads)
      job.warn("exct", `distinct level ${count} is written. HΦ's Lanczos may count a lower level twice; CG does not.`);
    const files: [string, Content][] = log ? [[logName, log]] : [];
    const [meter, order] = [scalarMeter(basis, ["doublon", "sz"]), writesVectors ? publicOrder(basis) : undefined];
    const scalars: Scalars[] = [];
    for (const [at, n] of chosen.entries()) {
      scalars.push({ energy: levels[n].energy, ...meter(vectors[n]) });
      files.push(...(await green.measure(basis, vectors[n], suffixes[at])));
      if (order)
        files.push([job.eigenvectorName(numbers[at]), formatHphiEigenvector(toPublicState(model, order, vectors[n]))]);
    }
    if (writesRestart)
      files.push(
        ...restartFiles(
          basis,
          chosen.map((n) => vectors[n]),
        ),
      );
    const { energy, residual } = levels[chosen[0]];
    return job.finish([[energyName, formatEnergies(model, scalars, isCg)], ...files], {
      solver,
      energy: { mean: energy, error: residual },
      variance: residual ** 2,
      energies: chosen.map((n) => levels[n].energy),
    });
  };

  if (reads) return fromFiles(job, model, numbers, report);
  const restarts = job.restart.reads || job.restart.writes;
  if (!isCg && restarts)
    job.warn("ReStart", "Lanczos restarts from the state in tmpvec_set0, as CG does. HΦ's recalcvec is not exchanged.");
  const bytes = 8 * size * (isComplex(model) ? 2 : 1) * (lobpcgVectors(count) + 1);
  const suitsLobpcg = lobpcgVectors(count) <= size && fitsMemory(bytes + TABLE_BYTES);
  if (suitsLobpcg && (isCg || (restarts && count === 1))) return byLobpcg(job, model, count, report);
  return byLanczos(job, model, count, !isCg, report);
}
