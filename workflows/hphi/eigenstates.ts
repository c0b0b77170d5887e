import { formatHphiEigenvector } from "../../converters/hphi/eigenvector.js";
import { diagonalize } from "../../src/exact/diagonalize.js";
import { wholeModel } from "../load.js";
import type { RunResult } from "../run.js";
import type { HphiJob } from "./job.js";

export async function runEigenstates(job: HphiJob): Promise<RunResult> {
  const { settings } = job.run;
  const vectors = settings.integer("OutputEigenVec") === 1;
  const { states } = await diagonalize(wholeModel(job.run), {
    ...job.options,
    states: settings.integer("exct", 1) ?? 1,
    vectors,
  });
  return job.finish(
    states.flatMap(({ vector }, n) =>
      vector ? [[job.eigenvectorName(n), formatHphiEigenvector(vector)] as const] : [],
    ),
    {
      solver: "lanczos",
      energy: { mean: states[0].energy, error: states[0].residual },
      variance: states[0].residual ** 2,
      energies: states.map(({ energy }) => energy),
    },
  );
}
