import { sum } from "../../arrays.js";
import { fisherTail } from "./distributions.js";
import type { Estimate } from "./estimate.js";

export interface Reblocked extends Estimate {
  readonly samples: number;
  /** The number of correlated samples that are worth one independent sample: 1 + 2Σρ. */
  readonly autocorrelationTime: number;
  /** The block length that gave the error, and the number of such blocks. */
  readonly blockLength: number;
  readonly blocks: number;
  /** False if the series is too short for its error bar, or if its chains disagree. `doubts` then says why. */
  readonly reliable: boolean;
  readonly doubts: string[];
  /** Whether all values are the same, to rounding. */
  readonly constant: boolean;
  /** The error at block lengths 1, 2, 4, … */
  readonly errors: number[];
}

/** With fewer blocks, the error bar itself is uncertain by more than a fifth. */
const FEWEST_BLOCKS = 12;
const DISAGREEMENT_CHANCE = 1e-4;
/** A relative error that is only rounding. */
const ROUNDING = 1e-11;
/** A value with this many times the weight of all before it becomes the origin. */
const OUTWEIGHS = 100;

/** Sums over the finished blocks of one length in one chain. A block has the weight w and the weighted sum s. */
class Level {
  count = 0;
  w = 0;
  s = 0;
  ww = 0;
  ws = 0;
  ss = 0;
  /** The last block, while it waits for its partner. */
  heldWeight = 0;
  heldSum = 0;

  /** The same sums, for values that are larger by `shift`. */
  shifted(shift: number): Level {
    const { count, w, s, ww, ws, ss, heldWeight, heldSum } = this;
    return Object.assign(new Level(), {
      count,
      w,
      ww,
      s: s + shift * w,
      ws: ws + shift * ww,
      ss: ss + shift * (2 * ws + shift * ww),
      heldWeight,
      heldSum: heldSum + shift * heldWeight,
    });
  }

  /** Σ(s − w·mean)² */
  scatter(mean: number): number {
    return Math.max(0, this.ss - 2 * mean * this.ws + mean ** 2 * this.ww);
  }
}

/** One chain's sums. They depend on no other chain, so chains can be summed in different processes. */
interface Series {
  /** The first value of any weight to speak of. It is subtracted from all, so that the sums of squares keep their digits. */
  origin: number;
  /** How many values differ from it by more than rounding. */
  departures: number;
  readonly levels: Level[];
}

export interface SeriesState extends Omit<Series, "levels"> {
  readonly levels: readonly object[];
}

const differ = (value: number, origin: number) => Math.abs(value - origin) > ROUNDING * Math.abs(origin);

/** Near a node, a value of next to no weight can be huge, and as the origin it would take all digits. */
function moveOrigin(series: Series, origin: number): void {
  const { levels } = series;
  if (differ(series.origin, origin)) series.departures = levels[0].count;
  levels.forEach((level, depth) => (levels[depth] = level.shifted(series.origin - origin)));
  series.origin = origin;
}

const total = (levels: readonly Level[], part: (level: Level) => number) => sum(levels.map(part));

/** The error of a weighted mean of correlated series (Flyvbjerg and Petersen), in memory that grows as log(length). */
export class Reblocking {
  private readonly chains: (Series | undefined)[] = [];

  static restored(saved: readonly (readonly [number, SeriesState])[]): Reblocking {
    const reblocking = new Reblocking();
    for (const [chain, series] of saved)
      reblocking.chains[chain] = { ...series, levels: series.levels.map((level) => Object.assign(new Level(), level)) };
    return reblocking;
  }

  /** Plain data, by chain. */
  save(): (readonly [number, SeriesState])[] {
    return this.chains.flatMap((series, chain) => (series ? [[chain, structuredClone(series)] as const] : []));
  }

  /** (Σw)²/Σw² */
  get effectiveSamples(): number {
    const singles = this.levelsAt(0);
    const weight = total(singles, (level) => level.w);
    return weight * (weight / total(singles, (level) => level.ww));
  }

  private get origin(): number {
    const all = this.chains.filter((series) => series !== undefined);
    const heaviest = Math.max(...all.map(({ levels }) => levels[0].w));
    return all.find(({ levels }) => !(OUTWEIGHS * levels[0].w < heaviest))?.origin ?? NaN;
  }

  /** At least this many values differ from the first of all. */
  private get departures(): number {
    const { origin } = this;
    const all = this.chains.filter((series) => series !== undefined);
    const [apart, close] = [true, false].map((far) => all.filter((series) => differ(series.origin, origin) === far));
    return (
      sum(close.map((series) => series.departures)) +
      sum(apart.map((series) => series.levels[0].count - series.departures))
    );
  }

