/** The drive of a Standard-mode time evolution. Keywords are read at once, rows made later. */
import { range } from "../../src/arrays.js";
import { type Complex, magnitude, multiply, unitPhase } from "../../src/complex.js";
import { combination, constantSchedule, type Schedule } from "../../src/dynamics/schedule.js";
import { InputError } from "../../src/errors.js";
import { type LatticeModel, modelRows, sameModel } from "../../src/lattice/model.js";
import { asTerm, normalOrder } from "../../src/lattice/normal-order.js";
import { dot3, mapVector } from "../../src/lattice/supercell.js";
import { doublon, hopping, type Term } from "../../src/lattice/terms.js";
import type { ExpertFile } from "../expert/expert-files.js";
import { formatRow, formatTable } from "../expert/table.js";
import type { Couplings } from "../standard/couplings.js";
import { AXES } from "../standard/geometry.js";

const MAX_DRIVE_ROWS = 10_000_000;
/** Steps land on each multiple of a pulse's width, this far from its centre. Beyond, it is below 2e-8 of its peak. */
const PULSE_WIDTHS = 6;
const ROUNDING = 1e-12;
const PUMPS = { quench: "quench", pulselaser: "pulse", aclaser: "ac", dclaser: "dc" } as const;

export interface Drive {
  readonly keyword: "TEOneBody" | "TETwoBody";
  readonly times: (steps: number) => number[];
  readonly file: (steps: number) => ExpertFile;
  /** The sum of the drive and the terms that do not change, in closed form. */
  readonly schedule: (fixed: LatticeModel) => Schedule;
}

export function readDrive(couplings: Couplings): Drive {
  const { keywords } = couplings;
  const pump = keywords.choice("PumpType", PUMPS) ?? "quench";
  const dt = keywords.real("dt") ?? 0.01;
  const drive = (
    keyword: Drive["keyword"],
    name: string,
    termsAt: (time: number) => Term[],
  ): Omit<Drive, "schedule"> => ({
    keyword,
    times: (steps) => {
      if (!(dt > 0)) throw new InputError(keywords.at("dt"), "a positive dt", String(dt));
      return range(steps).map((step) => step * dt);
    },
    file: (steps) => {
      const size = steps * termsAt(0).length;
      if (size > MAX_DRIVE_ROWS)
        throw new InputError(keywords.at("Lanczos_max"), `at most ${MAX_DRIVE_ROWS} driven terms in all`, String(size));
      const rows = range(steps).flatMap((step) => {
        const terms = termsAt(step * dt);
        return [
          `${Number((step * dt).toPrecision(15))} ${terms.length}`,
          ...terms.map(({ indices, value }) => formatRow(indices, value)),
        ];
      });
      return { keyword, name, content: formatTable("AllTimeStep", rows, steps) };
    },
  });

  const warnOfNoEffect = (message: string) => keywords.warnings.add(keywords.at("PumpType"), message);

  if (pump === "quench") {
    const value: Complex = [keywords.real("Uquench") ?? 0, 0];
    const terms = range(couplings.twoS.length).map((site) => ({ ...doublon(site)[0], value }));
    const schedule = (fixed: LatticeModel) => {
      const quenched = combination(fixed, [
        [1, modelRows(fixed)],
        [1, terms],
      ]);
      if (sameModel(quenched, fixed))
        warnOfNoEffect("the quench changes nothing: it adds Uquench to U on itinerant sites.");
      return constantSchedule(quenched);
    };
    return { ...drive("TETwoBody", "tetwo.def", () => terms), schedule };
  }
  const amplitude = mapVector((axis) => keywords.real(`VecPot${AXES[axis]}`) ?? 0);
  const [frequency, shift, width] = [
    keywords.real("freq") ?? 0.1,
    keywords.real("tshift") ?? 0,
    keywords.real("tdump") ?? 0.1,
  ];
  if (pump === "pulse" && width === 0) throw new InputError(keywords.at("tdump"), "a pulse of some width", "0");
  const envelope = {
    pulse: (time: number) => Math.cos(frequency * (time - shift)) * Math.exp(-((time - shift) ** 2) / (2 * width ** 2)),
    ac: (time: number) => Math.sin(frequency * (time - shift)),
    dc: (time: number) => time,
  }[pump];
  // HΦ puts t on row (i, j) here, and on row (j, i) in a static run.
  const rowsAt = (time: number) =>
    couplings.hops.flatMap(({ i, j, t, displacement }) =>
      hopping(i, j, multiply(t, unitPhase(envelope(time) * dot3(amplitude, displacement)))),
    );
  const schedule = (fixed: LatticeModel): Schedule => {
    const { hops } = couplings;
    const fixedRows = modelRows(fixed);
    const at = (time: number) =>
      combination(fixed, [
        [1, fixedRows],
        [-1, rowsAt(time)],
      ]);
    if (hops.some(({ t }) => Math.abs(t[1]) > ROUNDING * Math.abs(t[0]))) {
      const message =
        "under a laser HΦ conjugates the complex hoppings and boundary phases of a static run. The same is done here, so H jumps at time 0.";
      keywords.warnings.add(keywords.at("PumpType"), message);
    }
    if (hops.every(({ t, displacement }) => magnitude(t) * dot3(amplitude, displacement) === 0)) {
      warnOfNoEffect("the laser changes nothing: no hopping has a component along VecPotW, VecPotL or VecPotH.");
      return constantSchedule(at(0));
    }
    for (const axis of [0, 1, 2])
      if (amplitude[axis] !== 0 && hops.every(({ t, displacement }) => magnitude(t) * displacement[axis] === 0))
        warnOfNoEffect(`VecPot${AXES[axis]} changes nothing: no hopping has a component along it.`);
    const pulseMarks = range(2 * PULSE_WIDTHS + 1).map((k) => shift + (k - PULSE_WIDTHS) * Math.abs(width));
    return {
      at,
      constant: false,
      end: Infinity,
      kinks: pump === "pulse" ? pulseMarks.filter((time) => time > 0) : [],
      longestStep: pump === "ac" ? 1 / Math.abs(frequency) : Infinity,
    };
  };
  const fileRows = (time: number) => normalOrder(couplings.twoS, rowsAt(time)).map(asTerm);
  return { ...drive("TEOneBody", "teone.def", fileRows), schedule };
}
