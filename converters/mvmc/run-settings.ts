/** The keys of modpara.def that steer a calculation, with mVMC's defaults. */
import { InputError } from "../../src/errors.js";
import type { ReconfigurationSettings } from "../../src/montecarlo/reconfiguration.js";
import type { Settings } from "../expert/settings.js";
import { quote } from "../text/text-file.js";

function fileHead(settings: Settings, key: string, fallback: string): string {
  const head = settings.text(key) ?? fallback;
  if (/[/\\]/.test(head)) throw new InputError(settings.at(key), `a plain name for ${key}`, quote(head));
  return head;
}

export function samplingSettings(settings: Settings) {
  return {
    optimizes: (settings.integer("NVMCCalMode", 0, 1) ?? 0) === 0,
    lanczos: (["none", "energy", "green"] as const)[settings.integer("NLanczosMode", 0, 2) ?? 0],
    dataHead: fileHead(settings, "CDataFileHead", "zvo"),
    parameterHead: fileHead(settings, "CParaFileHead", "zqp"),
    firstBin: settings.integer("NDataIdxStart", 0) ?? 0,
    bins: settings.integer("NDataQtySmp", 1, 100_000) ?? 1,
    /** In one bin or step. */
    samples: settings.integer("NVMCSample", 1) ?? 10,
    warmUp: settings.integer("NVMCWarmUp", 0) ?? 10,
    interval: settings.integer("NVMCInterval", 1) ?? 1,
  };
}

function nonNegative(settings: Settings, key: string, fallback: number): number {
  const value = settings.real(key) ?? fallback;
  if (value < 0) throw new InputError(settings.at(key), `${key} of at least 0`, String(value));
  return value;
}

export function optimizerSettings(settings: Settings): {
  steps: number;
  averaged: number;
  solver: ReconfigurationSettings;
} {
  const steps = settings.integer("NSROptItrStep", 1) ?? 1000;
  const iterative = {
    tolerance: nonNegative(settings, "DSROptCGTol", 1e-10),
    iterations: settings.integer("NSROptCGMaxIter", 0) || undefined,
  };
  return {
    steps,
    averaged: Math.max(1, settings.integer("NSROptItrSmp", 0) ?? Math.trunc(steps / 10)),
    solver: {
      timeStep: nonNegative(settings, "DSROptStepDt", 0.02),
      shift: nonNegative(settings, "DSROptStaDel", 0.02),
      cut: nonNegative(settings, "DSROptRedCut", 0.001),
      iterative: settings.integer("NSRCG", 0, 1) ? iterative : undefined,
    },
  };
}
