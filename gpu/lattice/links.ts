import { entry, range } from "../../src/arrays.js";
import { each, type Pair } from "../program/complex.js";
import { concat, constant } from "../program/expression.js";

/** A parameter's derivative gains factor · feature. */
export interface Link {
  readonly feature: number;
  readonly parameter: number;
  readonly factor: number;
}

/**
 * From [batch, features] to [batch, parameters]. Shaders cannot scatter, so each parameter gathers its links. Those with
 * about as many links share a padded table.
 */
export function sumLinks(features: Pair, links: readonly Link[], parameters: number): Pair {
  const [lists, groups] = [new Map<number, Link[]>(), new Map<number, Link[][]>()];
  for (const link of links) if (link.parameter >= 0) entry(lists, link.parameter, () => []).push(link);
  for (const list of lists.values()) entry(groups, Math.ceil(Math.log2(list.length)), () => []).push(list);
  const places = new Float64Array(parameters);
  [...groups.values()].flat().forEach(([{ parameter }], at) => (places[parameter] = at + 1));
  const tables = [...groups.values()].map((group) => {
    const width = group.reduce((most, { length }) => Math.max(most, length), 0);
    const padded = range(width).flatMap((k) => group.map((list) => list.at(k) ?? { ...list[0], factor: 0 }));
    return (["feature", "factor"] as const).map((key) =>
      constant(
        padded.map((link) => link[key]),
        [width, group.length],
      ),
    );
  });
  return each(features, (part) => {
    const sums = tables.map(([indices, factors]) => part.take(indices, 1).mul(factors).sum(1));
    return concat([part.take([0], 1).mul(0), ...sums], 1).take(places, 1);
  });
}
