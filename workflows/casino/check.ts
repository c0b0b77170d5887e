import { parseHistory } from "../../converters/casino/history.js";
import { type CasinoCalculation, parseCasinoOut } from "../../converters/casino/out.js";
import { DEFAULT_TIME_STEP } from "../../converters/casino/plans.js";
import { type CasinoSource, type CycleChoice, parameterFiles } from "../../converters/casino/read-molecule.js";
import { type CasinoRun, withoutInput } from "../../converters/casino/run.js";
import { holdsOwnOutput } from "../../converters/marker.js";
import { type Folder, tryReadText } from "../../converters/text/folder.js";
import { InputError } from "../../src/errors.js";
import { isBare } from "../../src/molecule/basis.js";
import { type Molecule, nuclearRepulsion } from "../../src/molecule/model.js";
import { isPseudoAtom } from "../../src/molecule/pseudo-atoms.js";
import { Component } from "../../src/montecarlo/molecule/molecule-walker.js";
import { Reblocking } from "../../src/montecarlo/statistics/reblocking.js";
import type { Task } from "../../src/task.js";
import type { CheckOptions, CheckResult } from "../check.js";
import { compare, nothingCompared, OWN_OUTPUT } from "../comparison.js";
import { checkVmc, type LoggedVmc } from "../molecule/check.js";

const COMPONENTS = [
  ["KEI", "kinetic energy", Component.kinetic],
  ["FISQ", "kinetic energy by the gradient", Component.kineticByGradient],
  ["electronElectron", "electron-electron energy", Component.electronElectron],
  ["electronNucleus", "local electron-ion energy", Component.electronNucleus],
  ["nonLocal", "non-local energy", Component.nonLocal],
] as const;

function loggedIn({ at, cycle, energy, reliable, variance, components }: CasinoCalculation): LoggedVmc {
  const parts = COMPONENTS.flatMap(([key, quantity, own]) =>
    components[key] ? { quantity, value: components[key], derive: (averages: Float64Array) => averages[2 * own] } : [],
  );
  return { file: at.file, ...(cycle !== undefined && { step: cycle }), energy, reliable, variance, components: parts };
}

function noteOtherInput(
  { echo, at }: CasinoCalculation,
  { settings, warnings }: CasinoSource,
  { nuclei }: Molecule,
): void {
  const keys = {
    neu: "up",
    ned: "down",
    runtype: "runtype",
    use_jastrow: "useJastrow",
    backflow: "backflow",
    cusp_correction: "cuspCorrection",
  } as const;
  const hasCusps = settings.basisType === "gaussian" && nuclei.some(isBare);
  for (const [keyword, key] of Object.entries(keys)) {
    if (echo[key] === undefined || echo[key] === settings[key] || (key === "cuspCorrection" && !hasCusps)) continue;
    warnings.add(
      at,
      `this result was computed with ${keyword} = ${String(echo[key])}, but the input now has ${String(settings[key])}.`,
    );
  }
}

/** Where an optimisation cycle's wavefunction is. Undefined if its files are gone. */
function wavefunctionOf(
  { cycle = 1 }: CasinoCalculation,
  { documents, settings }: CasinoSource,
): CycleChoice | undefined {
  const afterCycle = cycle - 1;
  if (afterCycle > 0) {
    const [name, caslName] = parameterFiles(afterCycle);
    // CASL holds neither determinants nor backflow.
    const start = documents.has("correlation.data") ? documents.correlation("correlation.data").document : undefined;
    const caslSuffices = !start?.mdet && !settings.backflow;
    return documents.has(name) || (caslSuffices && documents.has(caslName)) ? { afterCycle } : undefined;
  }
  const isBlank =
    settings.runtype.includes("opt") &&
    documents.has("correlation.data") &&
    documents.correlation("correlation.data").jastrowIsBlank;
  return { withoutJastrow: isBlank };
}

function fromHistory(run: CasinoRun, folder: Folder, name: string): LoggedVmc {
  const file = tryReadText(folder, name);
  if (!file)
    throw new InputError(
      { file: folder.path("") },
      `CASINO's out or ${name}`,
      "neither",
      "If they were moved, say --results DIR.",
    );
  const { labels, columns, method, statisticsStart } = parseHistory(file, run.warnings);
  if (method === "DMC" && statisticsStart === undefined)
    throw new InputError(file, "the line START STATS", "only equilibration");
  const column = (label: string) => columns.find((_, at) => labels[at] === label)?.subarray(statisticsStart ?? 0);
  const energies = column("ETOT");
  if (!energies?.length) throw new InputError(file, "a column ETOT with values", "none");
  const reblocking = new Reblocking();
  reblocking.add(energies, column("WEIGHT") ?? new Float64Array(energies.length).fill(1));
  const { mean, error, reliable } = reblocking.result();
  return { file: file.file, energy: { mean, error }, reliable, components: [] };
}

