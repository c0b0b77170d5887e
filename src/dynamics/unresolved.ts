/** What a step misses of a drive that changes between its stages. */
import { range, sum } from "../arrays.js";
import { modelRows } from "../lattice/model.js";
import { combination, type Schedule } from "./schedule.js";

/** A step of more looks turns the state many times over, so its own error control rejects it. */
const MOST_LOOKS = 100;

/**
 * About the angle that H adds, over a step, by departing from the parabola through its start, middle and end.
 * @param spacing H is looked at this densely. A shorter step sees all by itself.
 */
export function unresolvedAngle(schedule: Schedule, from: number, length: number, spacing: number): number {
  if (schedule.constant || length <= spacing) return 0;
  const space = schedule.at(from);
  const rowsAt = (share: number) => modelRows(schedule.at(Math.min(schedule.end, from + share * length)));
  // Just inside the step, because H may jump at either end.
  const [start, middle, end] = [1e-9, 0.5, 1 - 1e-9].map(rowsAt);
  const count = Math.min(MOST_LOOKS, Math.ceil(length / spacing));
  const departures = range(count).map((k) => {
    const s = (k + 0.5) / count;
    const difference = combination(space, [
      [1, rowsAt(s)],
      [-(1 - s) * (1 - 2 * s), start],
      [-4 * s * (1 - s), middle],
      [s * (1 - 2 * s), end],
    ]);
    return Math.sqrt(sum(modelRows(difference).map(({ value: [re, im] }) => re * re + im * im))) / 2;
  });
  return (length * sum(departures)) / count;
}
