import { type Integrals, nonZeroIntegrals } from "../../src/orbitals/integrals.js";
import { formatReal } from "../text/numbers.js";
import { lazyText } from "../text/stream.js";
import { headerLines } from "./header.js";
import type { Fcidump } from "./read.js";

export const FCIDUMP_FILE = "FCIDUMP";

const index = (orbital: number) => String(orbital + 1).padStart(4);
const line = (value: number, p = -1, q = -1, r = -1, s = -1) =>
  formatReal(value) + index(p) + index(q) + index(r) + index(s);

/** Each integral once, and to the last bit. The core energy comes last, where every reader expects it. */
export function formatFcidump(integrals: Integrals, original?: Fcidump): Iterable<string> {
  return lazyText(function* () {
    yield* headerLines(original?.header ?? integrals);
    for (const { value, p, q, r, s } of nonZeroIntegrals(integrals)) yield line(value, p, q, r, s);
    // An orbital that is in no line would look like a wrong NORB.
    for (let p = 0; p < integrals.orbitals; p++)
      if (integrals.oneElectron[p * (integrals.orbitals + 1)] === 0) yield line(0, p, p);
    for (const [p, energy] of original?.orbitalEnergies ?? []) yield line(energy, p);
    yield line(integrals.coreEnergy);
  });
}
