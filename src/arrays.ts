/** [0, 1, …, length − 1] */
export function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

/** 0 if there are no values. */
export function largestMagnitude(values: ArrayLike<number>): number {
  let largest = 0;
  for (let at = 0; at < values.length; at++) largest = Math.max(largest, Math.abs(values[at]));
  return largest;
}

/** The value under `key`, which is created on first use. */
export function entry<K, V>(map: Map<K, V>, key: K, create: () => V): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

/** The sign of the permutation that sorts the first `length` values. */
export function sortingSign(values: ArrayLike<number>, length = values.length): number {
  let inversions = 0;
  for (let i = 1; i < length; i++) for (let j = 0; j < i; j++) if (values[j] > values[i]) inversions++;
  return inversions & 1 ? -1 : 1;
}
