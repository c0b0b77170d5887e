import { range } from "../../src/arrays.js";
import { add, type Complex, scale } from "../../src/complex.js";
import { InputError } from "../../src/errors.js";
import type { Settings } from "../expert/settings.js";
import { parseReal } from "../text/numbers.js";
import type { Warnings } from "../text/text-file.js";

const MOST_FREQUENCIES = 10_000_000;

/** The grid as printed, and as z = ω + OmegaOrg + i·OmegaIm. It leaves out OmegaMax. */
export function frequencyGrid(settings: Settings, warnings: Warnings): { omega: Complex[]; z: Complex[] } {
  const complex = (key: string, advice = ""): Complex => {
    const setting = settings.get(key);
    if (!setting) throw new InputError(settings.source, `the key ${key}`, "none", advice);
    const { at, values } = setting;
    if (values.length < 2) warnings.add(at, `${key} has no imaginary part. It is 0 here; HΦ reuses the last one read.`);
    return [parseReal(at, values[0], key), values.length > 1 ? parseReal(at, values[1], key) : 0];
  };
  const [min, max, broadening] = [complex("OmegaMin"), complex("OmegaMax"), settings.real("OmegaIm")];
  const origin: Complex =
    broadening !== undefined && !settings.get("OmegaOrg")
      ? [0, 0]
      : complex("OmegaOrg", "HΦ would choose an origin of its own. For none, write: OmegaOrg 0 0");
  const count = settings.required("NOmega", 1, MOST_FREQUENCIES);
  const omega = range(count).map((n) => add(min, scale(add(max, scale(min, -1)), n / count)));
  return { omega, z: omega.map((value) => add(value, add(origin, [0, broadening ?? 0]))) };
}
