import { type Complex, scale } from "../complex.js";
import { RequestError, requireInteger, requireList, requireObject } from "../errors.js";
import { checkedHamiltonian, type LatticeModel, modelOf, requireSites } from "./model.js";
import type { LatticeSpace, Sector } from "./space.js";
import { mapVector } from "./supercell.js";
import * as operators from "./terms.js";
import type { Matrix3, Term, Vector3 } from "./terms.js";

function real(name: string, value: number): number {
  if (typeof value === "number") return value;
  throw new RequestError(`${name} must be a number, not ${JSON.stringify(value)}.`);
}

function complex(name: string, value: number | Complex): Complex {
  if (typeof value === "number") return [value, 0];
  const [re, im] = requireList(`${name}, unless it is a number,`, value, 2);
  return [real(name, re), real(name, im)];
}

function vector(name: string, value: Vector3): Vector3 {
  const parts = requireList(name, value, 3);
  return mapVector((axis) => real(`Each element of ${name}`, parts[axis]));
}

function tensor(name: string, value: number | Matrix3): Matrix3 {
  if (typeof value === "number") return operators.isotropic(value);
  const [x, y, z] = requireList(`${name}, unless it is a number,`, value, 3).map((row, axis) =>
    vector(`${name}[${axis}]`, row),
  );
  return [x, y, z];
}

/** Builds a lattice model term by term. Each method adds to the Hamiltonian and returns the builder. */
export class ModelBuilder {
  private readonly space: LatticeSpace;
  private readonly terms: Term[] = [];

  /** @param twoS For each site: 0 if it is itinerant, else twice its local spin. */
  constructor(twoS: ArrayLike<number>, sector: Sector = {}) {
    this.space = { twoS: requireSites(twoS), sector: { ...requireObject("The sector", sector) } };
  }

  /** −t Σσ c†(i,σ) c(j,σ) + h.c. */
  hopping(i: number, j: number, t: number | Complex): this {
    return this.add(operators.hopping(this.itinerant(i), this.itinerant(j), scale(complex("t", t), -1)));
  }

  /** ε n(i) */
  potential(i: number, epsilon: number): this {
    return this.add(operators.scaled(operators.density(this.itinerant(i)), real("epsilon", epsilon)));
  }

  /** U n(i,↑) n(i,↓) */
  hubbard(i: number, U: number): this {
    return this.add(operators.scaled(operators.doublon(this.itinerant(i)), real("U", U)));
  }

  /** V n(i) n(j) */
  coulomb(i: number, j: number, V: number): this {
    const [left, right] = [i, j].map((site) => operators.density(this.itinerant(site)));
    return this.add(operators.scaled(operators.product(left, right), real("V", V)));
  }

  /** J S(i)·S(j), or Σαβ J[α][β] Sα(i) Sβ(j). Itinerant sites take part with their electrons' spin. */
  spinCoupling(i: number, j: number, J: number | Matrix3): this {
    return this.add(operators.spinCoupling(this.space.twoS, this.site(i), this.site(j), tensor("J", J)));
  }

  /** −h·S(i) */
  field(i: number, h: Vector3): this {
    return this.add(operators.zeeman(this.space.twoS, this.site(i), vector("h", h)));
  }

  /** value · c†(i,σ) c(j,τ), or times a second such pair. Its conjugate is not added. */
  term(indices: readonly number[], value: number | Complex): this {
    return this.add([{ indices: [...requireList("indices", indices)], value: complex("value", value) }]);
  }

  /** Refuses a Hamiltonian that is not Hermitian or does not conserve the sector. */
  build(): LatticeModel {
    return modelOf(this.space, checkedHamiltonian(this.space, this.terms));
  }

  private add(terms: readonly Term[]): this {
    for (const added of terms) this.terms.push(added);
    return this;
  }

  private site(i: number): number {
    return requireInteger("A site", i, 0, this.space.twoS.length - 1);
  }

  private itinerant(i: number): number {
    if (this.space.twoS[this.site(i)] > 0) throw new RequestError(`Site ${i} is a local spin, and has no charge.`);
    return i;
  }
}