/** The run with the T-moves that its log shows: the input may have been edited, and CASINO's default changed in 2018. */
function asLogged(run: CasinoRun, { echo, at, timeStep }: CasinoCalculation, { nuclei }: Molecule): CasinoRun {
  const { tMoves } = echo;
  if (tMoves === undefined || tMoves === run.projection?.().tMoves || !nuclei.some(isPseudoAtom)) return run;
  run.warnings.add(at, `this result was computed with use_tmove = ${String(tMoves)}, unlike the input. So is ours.`);
  return { ...run, projection: () => ({ tMoves, timeStep }) };
}

function noteCusps({ warnings }: CasinoRun, molecule: Molecule, options: CheckOptions): void {
  if (options.cuspCorrection === false && molecule.cuspCorrection)
    warnings.include("--no-cusp-correction makes our wavefunction differ from CASINO's.");
}

async function checkHistory(
  run: CasinoRun,
  { settings }: CasinoSource,
  folder: Folder,
  options: CheckOptions,
  task: Task,
): Promise<CheckResult> {
  const { warnings } = run;
  const molecule = run.molecule();
  if (await holdsOwnOutput(folder, ["vmc.hist", "dmc.hist"])) return nothingCompared([...warnings.list(), OWN_OUTPUT]);
  if (settings.runtype.includes("opt"))
    return nothingCompared([...warnings.list(), "Without `out`, the cycles of an optimisation cannot be told apart."]);
  noteCusps(run, molecule, options);
  if (!settings.runtype.includes("dmc"))
    return checkVmc(run, molecule, fromHistory(run, folder, "vmc.hist"), [], options, task);
  const logged = { ...fromHistory(run, folder, "dmc.hist"), timeStep: settings.dmc.timeStep ?? DEFAULT_TIME_STEP };
  return (await import("../projection/check.js")).checkDmc(run, molecule, logged, options, task);
}

export async function checkCasino(
  run: CasinoRun,
  folder: Folder,
  options: CheckOptions,
  task: Task,
): Promise<CheckResult> {
  const { source, warnings } = run;
  if (!source) throw withoutInput(run);
  const log = tryReadText(folder, "out");
  if (!log) return checkHistory(run, source, folder, options, task);
  const results = parseCasinoOut(log, warnings);
  const calculations = results.calculations.filter((calculation) => calculation.run === results.runs - 1);
  const last = calculations[calculations.length - 1];
  const checked = calculations.findLast((calculation) => wavefunctionOf(calculation, source));
  const molecule = run.molecule(checked && wavefunctionOf(checked, source));
  if (!checked)
    return nothingCompared([...warnings.list(), `${log.file}: it holds no result whose wavefunction is at hand.`]);
  noteOtherInput(checked, source, molecule);
  noteCusps(run, molecule, options);
  if (checked !== last) {
    warnings.add(
      last.at,
      `the final result, ${last.energy.mean}, is not checked, because correlation.out.${(last.cycle ?? 1) - 1} is missing. An earlier VMC run is.`,
    );
  }
  if (checked.method === "dmc") {
    const logged = { ...checked, file: log.file, timeStep: checked.timeStep };
    return (await import("../projection/check.js")).checkDmc(
      asLogged(run, checked, molecule),
      molecule,
      logged,
      options,
      task,
    );
  }

  const { ionIonEnergy } = checked.echo;
  const repulsion = {
    theirs: ionIonEnergy ?? 0,
    ours: nuclearRepulsion(molecule.nuclei),
    tolerance: 1e-6 * (1 + (ionIonEnergy ?? 0)),
  };
  const exact =
    ionIonEnergy === undefined ? [] : [compare({ quantity: "nuclear repulsion", file: log.file }, [repulsion])];
  const result = await checkVmc(run, molecule, loggedIn(checked), exact, options, task);
  if (checked === last) return result;

  const replaced =
    result.verdict === "disagree" ? ["correlation.data may have been replaced by the optimised parameters since."] : [];
  return { ...result, verdict: "inconclusive", warnings: [...result.warnings, ...replaced] };
}
