/** A time series as rows of CSV and of Arrow. */
import type { RecordBatch } from "apache-arrow";
import type { TimePoint } from "../src/dynamics/time-point.js";
import type { Tensor } from "../src/linalg/tensor.js";
import { historyBatch } from "./arrow/history.js";

/** The products behind `oneBody` and `twoBody`, each as indices [i, σ, j, τ, …]. */
export interface SeriesIndices {
  readonly oneBody: readonly (readonly number[])[];
  readonly twoBody: readonly (readonly number[])[];
}

function scalars({ t, energy, variance, diagnostics }: TimePoint): Record<string, number> {
  return {
    t,
    energy: energy.mean,
    energy_error: energy.error,
    variance,
    ...(diagnostics && {
      drift: diagnostics.drift.mean,
      drift_error: diagnostics.drift.error,
      residual: diagnostics.residual,
      projection_error: diagnostics.projectionError,
      integrated_error: diagnostics.integratedError,
    }),
  };
}

export function csvHeader(point: TimePoint, { oneBody, twoBody }: SeriesIndices): string {
  const green = [...oneBody, ...twoBody].flatMap((indices) =>
    ["re", "im", "error"].map((part) => `g_${indices.join("_")}_${part}`),
  );
  return `${[...Object.keys(scalars(point)), ...green].join()}\n`;
}

export function csvRow(point: TimePoint): string {
  const errors = [...point.oneBodyErrors, ...point.twoBodyErrors];
  const green = [...point.oneBody, ...point.twoBody].flatMap((value, at) => [...value, errors[at]]);
  return `${[...Object.values(scalars(point)), ...green].join()}\n`;
}

export function seriesBatch(points: readonly TimePoint[], indices: SeriesIndices): RecordBatch {
  const columns: Record<string, Float64Array | Tensor> = {};
  const rows = points.map(scalars);
  for (const name of Object.keys(rows[0])) columns[name] = Float64Array.from(rows, (row) => row[name]);
  for (const [key, name] of [
    ["oneBody", "one_body"],
    ["twoBody", "two_body"],
  ] as const) {
    const shape = [points.length, indices[key].length];
    if (shape[1] === 0) continue;
    columns[name] = { shape, complex: true, data: Float64Array.from(points.flatMap((point) => point[key].flat())) };
    columns[`${name}_error`] = { shape, data: Float64Array.from(points.flatMap((point) => point[`${key}Errors`])) };
  }
  const caveats = ["These rows are times of an evolution, not samples."];
  return historyBatch({ columns, caveats }, "input", { one_body: indices.oneBody, two_body: indices.twoBody });
}
