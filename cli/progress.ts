import type { Progress } from "../src/task.js";
import { formatNumber } from "../workflows/numbers.js";

const QUIET_START_MS = 1000;
const TERMINAL_INTERVAL_MS = 200;
const LOG_INTERVAL_MS = 10_000;

/** In ms. The global `performance` takes longer to load than a small input takes to read. */
const now = () => 1000 * process.uptime();

const duration = (seconds: number) =>
  seconds < 100
    ? `${Math.ceil(seconds)} s`
    : seconds < 6000
      ? `${Math.round(seconds / 60)} min`
      : `${(seconds / 3600).toFixed(1)} h`;

/** Progress on standard error: one line that is redrawn on a terminal, and a line now and then in a log. */
export class ProgressLine {
  private due = now() + QUIET_START_MS;
  private drawn = false;
  /** Where the present count began. */
  private start = { total: 0, step: 0, time: 0 };

  readonly show = ({ stage, step, total, energy, variance }: Progress): void => {
    if (variance !== undefined) {
      this.clear();
      process.stderr.write(`${stage}: E = ${energy?.toFixed(10) ?? "?"}, variance ${variance.toPrecision(3)}\n`);
      return;
    }
    if (total !== this.start.total || step <= this.start.step)
      this.start = {
        total: total ?? 0,
        step,
        time: step === this.start.step && total === this.start.total ? this.start.time : now(),
      };
    if (now() < this.due) return;
    const { isTTY, columns } = process.stderr;
    this.due = now() + (isTTY ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS);
    const text = `${stage}: step ${step}${total ? ` of ${total}` : ""}${energy === undefined ? "" : `, E = ${formatNumber(energy)}`}${this.remaining(step)}`;
    process.stderr.write(isTTY ? `\r${text.slice(0, (columns || 80) - 1)}\x1b[K` : `${text}\n`);
    this.drawn = isTTY;
  };

  private remaining(reached: number): string {
    const { total, step, time } = this.start;
    if (reached <= step || total <= reached) return "";
    return `, about ${duration(((now() - time) / 1000) * ((total - reached) / (reached - step)))} left`;
  }

  readonly clear = (): void => {
    if (this.drawn) process.stderr.write("\r\x1b[K");
  };
}
