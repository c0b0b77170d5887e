/** The loop: fit the bath to Δ, solve the impurity model, and take the Δ of the lattice with its self-energy. */
import type { Complex } from "../complex.js";
import { NumericalError } from "../errors.js";
import { norm } from "../linalg/rows.js";
import type { Task } from "../task.js";
import { type BathFit, poleSum } from "./bath-fit.js";
import { Baths, totalMisfit } from "./baths.js";
import { channelWeight } from "./embedding.js";
import { Impurity } from "./impurity.js";
import { Mixer } from "./mixer.js";
import type { Settings } from "./options.js";

export interface Solution {
  readonly impurity: Impurity;
  readonly iterations: number;
  readonly residual: number;
  /** The misfit of the bath, relative to the hybridisation. */
  readonly fitError: number;
}

/** A fit from scratch replaces the one that the loop has followed if its misfit is below this share. */
const BETTER_FIT = 0.8;
const MAX_REFITS = 2;
/** The iterations that a failure's message looks back on. */
const RECENT = 12;

async function firstHybridization(settings: Settings, solver: Task): Promise<Complex[][]> {
  const { start, embedding, grid, U, mu } = settings;
  if (typeof start !== "string") {
    const poles = embedding.channels.map((channel) =>
      start.map(({ energy, couplings }) => ({ energy, weight: channelWeight(channel, Float64Array.from(couplings)) })),
    );
    return grid.points.map((z) => poles.map((own) => poleSum(own, z)));
  }
  // The self-energy of a cluster without a bath. For the metal it is the constant U/2.
  const isolated = start === "metal" ? { ...settings, U: 0, mu: mu - U / 2 } : settings;
  const noBath = embedding.channels.map(() => []);
  return (await Impurity.solve(isolated, noBath, {}, solver)).nextHybridization();
}

function failure({ maxIterations, tolerance }: Settings, residual: number, sectors: readonly string[]): NumericalError {
  const recent = sectors.slice(-RECENT);
  const jumps = recent.filter((sector, k) => k > 0 && sector !== recent[k - 1]).length;
  const advice =
    jumps > 1
      ? `The impurity's ground state jumps between ${[...new Set(recent)].sort().join(" and ")} electrons, so this bath ` +
        "may have no solution at this mu. Try another bathSites."
      : "Raise maxIterations, lower mixing, or start from the bath of a nearby solution.";
  return new NumericalError(
    `DMFT did not converge in ${maxIterations} iterations: the hybridisation still changes by ` +
      `${residual.toExponential(1)}, and the tolerance is ${tolerance}. ${advice}`,
  );
}

/** @param solver The same task without progress reports. */
export async function selfConsistency(settings: Settings, task: Task, solver: Task): Promise<Solution> {
  const { tolerance, unit, maxIterations } = settings;
  const [baths, mixer] = [new Baths(settings), new Mixer(settings.mixing)];
  const sectors: string[] = [];
  let target = baths.target(await firstHybridization(settings, solver));
  let fits: BathFit[] | undefined;
  let impurity: Impurity | undefined;
  let [residual, refits, everywhere] = [Infinity, 0, false];
  for (let iteration = 1; iteration <= maxIterations; iteration++) {
    fits = baths.fit(target, fits);
    const poles = baths.poles(fits);
    impurity = await Impurity.solve(settings, poles, { previous: impurity, everywhere }, solver);
    const sector = impurity.electrons.join(" or ");
    if (sector !== sectors.at(-1)) mixer.forget();
    sectors.push(sector);
    const output = baths.target(await impurity.nextHybridization());
    residual = norm(output.map((value, at) => value - target[at])) / unit;
    if (!Number.isFinite(residual)) throw new NumericalError("The hybridisation overflows a float64.");
    await task.advance({ stage: "self-consistency", step: iteration });
    if (residual > tolerance) {
      target = mixer.next(target, output);
      continue;
    }

    // The loop follows one optimum of the fit and looks only at nearby sectors. Both are checked before it ends.
    const fresh = refits < MAX_REFITS ? baths.fit(target) : fits;
    if (totalMisfit(fresh) < BETTER_FIT * totalMisfit(fits) - tolerance * unit) {
      fits = fresh;
      refits++;
    } else if (everywhere || (await impurity.isLowest())) {
      return { impurity, iterations: iteration, residual, fitError: totalMisfit(fits) / norm(target) || 0 };
    } else everywhere = true;
    mixer.forget();
  }
  throw failure(settings, residual, sectors);
}
