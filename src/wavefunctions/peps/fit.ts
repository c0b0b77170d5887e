/** The PEPS that suits a lattice model. */
import { RequestError, requireInteger } from "../../errors.js";
import { hamiltonianTerms, type LatticeModel } from "../../lattice/model.js";
import { siteOf } from "../../lattice/normal-order.js";
import { spaceKind } from "../../lattice/space.js";
import { type PepsSpec, siteCount } from "./spec.js";

/** Fully polarised electrons are spinless fermions. */
function patternsOf(model: LatticeModel): number[] {
  const { electrons = 0, twoSz = 0 } = model.sector;
  if (spaceKind(model) === "spin") return [1, 2];
  return electrons > 0 && Math.abs(twoSz) === electrons ? [0, twoSz > 0 ? 1 : 2] : [0, 1, 3, 2];
}

/** Refuses a Hamiltonian with a term that does not lie within one plaquette. */
export function requireNeighbours(spec: PepsSpec, model: LatticeModel): void {
  const { width, height } = spec;
  const place = (site: number) => [site % width, Math.floor(site / width)];
  const far = hamiltonianTerms(model).flatMap(({ create, annihilate }) => {
    const sites = [...create, ...annihilate].map(siteOf);
    const isFar = (i: number, j: number) => i < j && place(i).some((own, axis) => Math.abs(own - place(j)[axis]) > 1);
    return sites.flatMap((i) => sites.filter((j) => isFar(i, j)).map((j) => [i, j]));
  });
  const first = far.sort((a, b) => a[0] - b[0] || a[1] - b[1]).at(0);
  if (!first) return;
  const [i, j] = first.map((site) => `${site} at (${place(site).join(", ")})`);
  throw new RequestError(
    `The bond between the sites ${i} and ${j} does not fit the shape ${width}x${height}. A PEPS takes an open lattice with site = x + ${width}·y, and nearest or diagonal neighbours.`,
  );
}

/** @param shape Such as "4x3". */
export function pepsFor(model: LatticeModel, shape: string, bond: number): PepsSpec {
  const [width, height] = /^([1-9]\d*)[x×]([1-9]\d*)$/i.exec(shape)?.slice(1).map(Number) ?? [0, 0];
  if (width === 0) throw new RequestError(`The shape must be like 4x3, not ${JSON.stringify(shape)}.`);
  if (spaceKind(model) === "kondo") throw new RequestError("A PEPS holds spins or electrons, and this model has both.");
  const fermionic = spaceKind(model) === "hubbard";
  requireInteger(fermionic ? "The bond dimension of fermions" : "The bond dimension", bond, fermionic ? 2 : 1);
  const spec = {
    width,
    height,
    bond,
    patterns: patternsOf(model),
    fermionic,
    odd: fermionic && (model.sector.electrons ?? 0) % 2 === 1,
  };
  if (siteCount(spec) !== model.twoS.length)
    throw new RequestError(`The shape ${shape} has ${siteCount(spec)} sites, and the model has ${model.twoS.length}.`);
  requireNeighbours(spec, model);
  return spec;
}
