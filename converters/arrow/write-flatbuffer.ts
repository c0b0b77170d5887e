/** Writes as much of FlatBuffers as the metadata of a payload needs. */

/** A table, as its fields by number. Numbers are integers from 0. */
export type Fields = Readonly<Record<number, Value>>;
type Value = number | string | { table: Fields } | { tables: readonly Fields[] } | { pairs: readonly number[][] };

export function toFlatBuffer(root: Fields): Uint8Array {
  const bytes: number[] = [];
  const put = (width: number, value: number, at = bytes.length) => {
    for (let k = 0; k < width; k++) bytes[at + k] = Math.floor(value / 256 ** k) % 256;
    return at;
  };
  const align = (rest: number) => put((8 + rest - (bytes.length % 8)) % 8, 0);
  const link = (from: number, value: Exclude<Value, number>) => put(4, write(value) - from, from);

  function table(fields: Fields): number {
    const [numbers, values] = [Object.keys(fields).map(Number), Object.values(fields)];
    const count = Math.max(...numbers) + 1;
    align(0);
    const offsets = put(2, 4 + 2 * count);
    put(2, 4 + 8 * values.length);
    for (let field = 0; field < count; field++) put(2, field in fields ? 4 + 8 * numbers.indexOf(field) : 0);
    align(4);
    const start = put(4, bytes.length - offsets);
    // Each field gets eight bytes, so a number reads the same at any width.
    const places = values.map((value) => put(8, typeof value === "number" ? value : 0));
    values.forEach((value, at) => typeof value === "number" || link(places[at], value));
    return start;
  }

  function write(value: Exclude<Value, number>): number {
    if (typeof value !== "string" && "table" in value) return table(value.table);
    align(4);
    const start = bytes.length;
    if (typeof value === "string") {
      put(4, Buffer.byteLength(value));
      bytes.push(...Buffer.from(value), 0);
    } else if ("pairs" in value) {
      put(4, value.pairs.length);
      for (const number of value.pairs.flat()) put(8, number);
    } else {
      put(4, value.tables.length);
      value.tables.map(() => put(4, 0)).forEach((place, at) => link(place, { table: value.tables[at] }));
    }
    return start;
  }

  link(put(4, 0), { table: root });
  align(0);
  return Uint8Array.from(bytes);
}
