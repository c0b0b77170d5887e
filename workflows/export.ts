/** A wavefunction as a standalone .onnx file. */
import { basename, dirname } from "node:path";
import { writeFolder } from "../converters/text/write-folder.js";
import { standaloneLattice } from "../gpu/lattice/standalone.js";
import { moleculeProgram, hasPseudopotentials } from "../gpu/molecule/program.js";
import { compileGraph } from "../gpu/onnx/compile.js";
import { RequestError } from "../src/errors.js";
import type { ReadOptions } from "./load.js";
import type { RunSource } from "./locate.js";
import type { MoleculeOptions } from "./molecule/system.js";
import type { ParameterOptions } from "./mvmc/trial-state.js";
import { loadWith, trialOf } from "./trial.js";

export interface ExportOptions extends ReadOptions, ParameterOptions, MoleculeOptions {
  /** The file to write. */
  readonly out: string;
  readonly force?: boolean;
}

export interface Export {
  readonly files: string[];
  /** The names in the model. */
  readonly input: string;
  readonly outputs: string[];
  readonly warnings: string[];
}

const OUTPUTS = ["log_abs_psi", "phase_cos", "phase_sin", "local_energy", "reliable"];

/** Writes ln ψ and the local energy as a float64 model for any ONNX runtime. */
export async function exportOnnx(source: RunSource, options: ExportOptions): Promise<Export> {
  const { out, force } = options;
  const run = await loadWith(source, options);
  const { system, request, layout } = await trialOf(run, options, false);
  if (system.kind === "lattice" && system.wavefunction.peps)
    throw new RequestError("A PEPS cannot be exported to ONNX.");
  const all = (system.kind === "lattice" ? standaloneLattice(system, request.parameters) : moleculeProgram(system))(2);
  let outputs = OUTPUTS.filter((name) => name in all);
  if (system.kind === "molecule" && hasPseudopotentials(system)) {
    run.warnings.add(run, "the model has no local_energy, because pseudopotentials are evaluated on the cpu only.");
    outputs = outputs.filter((name) => name !== "local_energy");
  }
  const graph = compileGraph("wavefunction", Object.fromEntries(outputs.map((name) => [name, all[name]])));
  await writeFolder(dirname(out), new Map([[basename(out), graph.serialise()]]), force);
  return { files: [out], input: layout.kind, outputs, warnings: run.warnings.list() };
}
