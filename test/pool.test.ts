import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { NumericalError } from "../dist/index.js";
import { Chains, newChains } from "../dist/src/montecarlo/chains.js";
import { measure, measurementPlan } from "../dist/src/montecarlo/measure.js";
import { WalkerPool } from "../dist/src/montecarlo/pool.js";
import { Task } from "../dist/src/task.js";
import { loadRun } from "../dist/workflows/load.js";
import { TrialState } from "../dist/workflows/mvmc/trial-state.js";
import { ROOT } from "./support/files.js";

// Optimisers and integrators go on with the same pool after a step has failed.
test("the results of a round that failed do not enter the next", async () => {
  const folder = join(ROOT, "examples/hubbard-vmc");
  const state = new TrialState(await loadRun(folder, {}));
  const parameters = state.values({ parameters: join(folder, "zqp_opt.dat") });
  const energyOn = async (pool, seed) =>
    (await measure(new Chains(pool, newChains(8, seed), measurementPlan(20_000, 8)), { parameters }, new Task({})))
      .energy;
  const expected = await WalkerPool.use(state.system(parameters, {}), 1, (pool) => energyOn(pool, 2));

  await WalkerPool.use(state.system(parameters, {}), 2, async (pool) => {
    vi.spyOn(pool.evaluator, "run").mockImplementationOnce(() => {
      throw new NumericalError("This job failed.");
    });
    await expect(energyOn(pool, 1)).rejects.toThrow("This job failed.");
    for (let round = 0; round < 3; round++) expect(await energyOn(pool, 2)).toEqual(expected);

    // A worker's error loses its class on the way, so the caller's own comes first.
    vi.spyOn(pool.evaluator, "run").mockImplementationOnce(() => {
      pool.workers[0].emit("error", new Error("This job failed too."));
      throw new NumericalError("This job failed.");
    });
    await expect(energyOn(pool, 1)).rejects.toThrow(NumericalError);
  });
});
