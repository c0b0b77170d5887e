/** The public functions, each behind a check of its arguments' types. The lattice solvers are in solvers.ts. */
import { type Fields, text } from "../checks.js";
import * as given from "./arguments.js";
import type { OPTION_NAMES } from "./option-names.js";
import * as unchecked from "./unchecked.js";

type Callable = (...args: never[]) => unknown;

/** @param parameters In their order. */
function throwing<F extends Callable>(work: F, parameters: Fields): F {
  const checks = Object.entries(parameters);
  const checked = (...args: unknown[]) => {
    checks.forEach(([name, check], at) => (args[at] = check(args[at], name)));
    return work(...(args as never[]));
  };
  return checked as Callable as F;
}

export function rejecting<F extends (...args: never[]) => Promise<unknown>>(work: F, parameters: Fields): F {
  const checked = throwing(work, parameters);
  return (async (...args) => await checked(...args)) as F;
}

type Named = keyof typeof OPTION_NAMES & keyof typeof unchecked;

/** The usual form: a run, and options. */
const onSource = <N extends Exclude<Named, "evolveSteps" | "sampleBatches">>(name: N, required?: readonly string[]) =>
  rejecting(unchecked[name], { source: given.source, options: given.options(name, required) });

export const archive = rejecting(unchecked.archive, {
  root: given.path,
  options: given.options("archive", ["command"]),
});
export const check = onSource("check");
export const convert = rejecting(unchecked.convert, {
  source: given.convertible,
  options: given.options("convert", ["to"]),
});
export const doctor = rejecting(unchecked.doctor, { options: given.options("doctor") });
export const energy = onSource("energy", ["method"]);
export const evolve = rejecting(unchecked.evolve, {
  source: given.evolving,
  options: given.options("evolve", ["method", "until", "every"]),
});
export const exportOnnx = onSource("exportOnnx", ["out"]);
export const inspect = onSource("inspect");
export const localEnergy = onSource("localEnergy", ["walkers"]);
export const optimize = rejecting(unchecked.optimize, {
  source: given.sourceOrModel,
  options: given.options("optimize"),
});
export const readArrow = rejecting(unchecked.readArrow, { source: given.pathOrBytes });
export const readCasinoResults = onSource("readCasinoResults");
export const readHphiResults = onSource("readHphiResults");
export const readIntegrals = onSource("readIntegrals");
export const readModel = onSource("readModel");
export const readMolecule = onSource("readMolecule");
export const readMvmcParameters = onSource("readMvmcParameters");
export const readMvmcResults = onSource("readMvmcResults");
export const readQmechaResults = onSource("readQmechaResults");
export const report = onSource("report");
export const run = onSource("run");
export const sample = onSource("sample", ["out"]);
export const stats = onSource("stats");
export const writeArrow = rejecting(unchecked.writeArrow, {
  path: given.path,
  value: given.arrowValue,
  options: given.options("writeArrow"),
});

export const evolveSteps = throwing(unchecked.evolveSteps, {
  source: given.evolving,
  options: given.options("evolveSteps", ["method", "until", "every"]),
});
export const extrapolateToZeroVariance = throwing(unchecked.extrapolateToZeroVariance, { points: given.points });
export const factorizeSkew = throwing(unchecked.factorizeSkew, { matrices: given.tensor });
export const invertSkew = throwing(unchecked.invertSkew, { matrices: given.tensor });
export const logPfaffian = throwing(unchecked.logPfaffian, { matrices: given.tensor });
export const pfaffian = throwing(unchecked.pfaffian, { matrices: given.tensor });
export const sampleBatches = throwing(unchecked.sampleBatches, {
  source: given.source,
  options: given.options("sampleBatches"),
});
export const solveSkew = throwing(unchecked.solveSkew, { matrices: given.tensor, sides: given.tensor });

export const openRun: typeof unchecked.openRun = rejecting(
  async (source, options) => {
    const opened = await unchecked.openRun(source, options);
    return {
      ...opened,
      evaluate: rejecting(opened.evaluate.bind(opened), { walkers: given.tensor, options: given.options("evaluate") }),
    };
  },
  { source: given.source, options: given.options("openRun") },
);

export const openBackend: typeof unchecked.openBackend = rejecting(
  async (name, options) => {
    const opened = await unchecked.openBackend(name, options);
    const checked = (kernel: "pfaffians" | "determinants") =>
      rejecting(opened[kernel].bind(opened), { matrices: given.tensor });
    return { ...opened, pfaffians: checked("pfaffians"), determinants: checked("determinants") };
  },
  { name: text, options: given.options("openBackend") },
);

export const startPython: typeof unchecked.startPython = rejecting(
  async (options) => {
    const session = await unchecked.startPython(options);
    return {
      function: throwing(session.function.bind(session), { name: text, options: given.options("function") }),
      close: () => session.close(),
    };
  },
  { options: given.options("startPython") },
);
