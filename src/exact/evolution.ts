import { requireSameSpace, type Schedule, timeRounding } from "../dynamics/schedule.js";
import type { Snapshot } from "../dynamics/time-point.js";
import { RequestError } from "../errors.js";
import { type LatticeModel, requireIndices } from "../lattice/model.js";
import { describeDimension, dimension, type LatticeSpace } from "../lattice/space.js";
import { term } from "../lattice/terms.js";
import { halves } from "../linalg/split-vectors.js";
import { requireMemory } from "../linalg/wasm/arena.js";
import type { Task } from "../task.js";
import { lowestState } from "./diagonalize.js";
import { DrivenHamiltonian } from "./driven-hamiltonian.js";
import { expectation } from "./expectation.js";
import { isSameLevel } from "./level.js";
import { Magnus, MAGNUS_VECTORS } from "./magnus.js";
import { Propagator, propagatorVectors } from "./propagator.js";
import { fromPublicState, type LatticeState, publicOrder, requireState, toPublicState } from "./state.js";

/** A state at some time. It need not be normalised. */
export interface ExactState {
  readonly state: LatticeState;
  /** Default: 0. */
  readonly time?: number | undefined;
  /** The step that a time-dependent run tries next. With it, a resumed run repeats the original to the bit. */
  readonly step?: number | undefined;
}

export type ExactStart = { readonly ground: LatticeModel } | ExactState;

export interface ExactSnapshot extends Snapshot {
  /** Of the initial model, if the series began from its ground state. */
  readonly groundEnergy: number | undefined;
  /** A copy of the state, from which a series can go on. Call it before asking for the next snapshot. */
  save(): ExactState;
}

const FIRST_STEP = 0.05;
/** A state this near to unit norm is taken as it is, so that resuming changes no bit. */
const UNIT_NORM = 1e-13;

/** The lowest state of a model. Refused if it is not unique. */
async function groundState(model: LatticeModel, task: Task): Promise<{ energy: number; state: LatticeState }> {
  const { state, ground, next } = await lowestState(model, task);
  const { energy } = ground;
  if (next && isSameLevel(ground, next)) {
    const gap = Math.abs(next.energy - energy);
    throw new RequestError(
      `The initial ground state is degenerate (energy ${energy}, gap ${gap.toPrecision(2)}), so its evolution would be arbitrary. ` +
        "Add a small symmetry-breaking field to the initial model, or fix its sector.",
    );
  }
  return { energy, state };
}

/** Refuses a sector whose evolution does not fit in memory. */
export function requireEvolvable(space: LatticeSpace, constant: boolean): void {
  const size = dimension(space);
  // Besides the steppers': the state, H times it, the start and a saved copy.
  const vectors = propagatorVectors(size) + (constant ? 0 : MAGNUS_VECTORS) + 4;
  requireMemory(16 * size * vectors, `The sector has dimension ${describeDimension(size)}: exact evolution`);
}

function requireTimes(times: readonly number[], first: number, end: number): void {
  if (!(first >= 0)) throw new RequestError(`An evolution cannot start at t = ${first}.`);
  times.forEach((time, at) => {
    const previous = at > 0 ? times[at - 1] : first;
    if (!(Number.isFinite(time) && time >= previous))
      throw new RequestError(
        `The output times must be finite and ascend from ${first}, but ${time} follows ${previous}.`,
      );
    if (time > end + timeRounding(end))
      throw new RequestError(`The Hamiltonian is known up to t = ${end} only, not at t = ${time}.`);
  });
}

/** The exact state at each of `times`, measured. `green` lists products as indices [i, σ, j, τ, …]. */
export async function* exactSeries(
  schedule: Schedule,
  start: ExactStart,
  times: readonly number[],
  green: readonly (readonly number[])[],
  task: Task,
  { imaginary = false }: { readonly imaginary?: boolean | undefined } = {},
): AsyncGenerator<ExactSnapshot> {
  const model = schedule.at(0);
  const given: Partial<ExactState> = "ground" in start ? {} : start;
  let time = given.time ?? 0;
  requireSameSpace("ground" in start ? start.ground : start.state, model, ["the initial state", "the Hamiltonian"]);
  requireTimes(times, time, schedule.end);
  for (const indices of green) requireIndices(model.twoS, indices);
  requireEvolvable(model, schedule.constant);
  const { state, energy: groundEnergy } =
    "ground" in start ? await groundState(start.ground, task) : { state: start.state, energy: undefined };
  requireState(state);

  const hamiltonian = new DrivenHamiltonian(model, task.threads);
  /** The position in `times` of the state in memory, while a consumer holds its snapshot. */
  let offered: number | undefined;
  try {
    const { basis, team } = hamiltonian;
    const order = publicOrder(basis);
    const [vector, product] = [hamiltonian.newVector(), hamiltonian.newVector()];
    const parts = halves(vector, basis.dimension);
    fromPublicState(state, order, vector);
    const norm = Math.sqrt(team.dot(vector, vector));
    if (!(norm > 0 && norm < Infinity)) throw new RequestError(`The initial state has the norm ${norm}.`);
    const normalise = (size: number) => Math.abs(size - 1) > UNIT_NORM && team.combine(0, vector, 1 / size, vector);
    normalise(norm);

    let done = 0;
    const breathe = () => task.advance({ stage: "exact evolution", step: done, total: times.length });
    const propagator = new Propagator(hamiltonian, imaginary, breathe);
    const magnus = schedule.constant
      ? undefined
      : new Magnus(schedule, hamiltonian, propagator, given.step ?? FIRST_STEP);
    for (const [at, t] of times.entries()) {
      const target = Math.min(t, schedule.end);
      if (magnus) {
        while (time < target) time = await magnus.advance(vector, time, target);
        hamiltonian.use(hamiltonian.couplingsOf(schedule.at(target)));
      } else await propagator.apply(vector, t - time);
      time = t;
      normalise(Math.sqrt(team.dot(vector, vector)));

      const mean = hamiltonian.multiply(1, vector, 0, product);
      const variance = team.combine(-mean, vector, 1, product);
      const values: Snapshot["green"][number][] = [];
      for (const indices of green) {
        values.push({ value: expectation(basis, parts, [term(indices, 1)]), error: 0 });
        await breathe();
      }
      done++;
      await breathe();
      const save = (): ExactState => {
        if (offered !== at) throw new RequestError(`The state at t = ${t} is gone: the series has moved on.`);
        return { state: toPublicState(model, order, parts), time: t, step: magnus?.step };
      };
      offered = at;
      yield { t, energy: { mean, error: 0 }, variance, green: values, groundEnergy, save };
      offered = undefined;
    }
  } finally {
    offered = undefined;
    await hamiltonian.close();
  }
}
