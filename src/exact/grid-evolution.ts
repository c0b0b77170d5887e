import type { SplitVector } from "../complex.js";
import type { Schedule } from "../dynamics/schedule.js";
import { halves } from "../linalg/split-vectors.js";
import type { Task } from "../task.js";
import { DrivenHamiltonian } from "./driven-hamiltonian.js";
import { GridStepper } from "./grid-stepper.js";
import { MomentMeter, type SeriesPoint } from "./moments.js";
import type { SplitBasis } from "./split-basis.js";
import { fromPublicState, type LatticeState, publicOrder } from "./state.js";
import { Taylor } from "./taylor.js";

export interface GridProblem {
  readonly schedule: Schedule;
  readonly times: readonly number[];
  /** The step at which the state is `start`. */
  readonly first: number;
  readonly start: LatticeState;
  /**
   * Replaces the converged steps by Taylor series of this order, in which the first product has the old time's H and
   * the others the new one's.
   */
  readonly taylorOrder?: number;
}

/** Shows `visit` the unit vector at each time. */
export function gridEvolution(
  { schedule, times, first, start, taylorOrder }: GridProblem,
  task: Task,
  visit: (point: SeriesPoint, basis: SplitBasis, vector: SplitVector) => Promise<void> | void,
): Promise<void> {
  return new DrivenHamiltonian(schedule.at(times[times.length >> 1]), task.threads).during(async (hamiltonian) => {
    const { basis, team } = hamiltonian;
    const [vector, product] = [hamiltonian.newVector(), hamiltonian.newVector()];
    fromPublicState(start, publicOrder(basis), vector);
    team.combine(0, vector, 1 / Math.sqrt(team.dot(vector, vector)), vector);
    let step = first;
    const report = () => task.advance({ stage: "time evolution", step, total: times.length });
    const stepper = taylorOrder
      ? new Taylor(hamiltonian, false, report)
      : new GridStepper(schedule, hamiltonian, report);
    const meter = new MomentMeter(hamiltonian);
    for (; step < times.length; step++) {
      let norm = 1;
      if (step > first && stepper instanceof GridStepper) await stepper.advance(vector, times[step - 1], times[step]);
      if (!schedule.constant) hamiltonian.use(hamiltonian.couplingsOf(schedule.at(times[step])));
      if (step > first && stepper instanceof Taylor)
        ({ norm } = await stepper.apply(vector, product, times[step] - times[step - 1], taylorOrder ?? 1));
      const point = { ...meter.measure(vector, product), step, parameter: times[step], norm };
      await visit(point, basis, halves(vector, basis.dimension));
      await report();
    }
  });
}
