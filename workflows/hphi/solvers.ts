/** Lanczos and LOBPCG under HΦ's settings. */
import { formatHphiEigenvector, restartVectorName } from "../../converters/hphi/eigenvector.js";
import { formatLanczosSteps, formatLobpcgSteps } from "../../converters/hphi/write-outputs.js";
import { range } from "../../src/arrays.js";
import type { SplitVector } from "../../src/complex.js";
import { describePosition, InputError, NumericalError } from "../../src/errors.js";
import { Hamiltonian } from "../../src/exact/hamiltonian.js";
import { Lanczos } from "../../src/exact/lanczos.js";
import { isSameLevel, type Level } from "../../src/exact/level.js";
import { blockSize, Lobpcg } from "../../src/exact/lobpcg.js";
import { Spectrum } from "../../src/exact/spectrum.js";
import type { SplitBasis } from "../../src/exact/split-basis.js";
import { fromPublicState, publicOrder, toPublicState } from "../../src/exact/state.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import { halves } from "../../src/linalg/split-vectors.js";
import { Task } from "../../src/task.js";
import type { RunResult } from "../run.js";
import type { HphiJob } from "./job.js";

export interface Solution {
  readonly solver: "lanczos" | "lobpcg" | "eigenvectors";
  readonly basis: SplitBasis;
  /** Ascending, with multiplicity. There may be more than were asked for, and the rest need not have converged. */
  readonly levels: readonly Level[];
  readonly vectors: readonly SplitVector[];
  /** The states to write. */
  readonly chosen: readonly number[];
  readonly log?: string;
}

/** The vectors are valid while this runs. */
export type Reporter = (solution: Solution) => Promise<RunResult>;

/** Residuals do not fall below this part of the energies involved. */
const ROUNDING = 1e-13;
/** The level after the last is sought until its residual is this part of the gap. */
const GAP_SHARE = 1e-2;

const mostSteps = ({ run }: HphiJob) => run.settings.integer("Lanczos_max", 1) ?? 2000;
const relativeResidual = ({ run }: HphiJob) => 10 ** (-(run.settings.integer("LanczosEps", 1) ?? 14) / 2);

/** Whether HΦ would stop here. */
const isAcceptable = (job: HphiJob, { energy, residual }: Level) =>
  residual <= relativeResidual(job) * Math.max(1, Math.abs(energy));

function unconverged(job: HphiJob, solver: string, residual: number, advice = ""): NumericalError {
  const failure = `${solver} did not converge in ${mostSteps(job)} steps: a residual is still ${residual.toExponential(1)}.`;
  return new NumericalError(
    `${describePosition(job.run.settings.at("Lanczos_max"))}: ${failure} Raise Lanczos_max.${advice}`,
  );
}

/** Where each distinct level starts. */
const distinctLevels = (levels: readonly Level[]): number[] =>
  range(levels.length).filter((n) => !isSameLevel(levels[n], levels[n - 1]));

/** @param distinct Whether to write only the last of `count` distinct levels. */
export function byLanczos(job: HphiJob, model: LatticeModel, count: number, distinct: boolean, report: Reporter) {
  return Spectrum.use(model, job.task, async (spectrum) => {
    const { basis } = spectrum;
    const histories: number[][] = [];
    let [known, best] = [0, Infinity];
    spectrum.onStep = (level, step, estimate) => {
      (histories[level] ??= [])[step - 1] = estimate.energy;
      best = Math.min(step > 1 ? best : Infinity, isAcceptable(job, estimate) ? 0 : estimate.residual);
      // HΦ stops on the change of the energy, which is about the residual's square. A further level is our own wish.
      const isClose = isAcceptable(job, { ...estimate, residual: best / 100 });
      if (step === mostSteps(job) && level < known && !isClose) throw unconverged(job, "Lanczos", best);
    };
    for (known = count; ; known++) {
      await spectrum.extend(known < basis.dimension ? known + 1 : known, known);
      const found = distinctLevels(spectrum.levels.slice(0, known)).length;
      if (!distinct || found === count) break;
      if (known === basis.dimension) {
        const expected = `at most the number of distinct levels, ${found}`;
        throw new InputError(job.run.settings.at("exct"), expected, String(count), "CG counts degenerate states.");
      }
    }
    const { levels, vectors } = spectrum;
    const log = formatLanczosSteps(histories.at(known - 1) ?? [levels[known - 1].energy]);
    return report({ solver: "lanczos", basis, levels, vectors, chosen: distinct ? [known - 1] : range(count), log });
  });
}

/** Turns the phase so that the real part is as large as it can be. */
function mostlyReal(amplitudes: Float64Array): void {
  let [re, im] = [0, 0];
  for (let at = 0; at < amplitudes.length; at += 2) {
    re += amplitudes[at] ** 2 - amplitudes[at + 1] ** 2;
    im += 2 * amplitudes[at] * amplitudes[at + 1];
  }
  const angle = Math.atan2(im, re) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (let at = 0; at < amplitudes.length; at += 2) amplitudes[at] = cos * amplitudes[at] + sin * amplitudes[at + 1];
}

