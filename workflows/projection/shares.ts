/** A projection whose populations run in different processes. */
import { fingerprint } from "../../converters/checkpoint.js";
import { RequestError } from "../../src/errors.js";
import { Task } from "../../src/task.js";
import { requireMolecule } from "../load.js";
import type { RunSource } from "../locate.js";
import type { ShareOptions, Sharing } from "../shares.js";
import { loadWith } from "../trial.js";
import { Projection, type ProjectionRequest } from "./projection.js";

export async function sharedProjection(source: RunSource, options: ShareOptions & ProjectionRequest): Promise<Sharing> {
  if (options.out !== undefined)
    throw new RequestError("A run that is shared out writes no checkpoint, and takes no out.");
  const run = requireMolecule(await loadWith(source, options), options.method);
  const projection = new Projection(run, run.molecule(), options, new Task(options));
  const { system, plans } = projection;
  return {
    identity: fingerprint([system, plans]),
    chains: plans[0].populations,
    run: async (only) => ({ series: [], tallies: [], populations: await projection.project([...only]) }),
    join(shares) {
      const sorted = (plan: number) =>
        shares
          .flatMap(({ chains, populations = [] }) =>
            chains.map((chain, at) => ({ chain, sums: populations[plan][at] })),
          )
          .sort((a, b) => a.chain - b.chain);
      return Promise.resolve(projection.summarize(plans.map((_, plan) => sorted(plan).map(({ sums }) => sums))));
    },
  };
}
