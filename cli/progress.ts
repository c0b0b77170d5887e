import type { Progress } from "../src/task.js";

const QUIET_START_MS = 1000;
const TERMINAL_INTERVAL_MS = 200;
const LOG_INTERVAL_MS = 10_000;

/** Progress on standard error: one line that is redrawn on a terminal, and a line now and then in a log. */
export class ProgressLine {
  private due = performance.now() + QUIET_START_MS;
  private drawn = false;

  readonly show = ({ stage, step, total, energy, variance }: Progress): void => {
    if (variance !== undefined) {
      this.clear();
      process.stderr.write(`${stage}: E = ${energy?.toFixed(10) ?? "?"}, variance ${variance.toPrecision(3)}\n`);
      return;
    }
    if (performance.now() < this.due) return;
    const { isTTY, columns } = process.stderr;
    this.due = performance.now() + (isTTY ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS);
    const text = `${stage}: step ${step}${total ? ` of ${total}` : ""}${energy === undefined ? "" : `, E = ${energy.toFixed(10)}`}`;
    process.stderr.write(isTTY ? `\r${text.slice(0, (columns || 80) - 1)}\x1b[K` : `${text}\n`);
    this.drawn = isTTY;
  };

  readonly clear = (): void => {
    if (this.drawn) process.stderr.write("\r\x1b[K");
  };
}
