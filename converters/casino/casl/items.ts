/** Typed access to a CASL tree. */
import { InputError, UnsupportedInput } from "../../../src/errors.js";
import { parseReal } from "../../text/numbers.js";
import { quote } from "../../text/text-file.js";
import { type CaslBlock, type CaslItem, caslItem, caslKey, type CaslScalar } from "./casl-file.js";

export function asBlock(item: CaslItem): CaslBlock {
  if ("items" in item) return item;
  if (item.name !== undefined && item.value === "") return { name: item.name, at: item.at, items: [] };
  throw new InputError(item.at, `a block${item.name ? ` for ${item.name}` : ""}`, quote(item.value));
}

export function asScalar(item: CaslItem): CaslScalar {
  if ("value" in item) return item;
  throw new InputError(item.at, `a value for ${item.name}`, "a block");
}

export function required(block: CaslBlock, name: string): CaslItem {
  const item = caslItem(block, name);
  if (item) return item;
  throw new InputError(block.at, `${name} in ${block.name || "the file"}`, "none");
}

/** An absent block is an empty one. */
export const optionalBlock = (block: CaslBlock, name: string): CaslBlock =>
  asBlock(caslItem(block, name) ?? { name, at: block.at, items: [] });

export function refuseItem(item: CaslItem, expected: string): never {
  throw new UnsupportedInput(item.at, expected, quote(item.name ?? asScalar(item).value), "It is not implemented.");
}

export function allowOnly(block: CaslBlock, names: readonly string[]): CaslBlock {
  const other = block.items.find(({ name = "" }) => !names.map(caslKey).includes(caslKey(name)));
  return other ? refuseItem(other, `only ${names.join(", ")} in ${block.name}`) : block;
}

export function readFlag(block: CaslBlock, name: string, fallback: boolean): boolean {
  const item = caslItem(block, name);
  if (!item) return fallback;
  const { at, value } = asScalar(item);
  if (/^\.?(t|true|f|false)\.?$/i.test(value)) return /t/i.test(value);
  throw new InputError(at, `T or F for ${name}`, quote(value));
}

/** The value of `[ value, optimizable, limits: … ]`, or undefined where CASINO would choose it. */
export function readParameter(item: CaslItem): number | undefined {
  const first = "value" in item ? item : item.items.find(({ name }) => name === undefined);
  if (!first) return undefined;
  const { at, value } = asScalar(first);
  return caslKey(value) === "default" ? undefined : parseReal(at, value, item.name ?? "a parameter");
}
