import { parentPort, workerData } from "node:worker_threads";
import { NumericalError, QmcBridgeError } from "../../src/errors.js";
import { compute, type SkewJob, type SkewOutcome } from "./skew.js";

function outcome(): SkewOutcome {
  try {
    return { result: compute(workerData as SkewJob) };
  } catch (error) {
    if (!(error instanceof QmcBridgeError)) throw error;
    return { refusal: error.message, numerical: error instanceof NumericalError };
  }
}

parentPort?.postMessage(outcome());
