import { sortingSign } from "../../src/arrays.js";
import { particleCount } from "../../src/lattice/space.js";
import type { BatchEvaluator, BatchValues } from "../../src/montecarlo/batch-evaluator.js";
import type { Request } from "../../src/montecarlo/batch.js";
import type { LatticeSystem } from "../../src/montecarlo/lattice/lattice-walker.js";
import type { Executor, Program } from "../program/executor.js";
import { concat, input } from "../program/expression.js";
import { type Terms, termsOf } from "./hamiltonian.js";
import { largestRisk, LatticeKernel } from "./kernel.js";

/** The columns of the output `values`. One output is one read from the device. */
const Column = { logAbs: 0, cos: 1, sin: 2, energy: 3, risk: 5, count: 6 } as const;

function programOf(
  kernel: LatticeKernel,
  orbitals: number,
  counts: Terms["counts"],
  withDerivatives: boolean,
): Program {
  return (batch) => {
    const found = kernel.at(input("occupations", [batch, orbitals]), counts, (name, shape) =>
      input(name, shape, false),
    );
    const { logAbs, unit, energy, risk } = found;
    const columns = [logAbs, unit.re, unit.im, energy.re, energy.im, risk].map((own) =>
      (own ?? unit.re.mul(0)).expand(1),
    );
    const values = concat(columns, 1);
    if (!withDerivatives) return { values };
    const { re, im } = found.derivatives();
    return { values, re, ...(im && { im }) };
  };
}

function isFiniteRow(values: Float64Array, row: number, width: number): boolean {
  for (let at = row * width; at < (row + 1) * width; at++) if (!Number.isFinite(values[at])) return false;
  return true;
}

function interleaved(length: number, parts: readonly (Float64Array | undefined)[]): Float64Array {
  const pairs = new Float64Array(2 * length);
  parts.forEach((part, offset) => {
    if (part) for (let at = 0; at < length; at++) pairs[2 * at + offset] = part[at];
  });
  return pairs;
}

class LatticeEvaluator implements BatchEvaluator {
  readonly leftOnCpu = [];
  private readonly kernel: LatticeKernel;
  /** Without and with derivatives. */
  private readonly programs = new Map<boolean, Program>();
  private terms: Terms;
  private driveKey: string | undefined;
  private prepared: (ReturnType<LatticeKernel["prepare"]> & { readonly parameters: Float64Array }) | undefined;

  constructor(
    private readonly system: LatticeSystem,
    private readonly executor: Executor,
  ) {
    this.kernel = new LatticeKernel(system);
    this.terms = termsOf(system.model);
  }

  async evaluate(request: Request, configurations: Float64Array, count: number): Promise<BatchValues> {
    await this.useDrive(request);
    const { tables, logScale } = this.prepare(request);
    const { model, wavefunction } = this.system;
    const [orbitals, particles, { parameterCount }] = [2 * model.twoS.length, particleCount(model), wavefunction];
    const occupations = new Float64Array(count * orbitals);
    for (let at = 0; at < count * particles; at++)
      occupations[Math.floor(at / particles) * orbitals + configurations[at]] = 1;

    const withDerivatives = request.derivatives !== undefined && parameterCount > 0;
    const program =
      this.programs.get(withDerivatives) ?? programOf(this.kernel, orbitals, this.terms.counts, withDerivatives);
    this.programs.set(withDerivatives, program);
    const { values, re, im } = await this.executor.run(program, count, {
      ...tables,
      ...this.terms.tables,
      occupations,
    });

    const derivatives = request.derivatives && interleaved(count * parameterCount, [re, im]);
    const [logs, energies, doubtful] = [new Float64Array(2 * count), new Float64Array(2 * count), [] as number[]];
    const limit = largestRisk(this.executor.epsilon);
    for (let item = 0, row = 0; item < count; item++, row += Column.count) {
      // A walker's amplitude refers to the order of its own labels.
      const sign = sortingSign(configurations.subarray(item * particles, (item + 1) * particles));
      logs[2 * item] = values[row + Column.logAbs] + logScale;
      // Adding 0 turns −0 into 0, and so a phase of −π into π.
      logs[2 * item + 1] = Math.atan2(sign * values[row + Column.sin] + 0, sign * values[row + Column.cos]);
      energies[2 * item] = values[row + Column.energy];
      energies[2 * item + 1] = values[row + Column.energy + 1];
      const isFinite =
        isFiniteRow(values, item, Column.count) && (!derivatives || isFiniteRow(derivatives, item, 2 * parameterCount));
      if (!isFinite || values[row + Column.risk] > limit) doubtful.push(item);
    }
    return { logs, energies, derivatives, doubtful };
  }

  private prepare({ parameters }: Request) {
    const known = this.prepared?.parameters;
    if (!this.prepared || known?.length !== parameters.length || known.some((value, at) => value !== parameters[at]))
      this.prepared = { ...this.kernel.prepare(parameters), parameters: parameters.slice() };
    return this.prepared;
  }

  /** Only a drive with more terms than any before it needs new programs. */
  private async useDrive({ drive }: Request): Promise<void> {
    if (!drive || drive.key === this.driveKey) return;
    const { counts } = this.terms;
    [this.terms, this.driveKey] = [termsOf(drive.model, counts), drive.key];
    if (this.terms.counts.join() === counts.join()) return;
    const stale = [...this.programs.values()];
    this.programs.clear();
    for (const program of stale) await this.executor.forget(program);
  }
}

export const latticeEvaluator = (system: LatticeSystem, executor: Executor): BatchEvaluator =>
  new LatticeEvaluator(system, executor);
