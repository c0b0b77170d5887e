/** Configurations that a user supplies, as JSON, as the same object in code, or as a tensor. */
import { InputError, type Position } from "../src/errors.js";
import { type LatticeSpace, particleCount } from "../src/lattice/space.js";
import { elementCount, type Tensor } from "../src/linalg/tensor.js";
import { particleTotal } from "../src/molecule/model.js";
import type { WalkerSpace } from "../src/montecarlo/systems.js";
import { quote, type TextFile } from "./text/text-file.js";

/** Occupations such as "0110", with site 0 first. */
export interface LatticeWalkers {
  readonly up: readonly string[];
  readonly down: readonly string[];
}

/** [x, y, z] in bohr for each particle of each walker: up electrons, down electrons, positrons, drudons. */
export interface SpatialWalkers {
  readonly positions: readonly (readonly (readonly number[])[])[];
}

export interface Points {
  /** `count` configurations, back to back. */
  readonly configurations: Float64Array;
  readonly count: number;
}

export function parseJson(file: TextFile): unknown {
  const text = file.lines.map((line) => line.text).join("\n");
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as SyntaxError;
    const offset = Number(/position (\d+)/.exec(message)?.[1] ?? NaN);
    const line = offset >= 0 ? text.slice(0, offset).split("\n").length : undefined;
    throw new InputError({ file: file.file, line }, "JSON", `a syntax error (${quote(message)})`);
  }
}

const shown = (value: unknown) => (value === undefined ? "nothing" : quote(JSON.stringify(value).replaceAll('"', "")));

function listUnder(walkers: unknown, key: string, at: Position): unknown[] {
  const list = walkers instanceof Object ? (walkers as Record<string, unknown>)[key] : undefined;
  if (!Array.isArray(list)) throw new InputError(at, `a list under "${key}"`, shown(list));
  return list;
}

/** Each as its occupied orbitals, in ascending order. @param first The number of the first walker, for messages. */
function occupiedOrbitals(occupations: ArrayLike<number>, at: Position, space: LatticeSpace, first = 0): Points {
  const { twoS, sector } = space;
  const [sites, particles] = [twoS.length, particleCount(space)];
  const count = occupations.length / (2 * sites);
  const configurations = new Float64Array(count * particles);
  const refuse = (walker: number, expected: string, found: number) =>
    new InputError(at, `${expected} in walker ${first + walker}`, String(found));
  for (let walker = 0, start = 0; walker < count; walker++, start += 2 * sites) {
    let found = 0;
    let twoSz = 0;
    for (let orbital = 0; orbital < 2 * sites; orbital++) {
      const occupation = occupations[start + orbital];
      if (occupation === 0) continue;
      if (occupation !== 1) throw refuse(walker, "occupations 0 and 1", occupation);
      configurations[walker * particles + found++] = orbital;
      twoSz += orbital < sites ? 1 : -1;
    }
    if (found !== particles) throw refuse(walker, `${particles} particles`, found);
    if (twoSz !== (sector.twoSz ?? twoSz)) throw refuse(walker, `2Sz = ${sector.twoSz ?? ""}`, twoSz);
    for (let site = 0; site < sites; site++) {
      const held = occupations[start + site] + occupations[start + sites + site];
      if (twoS[site] > 0 && held !== 1) throw refuse(walker, `one particle on the local spin ${site}`, held);
    }
  }
  return { configurations, count };
}

export function latticePoints(walkers: unknown, at: Position, space: LatticeSpace): Points {
  const sites = space.twoS.length;
  const [up, down] = ["up", "down"].map((key) => listUnder(walkers, key, at));
  if (up.length !== down.length)
    throw new InputError(at, `${up.length} "down" strings, as many as "up"`, String(down.length));
  const texts = up.flatMap((first, walker) =>
    [first, down[walker]].map((text) => {
      if (typeof text === "string" && text.length === sites && !/[^01]/.test(text)) return text;
      throw new InputError(at, `a string of ${sites} digits 0 and 1 in walker ${walker}`, shown(text));
    }),
  );
  return occupiedOrbitals(Uint8Array.from(texts.join(""), Number), at, space);
}

/** A copy, so the tensor's memory may be used again at once. */
export function tensorPoints({ shape, data, complex }: Tensor, at: Position, system: WalkerSpace, first = 0): Points {
  const each = system.kind === "lattice" ? [2, system.model.twoS.length] : [particleTotal(system.molecule), 3];
  if (complex || shape.slice(1).join() !== each.join()) {
    const expected = `real ${system.kind === "lattice" ? "occupations" : "positions"} of the shape [walkers, ${each.join(", ")}]`;
    throw new InputError(at, expected, `${complex ? "complex numbers of " : ""}the shape [${shape.join(", ")}]`);
  }
  if (data.length !== elementCount(shape))
    throw new InputError(at, `${elementCount(shape)} numbers`, String(data.length));
  if (system.kind === "lattice") return occupiedOrbitals(data, at, system.model, first);
  for (let k = 0; k < data.length; k++) {
    if (!Number.isFinite(data[k]))
      throw new InputError(
        at,
        `finite positions in walker ${first + Math.floor(k / elementCount(each))}`,
        String(data[k]),
      );
  }
  return { configurations: Float64Array.from(data), count: shape[0] };
}

export function spatialPoints(walkers: unknown, at: Position, particles: number): Points {
  const list = listUnder(walkers, "positions", at);
  const configurations = new Float64Array(3 * particles * list.length);
  list.forEach((places, walker) => {
    if (!Array.isArray(places) || places.length !== particles) {
      throw new InputError(
        at,
        `${particles} particles in walker ${walker}`,
        Array.isArray(places) ? String(places.length) : shown(places),
      );
    }
    places.forEach((place: unknown, particle) => {
      if (!Array.isArray(place) || place.length !== 3 || !place.every(Number.isFinite)) {
        throw new InputError(at, `[x, y, z] for particle ${particle} of walker ${walker}`, shown(place));
      }
      configurations.set(place as number[], 3 * (walker * particles + particle));
    });
  });
  return { configurations, count: list.length };
}
