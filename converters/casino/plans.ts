/** The calculations that an `input` asks for. */
import { describePosition, InputError, RequestError } from "../../src/errors.js";
import type { DmcPlan, VmcPlan } from "../molecule-run.js";
import { NO_WALKER_LAYOUT } from "./documents.js";
import type { CasinoSource } from "./read-molecule.js";

const CALCULATIONS: Readonly<Partial<Record<string, "vmc" | "dmc" | "optimisation">>> = {
  vmc: "vmc",
  vmc_dmc: "dmc",
  dmc_dmc: "dmc",
  dmc: "dmc",
  dmc_stats: "dmc",
  vmc_opt: "optimisation",
  opt_vmc: "optimisation",
  opt: "optimisation",
};
export const DEFAULT_TIME_STEP = 0.01;

/** Refuses what `run` cannot stand in for, and warns of what it leaves out. */
export function casinoCalculation({ input, settings, warnings }: CasinoSource): "vmc" | "dmc" | "optimisation" {
  const { runtype, expectationValues } = settings;
  const at = (key: string) => describePosition(input.at(key));
  const calculation = CALCULATIONS[runtype];
  if (!calculation)
    throw new RequestError(`${at("runtype")}: run does ${Object.keys(CALCULATIONS).join(", ")}, not ${runtype}.`);
  if (input.logical("newrun") === false)
    throw new RequestError(`${at("newrun")}: this run continues from config.in. ${NO_WALKER_LAYOUT}`);
  if (input.logical("testrun"))
    throw new RequestError(`${at("testrun")}: a test run computes nothing. inspect reads the files.`);
  if (expectationValues.length > 0)
    warnings.add(
      input.at(expectationValues[0]),
      `only the energy is accumulated, not ${expectationValues.join(", ")}.`,
    );
  if (!runtype.startsWith("vmc"))
    warnings.add(
      input.at("runtype"),
      `the walkers are drawn afresh, and not taken from config.in. ${NO_WALKER_LAYOUT}`,
    );
  if (calculation === "vmc" && input.integer("vmc_nconfig_write"))
    warnings.add(input.at("vmc_nconfig_write"), `no config.out is written. ${NO_WALKER_LAYOUT}`);
  return calculation;
}

function required({ input }: CasinoSource, key: string, value: number | undefined): number {
  if (value === undefined) throw new InputError(input.at(key), `the keyword ${key}`, "none");
  if (!(value > 0)) throw new InputError(input.at(key), `a positive ${key}`, String(value));
  return value;
}

/** @param samples Replaces vmc_nstep. */
export function casinoPlan(source: CasinoSource, samples: number | undefined): VmcPlan {
  const { vmc, seed } = source.settings;
  return {
    samples: samples ?? required(source, "vmc_nstep", vmc.steps),
    warmUp: vmc.equilibrationSteps,
    interval: vmc.decorrelationPeriod ?? 3,
    seed,
  };
}

export function casinoDmcPlan(source: CasinoSource): DmcPlan {
  const { dmc } = source.settings;
  return {
    timeStep: dmc.timeStep ?? DEFAULT_TIME_STEP,
    weight: required(source, "dmc_target_weight", dmc.targetWeight),
    equilibration: required(source, "dmc_equil_nstep", dmc.equilibrationSteps),
    steps: required(source, "dmc_stats_nstep", dmc.statisticsSteps),
  };
}
