import { range } from "../arrays.js";
import type { Complex } from "../complex.js";
import { joinRows, norm, splitRows } from "../linalg/rows.js";
import { type BathFit, BathFitter, type Pole } from "./bath-fit.js";
import type { Settings } from "./options.js";

/** The baths of all channels, fitted to a target: their hybridisations on the grid, back to back. */
export class Baths {
  /** The channel whose fit serves each. At half filling, that of a conjugate pair is mirrored. */
  private readonly sources: number[];
  private readonly fitted: number[];
  private readonly fitters: BathFitter[];

  constructor(private readonly settings: Settings) {
    const { embedding, symmetric, grid, levels, reach, unit } = settings;
    const conjugates = embedding.channels.map(({ conjugate }) => (symmetric ? conjugate : undefined));
    this.sources = conjugates.map((conjugate, channel) => Math.min(channel, conjugate ?? channel));
    this.fitted = range(conjugates.length).filter((channel) => this.sources[channel] === channel);
    this.fitters = this.fitted.map(
      (channel) =>
        new BathFitter(grid, { levels, symmetric: conjugates[channel] === channel, reach: 2 * reach, width: 4 * unit }),
    );
  }

  /** @param values Δ for each frequency and channel. */
  target(values: readonly (readonly Complex[])[]): Float64Array {
    return joinRows(this.fitted.map((channel) => this.settings.grid.vector(values.map((delta) => delta[channel]))));
  }

  /** From earlier fits, or from scratch. */
  fit(target: Float64Array, earlier?: readonly BathFit[]): BathFit[] {
    return splitRows(target, target.length / this.fitted.length).map((own, k) =>
      earlier ? this.fitters[k].refine(own, earlier[k]) : this.fitters[k].search(own),
    );
  }

  /** For each channel. */
  poles(fits: readonly BathFit[]): Pole[][] {
    return this.sources.map((source, channel) => {
      const k = this.fitted.indexOf(source);
      const poles = this.fitters[k].poles(fits[k]);
      return source === channel ? poles : poles.map(({ energy, weight }) => ({ energy: -energy, weight })).reverse();
    });
  }
}

export const totalMisfit = (fits: readonly BathFit[]): number => norm(Float64Array.from(fits, ({ misfit }) => misfit));
