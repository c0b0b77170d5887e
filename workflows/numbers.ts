/** Numbers as people read them. */
import type { Complex } from "../src/complex.js";

const minus = (text: string) => text.replace(/^-/, "−");

export function formatNumber(value: number | Complex | undefined): string {
  if (value === undefined) return "";
  if (typeof value === "number") return Math.abs(value) < 5e-11 ? (0).toFixed(10) : minus(value.toFixed(10));
  const [re, im] = value;
  return Math.abs(im) < 5e-11
    ? formatNumber(re)
    : `${formatNumber(re)}${im < 0 ? "−" : "+"}${formatNumber(Math.abs(im))}i`;
}

/** A count beyond 2⁵³ is rounded, and must not look exact. */
export const formatCount = (count: number): string =>
  Number.isSafeInteger(count) ? String(count) : count.toExponential(6);

/** −14.6493(4), or −3.6657(12) where one digit of the error would be too coarse. An error below the twelfth digit is left out. */
export function formatEstimate(mean: number, error: number): string {
  if (!Number.isFinite(error)) return `${formatNumber(mean)}(?)`;
  const finest = 11 - Math.floor(Math.log10(Math.max(Math.abs(mean), error) || 1));
  const needed = -Math.floor(Math.log10(error / 2.95));
  const decimals = Math.max(0, Math.min(needed, finest, 100));
  return minus(mean.toFixed(decimals)) + (needed <= finest ? `(${Math.round(error * 10 ** decimals)})` : "");
}

/** With its error, where it has one. */
export function formatValue(value: number | Complex | undefined, error = 0): string {
  if (value === undefined || !(error > 5e-11)) return formatNumber(value);
  const [re, im] = typeof value === "number" ? [value, 0] : value;
  return (
    formatEstimate(re, error) +
    (Math.abs(im) < 5e-11 ? "" : `${im < 0 ? "−" : "+"}${formatEstimate(Math.abs(im), error)}i`)
  );
}
