/** What an evolution is asked to do, whatever its method. */
import { fingerprint } from "../../converters/checkpoint.js";
import type { Peps } from "../../converters/arrow/peps.js";
import { diskFolder } from "../../converters/text/folder.js";
import { withBodies } from "../../converters/expert/green-files.js";
import type { SeriesIndices } from "../../converters/series.js";
import { Warnings } from "../../converters/text/text-file.js";
import { range } from "../../src/arrays.js";
import {
  constantSchedule,
  functionSchedule,
  requireSameSpace,
  type Schedule,
  timeRounding,
} from "../../src/dynamics/schedule.js";
import { RequestError, requirePositive } from "../../src/errors.js";
import { hamiltonianTerms, type LatticeModel, requireIndices } from "../../src/lattice/model.js";
import { type LoadedRun, loadRun } from "../load.js";
import { isModel, type RunSource } from "../locate.js";
import { storedPeps } from "../peps/state.js";
import type { EvolveOptions, EvolveSource } from "./options.js";
import { openState } from "../mvmc/open-state.js";
import type { TrialState } from "../mvmc/trial-state.js";
import { scheduleOf, staticModelOf } from "./schedule.js";

const MOST_OUTPUTS = 1e6;

export interface Problem {
  readonly schedule: Schedule;
  /** The Hamiltonian that the first state belongs to. */
  readonly initial: LatticeModel;
  /** An mVMC state to start from, in place of the ground state. */
  readonly trial: { readonly state: TrialState; readonly values: Float64Array } | undefined;
  /** Or a PEPS. */
  readonly peps?: Peps | undefined;
  readonly times: readonly number[];
  readonly imaginary: boolean;
  readonly indices: SeriesIndices;
  /** The one-body products, then the two-body ones. */
  readonly green: readonly (readonly number[])[];
  readonly warnings: Warnings;
}

/** Multiples of `every`, and `until` if it is none. */
function outputTimes({ until, every }: EvolveOptions): number[] {
  requirePositive("every", every);
  if (until === 0) return [0];
  const count = Math.ceil((requirePositive("until", until) / every) * (1 - 1e-12));
  if (count > MOST_OUTPUTS) throw new RequestError(`${count} output times are too many; the limit is ${MOST_OUTPUTS}.`);
  return [...range(count).map((k) => Number((k * every).toPrecision(15))), until];
}

async function opened(source: RunSource | LatticeModel, options: EvolveOptions): Promise<LoadedRun | LatticeModel> {
  if (!isModel(source)) return loadRun(source, options);
  hamiltonianTerms(source);
  return source;
}

export async function problemOf(source: EvolveSource, options: EvolveOptions): Promise<Problem> {
  const times = outputTimes(options);
  const final = typeof source === "function" ? source : await opened(source, options);
  const first = options.initial === undefined ? undefined : await opened(options.initial, options);
  const [run, firstRun] = [final, first].map((given) => (given && "model" in given ? given : undefined));
  let schedule: Schedule;
  if (typeof final === "function")
    schedule = functionSchedule(final, { kinks: options.kinks, end: options.until || undefined });
  else schedule = "model" in final ? scheduleOf(final) : constantSchedule(final);
  if (options.until > schedule.end + timeRounding(schedule.end))
    throw new RequestError(`The Hamiltonian is known up to t = ${schedule.end} only, not up to ${options.until}.`);
  if (!first && schedule.constant && options.parameters === undefined)
    throw new RequestError(
      "Name the starting state: --initial for the ground state of another input, or --parameters.",
    );

  const before = first ?? run ?? schedule.at(0);
  const initial = "model" in before ? staticModelOf(before) : before;
  requireSameSpace(initial, schedule.at(0), [firstRun?.file ?? "the initial model", run?.file ?? "the final model"]);

  let trial: Problem["trial"];
  const peps = await storedPeps(options, (firstRun ?? run)?.userFolder ?? diskFolder);
  if (peps && options.method === "exact") throw new RequestError("A PEPS evolves by the methods sum and vmc only.");
  if (options.parameters !== undefined && !peps) {
    const owner = [firstRun, run].find((given) => given?.format === "mvmc");
    if (!owner) throw new RequestError("--parameters needs an mVMC input, which says what they mean.");
    const state = await openState({ ...owner, drives: [] }, options);
    trial = { state, values: state.values(options) };
  }

  const warnings = new Warnings();
  const requests = options.greenFunctions?.map((indices) => [...indices]) ?? run?.greenRequests() ?? [];
  for (const indices of requests) requireIndices(initial.twoS, indices);
  const [oneBody, twoBody] = [1, 2].map((bodies) => withBodies(requests, bodies));
  for (const warning of [firstRun, run].flatMap((given) => given?.warnings.list() ?? [])) warnings.include(warning);
  if (oneBody.length + twoBody.length < requests.length)
    warnings.include("Green functions of more than two bodies are left out.");
  if (run && requests.length === 0 && !options.greenFunctions)
    warnings.add(run, "it lists no Green functions, so only the energy is measured.");
  const imaginary = options.imaginary ?? false;
  return {
    schedule,
    initial,
    trial,
    peps,
    times,
    imaginary,
    indices: { oneBody, twoBody },
    green: [...oneBody, ...twoBody],
    warnings,
  };
}

/** All of the problem that decides the result. A function of time is known only by its values at many times. */
export function identityOf({ schedule, initial, trial, times, imaginary, green }: Problem): unknown {
  const until = Math.min(times[times.length - 1], schedule.end);
  const golden = (Math.sqrt(5) - 1) / 2;
  const probes = schedule.constant
    ? [0]
    : [...range(128).map((k) => ((k * golden) % 1) * until), ...(schedule.kinks ?? []).filter((t) => t <= until)];
  return [
    probes.map((t) => fingerprint(schedule.at(t))),
    initial,
    trial?.state.form,
    trial?.values,
    times,
    imaginary,
    green,
  ];
}
