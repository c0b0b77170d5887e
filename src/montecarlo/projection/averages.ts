/** Mixed estimates from the steps of populations. */
import { sum } from "../../arrays.js";
import type { Estimate } from "../statistics/estimate.js";
import { type Reblocked, Reblocking, type SeriesState } from "../statistics/reblocking.js";
import { Column } from "./rule.js";

const QUANTITIES = ["energy", "variance", "kinetic", "rest"] as const;
type Quantity = (typeof QUANTITIES)[number];

/** Plain JSON. */
export interface SavedSums {
  readonly series: readonly (readonly (readonly [number, SeriesState])[])[];
  /** Of each `Column`, then the steps, then weight and weight × energy of the first quarter. */
  readonly totals: readonly number[];
  readonly faults: readonly string[];
}

const [STEPS, EARLY] = [Column.count, Column.count + 1];
const DRIFT_SIGMAS = 4;
const MOST_LIMITED = 0.05;
const LEAST_EVENNESS = 0.3;
const LEAST_ACCEPTANCE = 0.6;

/** Of one population. */
export class PopulationSums {
  private readonly series: Reblocking[];
  private readonly totals: number[];
  private readonly faults: string[];

  constructor(
    private readonly chain: number,
    saved?: SavedSums,
  ) {
    this.series = QUANTITIES.map((_, at) => Reblocking.restored(saved?.series[at] ?? []));
    this.totals = saved ? [...saved.totals] : Array<number>(EARLY + 2).fill(0);
    this.faults = [...(saved?.faults ?? [])];
  }

  save(): SavedSums {
    return { series: this.series.map((series) => series.save()), totals: [...this.totals], faults: [...this.faults] };
  }

  /** @param steps Of the whole measurement. */
  add(rows: Float64Array, faults: readonly string[], steps: number): void {
    const { totals } = this;
    this.faults.push(...faults);
    for (let row = 0; row < rows.length; row += Column.count) {
      const weight = rows[row + Column.weight];
      const [energy, square, kinetic] = [Column.energy, Column.square, Column.kinetic].map(
        (k) => rows[row + k] / weight,
      );
      for (let column = 0; column < Column.count; column++) totals[column] += rows[row + column];
      if (totals[STEPS]++ < steps / 4) {
        totals[EARLY] += weight;
        totals[EARLY + 1] += weight * energy;
      }
      const mean = totals[Column.energy] / totals[Column.weight];
      [energy, square - 2 * energy * mean + mean * mean, kinetic, energy - kinetic].forEach((value, at) =>
        this.series[at].add([value], [weight], this.chain),
      );
    }
  }
}

export interface MixedEstimates extends Readonly<Record<Quantity, Estimate>> {
  readonly energy: Reblocked;
  /** Steps of single walkers. */
  readonly samples: number;
  readonly acceptance: number;
  readonly reliable: boolean;
  readonly warnings: string[];
}

/** @param all In the order of the populations. `rest` is the energy without its kinetic part. */
export function mixedEstimates(all: readonly SavedSums[]): MixedEstimates {
  const series = QUANTITIES.map((_, at) => Reblocking.restored(all.flatMap((sums) => sums.series[at])));
  const [energy, ...others] = series.map((each) => each.result());
  const [variance, kinetic, rest] = others.map(({ mean, error }) => ({ mean, error }));
  const total = (column: number) => sum(all.map(({ totals }) => totals[column]));
  const [samples, acceptance] = [total(Column.walkers), total(Column.accepted) / total(Column.proposed)];
  const doubts = energy.doubts.map((doubt) => doubt.replace(/^(\d+) samples/, "$1 steps"));
  // The mean of the first quarter differs from that of the whole by √3 of the latter's error.
  const drift = Math.abs(total(EARLY + 1) / total(EARLY) - energy.mean) / (Math.sqrt(3) * energy.error);
  if (!energy.constant && drift > DRIFT_SIGMAS)
    doubts.push(`The first quarter of the run lies ${drift.toFixed(0)} standard errors off. Raise --equilibration.`);
  if (series[0].effectiveSamples < LEAST_EVENNESS * energy.samples)
    doubts.push("The total weight swings so widely that a few steps decide the energy. Raise --population.");
  const faults = all.flatMap((sums) => sums.faults);
  if (faults.length > 0)
    doubts.push(`${faults[0]}. Steps were taken again ${faults.length} time(s) in all, which biases the energy.`);
  const warnings = [...doubts];
  const limited = total(Column.limited) / samples;
  if (limited > MOST_LIMITED) {
    warnings.push(
      `${(100 * limited).toFixed(0)}% of the local energies were limited in the weights, so the bias of the finite step is large. Optimise the wavefunction, or extrapolate.`,
    );
  }
  if (acceptance < LEAST_ACCEPTANCE)
    warnings.push(`Only ${(100 * acceptance).toFixed(0)}% of the moves were accepted: the time step is too long.`);
  return { energy, variance, kinetic, rest, samples, acceptance, reliable: doubts.length === 0, warnings };
}
