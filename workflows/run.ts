import type { Complex } from "../src/complex.js";
import { RequestError } from "../src/errors.js";
import type { ThermalPoint } from "../src/exact/thermal-averages.js";
import type { SamplingOptions } from "../src/montecarlo/measure.js";
import type { TaskOptions } from "../src/task.js";
import { type BackendOptions, requireCpu } from "./backend-name.js";
import type { VariationalEnergy } from "./estimate.js";
import { loadAnyRun, type ReadOptions } from "./load.js";
import type { RunSource } from "./locate.js";
import type { MoleculeOptions } from "./molecule/system.js";
import type { ParameterOptions } from "./mvmc/trial-state.js";
import type { ProjectedEnergy } from "./projection/summary.js";
import { noteUnused } from "./unused-options.js";

export interface RunOptions
  extends ReadOptions, TaskOptions, SamplingOptions, ParameterOptions, BackendOptions, MoleculeOptions {
  /** Default: where the code would write. A run in memory needs it. */
  readonly out?: string;
  readonly force?: boolean;
  /** Of an optimisation or of DMC. Default: the input's. */
  readonly timeStep?: number;
}

/** HΦ's methods sum over the whole sector, so their `method` is "sum". An eigenstate's error is ‖Hψ − Eψ‖. */
export interface RunResult
  extends Omit<VariationalEnergy, "method">, Partial<Pick<ProjectedEnergy, "timeStep" | "population" | "nonLocal">> {
  readonly method: "sum" | "vmc" | ProjectedEnergy["method"];
  readonly files: string[];
  /** Of an HΦ run: what was done, and the size of the sector. */
  readonly solver?: "lanczos" | "lobpcg" | "fulldiag" | "eigenvectors" | "mtpq" | "ctpq" | "spectrum" | "evolution";
  readonly dimension?: number;
  /** Of the eigenstates that were written, in their order. */
  readonly energies?: number[];
  /** Of TPQ: the weighted averages at each step. `energy` is that of the last. */
  readonly thermal?: ThermalPoint[];
  /** G at each ω, and a bound on its error. `energy` is that of the starting vector. */
  readonly spectrum?: { readonly omega: Complex[]; readonly values: Complex[]; readonly error: number };
}

/** Does what the input asks, and writes that code's output files. */
export async function run(source: RunSource, options: RunOptions = {}): Promise<RunResult> {
  requireCpu(options, "run");
  if (typeof source !== "string" && options.out === undefined) throw new RequestError("A run in memory needs `out`.");
  const input = await loadAnyRun(source, options);
  if (input.archive && options.out === undefined) throw new RequestError("A run stored as Arrow needs --out.");
  noteUnused(input, options);
  const into = (usual: string) => ({ ...options, out: options.out ?? input.folder.path(usual) });
  if (input.format === "mvmc") return (await import("./mvmc/run.js")).runMvmc(input, into("output"));
  if (input.format === "casino") return (await import("./casino/run.js")).runCasino(input, into("."));
  if (input.format === "qmecha") return (await import("./qmecha/run.js")).runQmecha(input, into("."));
  if (input.format === "hphi") return (await import("./hphi/run.js")).runHphi(input, into("output"));
  throw new RequestError(`${input.file} asks for no calculation. Use energy --method vmc.`);
}
