/** What a page shows, before it is drawn. */

export interface Point {
  readonly x: number;
  readonly y: number;
  readonly error?: number | undefined;
}

export interface Chart {
  readonly kind: "line" | "points";
  readonly title: string;
  readonly caption: string;
  readonly x: string;
  readonly y: string;
  readonly logX?: boolean;
  /** Heights of dashed lines. */
  readonly guides?: readonly number[];
  readonly series: readonly { readonly name: string; readonly points: readonly Point[] }[];
}

export interface Diagram {
  readonly kind: "diagram";
  readonly title: string;
  readonly caption: string;
  readonly nodes: readonly (Point & { readonly label: string; readonly group: string })[];
  readonly links: readonly { readonly from: Point; readonly to: Point; readonly strength: number }[];
}

export type Figure = Chart | Diagram;

const MOST_POINTS = 1000;

/** Means of equal stretches, so that a long history stays a small picture. */
export function thinned(xs: ArrayLike<number>, ys: ArrayLike<number>): Point[] {
  const length = Math.ceil(ys.length / MOST_POINTS);
  const mean = (values: ArrayLike<number>, first: number) => {
    const end = Math.min(values.length, first + length);
    let total = 0;
    for (let at = first; at < end; at++) total += values[at];
    return total / (end - first);
  };
  return Array.from({ length: Math.ceil(ys.length / length) || 0 }, (_, k) => ({
    x: mean(xs, k * length),
    y: mean(ys, k * length),
  }));
}

export const thinning = (rows: number): string =>
  rows > MOST_POINTS ? ` Each point is the mean of ${Math.ceil(rows / MOST_POINTS)} rows.` : "";

export const chart = (
  kind: Chart["kind"],
  [title, x, y, caption]: readonly string[],
  series: Record<string, readonly Point[]>,
): Chart => ({
  kind,
  title,
  x,
  y,
  caption,
  series: Object.entries(series).map(([name, points]) => ({ name, points })),
});