  /** Appends to one chain's series. Value k is at `stride`·k. */
  add(values: ArrayLike<number>, weights: ArrayLike<number>, chain = 0, stride = 1): void {
    if (weights.length === 0) return;
    const series = (this.chains[chain] ??= { origin: values[0], departures: 0, levels: [] });
    const { levels } = series;
    for (let at = 0; at < weights.length; at++) {
      let w = weights[at];
      if (levels.length > 0 && w > OUTWEIGHS * levels[0].w) moveOrigin(series, values[stride * at]);
      const { origin } = series;
      const deviation = values[stride * at] - origin;
      if (differ(values[stride * at], origin)) series.departures++;
      let s = w * deviation;
      for (let depth = 0; ; depth++) {
        if (depth === levels.length) levels.push(new Level());
        const level = levels[depth];
        level.w += w;
        level.s += s;
        level.ww += w * w;
        level.ws += w * s;
        level.ss += s * s;
        if (++level.count % 2 === 1) {
          level.heldWeight = w;
          level.heldSum = s;
          break;
        }
        w += level.heldWeight;
        s += level.heldSum;
      }
    }
  }

  result(): Reblocked {
    const singles = this.levelsAt(0);
    const samples = total(singles, (level) => level.count);
    const weight = total(singles, (level) => level.w);
    const mean = this.origin + total(singles, (level) => level.s) / weight;
    const counts: number[] = [];
    const errors: number[] = [];
    for (let levels = singles; total(levels, (level) => level.count) > 1; levels = this.levelsAt(errors.length)) {
      const [count, w] = [total(levels, (level) => level.count), total(levels, (level) => level.w)];
      const centre = total(levels, (level) => level.s) / w;
      counts.push(count);
      // Samples in unfinished blocks count toward the mean, so the error is scaled to the whole weight.
      errors.push(Math.sqrt((total(levels, (level) => level.scatter(centre)) * count) / ((count - 1) * w * weight)));
    }

    // The shortest blocks with B³ > 2N·τ² balance bias against noise (Lee et al., Phys. Rev. E 83, 066706).
    const isConstant = samples >= FEWEST_BLOCKS && errors[0] <= ROUNDING * Math.abs(mean);
    const timeAt = (depth: number) => (isConstant ? 1 : (errors[depth] / errors[0]) ** 2);
    const areWholeChains = (depth: number) => depth === errors.length - 1 && counts[depth] === singles.length;
    const plateau = isConstant
      ? 0
      : errors.findIndex(
          (_, depth) => 8 ** depth > 2 * samples * Math.max(1, timeAt(depth)) ** 2 || areWholeChains(depth),
        );
    const isLongEnough = plateau >= 0 && counts[plateau] >= FEWEST_BLOCKS;
    const depth = isLongEnough ? plateau : errors.indexOf(Math.max(...errors));
    const doubts: string[] = [];
    if (!isLongEnough) {
      const time = timeAt(depth) > 1.5 ? ` with an autocorrelation time of at least ${timeAt(depth).toFixed(0)}` : "";
      doubts.push(`${samples} samples${time} are too few for a reliable error bar, which may be too small.`);
    }
    if (isLongEnough && !isConstant && this.departures < FEWEST_BLOCKS) {
      doubts.push(`All but ${this.departures} samples are equal, so the error bar rests on too few rare events.`);
    }
    let error = depth >= 0 ? errors[depth] : NaN;
    const between = isConstant || depth < 0 ? undefined : this.disagreement(depth);
    if (between !== undefined) {
      doubts.push("The chains disagree by more than their error bars: they are not equilibrated, or are trapped.");
      error = Math.max(error, between);
    }
    const autocorrelationTime = isConstant ? 1 : (error / errors[0]) ** 2;
    const [blockLength, blocks] = depth >= 0 ? [2 ** depth, counts[depth]] : [1, samples];
    return {
      mean,
      error,
      samples,
      autocorrelationTime,
      blockLength,
      blocks,
      reliable: doubts.length === 0,
      constant: isConstant,
      doubts,
      errors,
    };
  }

  private levelsAt(depth: number): Level[] {
    const { origin } = this;
    return this.chains.flatMap((series) => series?.levels.at(depth)?.shifted(series.origin - origin) ?? []);
  }

  /** The error from the scatter of whole chains, if an analysis of variance finds that too large for chance. */
  private disagreement(depth: number): number | undefined {
    const levels = this.levelsAt(depth);
    const [chains, blocks] = [levels.length, total(levels, (level) => level.count)];
    if (chains < 2 || blocks <= chains) return undefined;
    const centre = total(levels, (level) => level.s) / total(levels, (level) => level.w);
    const within = total(levels, (level) => level.scatter(level.s / level.w) * (level.count / level.w) ** 2);
    const between = total(levels, (level) => level.count * (level.s / level.w - centre) ** 2) / (chains - 1);
    const chance = fisherTail((between * (blocks - chains)) / within, chains - 1, blocks - chains);
    return chance < DISAGREEMENT_CHANCE ? Math.sqrt(between / blocks) : undefined;
  }
}