/** Returns whether there were restart vectors. */
function loadRestart(job: HphiJob, hamiltonian: Hamiltonian, vectors: readonly Float64Array[]): boolean {
  const found = range(vectors.length).filter((n) => job.folderOf(restartVectorName(n)).size(restartVectorName(n)) > 0);
  if (found.length < vectors.length)
    job.warn("ReStart", `only ${found.length} of ${vectors.length} restart vectors exist. The others start at random.`);
  const order = publicOrder(hamiltonian.basis);
  const noise = hamiltonian.newVector();
  for (const n of found) {
    const { state } = job.readVector(restartVectorName(n), "CG with ReStart 1");
    if (!hamiltonian.complex) mostlyReal(state.amplitudes);
    noise.set(vectors[n]);
    fromPublicState(state, order, vectors[n]);
    // The real parts of a degenerate level's complex vectors may be parallel.
    hamiltonian.team.combine(1e-5 / Math.sqrt(noise.length), noise, 1, vectors[n]);
  }
  return found.length > 0;
}

export async function byLobpcg(
  job: HphiJob,
  model: LatticeModel,
  count: number,
  report: Reporter,
  resumes = job.restart.reads,
): Promise<RunResult> {
  const { task, restart } = job;
  const result = await new Hamiltonian(model, task.threads, false, 3 * blockSize(count)).during(async (hamiltonian) => {
    const { basis, team } = hamiltonian;
    const solver = new Lobpcg(hamiltonian, count, task.seed);
    const [spare, work] = solver.basis.slice(blockSize(count) - 1);
    team.combine(0, spare, 1 / Math.sqrt(team.dot(spare, spare)), spare);
    const { energy: centre, residual: width } = hamiltonian.level(spare, work);
    const restarted = resumes && loadRestart(job, hamiltonian, solver.basis.slice(0, count));
    const threshold = (energy: number) =>
      Math.max(
        relativeResidual(job) * Math.min(Math.max(1, Math.abs(energy)), 5 * width),
        ROUNDING * (Math.abs(centre) + Math.abs(energy) + width),
      );
    const preconditioned = job.run.settings.integer("PreCG") !== 0;
    const rows: number[][] = [];
    await solver.start();
    for (;;) {
      const levels = solver.measure(preconditioned);
      const wanted = levels.slice(0, count);
      const worst = Math.max(...wanted.map(({ residual }) => residual));
      const step = rows.push([worst, threshold(levels[0].energy), ...wanted.map(({ energy }) => energy)]);
      const active = range(levels.length).filter((k) => !(levels[k].residual <= threshold(levels[k].energy)));
      if (active.every((k) => k >= count) || step > mostSteps(job)) break;
      await task.advance({ stage: "LOBPCG", step, energy: levels[0].energy });
      await solver.step(active);
    }
    const levels = solver.finish(count);
    const vectors = solver.basis.slice(0, count).map((vector) => halves(vector, basis.dimension));
    const failed = levels.filter(
      (level) => !isAcceptable(job, level) && !(level.residual <= 10 * threshold(level.energy)),
    );
    if (failed.length > 0) {
      if (restart.writes) await job.write(restartFiles(basis, vectors));
      const advice = restart.writes ? " The restart vectors are written." : "";
      throw unconverged(job, "LOBPCG", Math.max(...failed.map(({ residual }) => residual)), advice);
    }

    // The next level tells whether the last is degenerate, and whether a lower one was missed.
    const last = levels[count - 1];
    const probe = new Lanczos(hamiltonian, new Task({ ...job.options, seed: (task.seed + 1) >>> 0 }));
    probe.vectors.push(...solver.basis.slice(0, count));
    const next = await probe.next(
      false,
      ({ energy, residual }) => residual <= Math.max(GAP_SHARE * (energy - last.energy), threshold(energy)),
    );
    if (next.energy >= last.energy - 10 * Math.max(last.residual, threshold(last.energy)))
      return report({
        solver: "lobpcg",
        basis,
        levels: [...levels, next],
        vectors,
        chosen: range(count),
        log: formatLobpcgSteps(rows),
      });
    if (!restarted) throw new NumericalError(`LOBPCG missed a level at ${next.energy}. Raise LanczosEps.`);
    job.warn("ReStart", "the restart vectors miss a lower level, so the run starts anew.");
    return undefined;
  });
  return result ?? byLobpcg(job, model, count, report, false);
}

export function restartFiles(basis: SplitBasis, vectors: readonly SplitVector[]): [string, Uint8Array][] {
  const order = publicOrder(basis);
  return vectors.map((vector, n) => [
    restartVectorName(n),
    formatHphiEigenvector(toPublicState(basis.space, order, vector)),
  ]);
}
