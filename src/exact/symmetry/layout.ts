import { range, sortingSign, sum } from "../../arrays.js";
import { multiply, scale, unitPhase } from "../../complex.js";
import { modeOf, type NormalTerm, sigmaOf, siteOf } from "../../lattice/normal-order.js";
import { type LatticeSpace, localSpinCount, spaceKind, spinStates, twoM } from "../../lattice/space.js";
import { type Unit, unitsOfSite, type UnitTerm, unitTermsFor } from "../units.js";
import type { Translations } from "./translations.js";

/** Whether a unit is mostly at its highest digit in this sector. */
function isMostlyFull({ twoS, sector: { electrons = 0, twoSz = 0 } }: LatticeSpace): (unit: Unit) => boolean {
  const spins = localSpinCount({ twoS });
  return ({ sigma }) =>
    sigma === undefined ? twoSz < 0 : electrons + (spins > 0 ? 0 : twoM(0, sigma) * twoSz) > twoS.length - spins;
}

/**
 * The units of a lattice cell by cell, and the symmetry group that permutes them. Element t is translation t, and
 * element cells + t is that with spin inversion.
 *
 * A unit's digit counts excitations above a vacuum: flips of a saturated magnet, electrons, or holes in a full band.
 * Twists are gauged away, so that translations need no phases.
 */
export class Layout {
  readonly units: Unit[];
  /** The number of elements. */
  readonly order: number;
  readonly perCell: number;
  readonly cellOf: Int32Array;
  /** For each unit, the most excitations that it holds. */
  readonly capacity: Uint8Array;
  /** For each unit, whether its vacuum is its highest digit. */
  readonly reversed: boolean[];
  readonly unitTerm: (term: NormalTerm) => UnitTerm;
  /** A unit's position within its cell, and further on the same after spin inversion. */
  private readonly places: Int32Array;
  private readonly angles: number[];
  private readonly twistsSpins: boolean;

  constructor(
    readonly space: LatticeSpace,
    readonly translations: Translations,
    readonly inverts = false,
    twist: readonly number[] = [],
  ) {
    this.units = translations.sites.flat().flatMap((site) => unitsOfSite(space.twoS, site));
    this.order = translations.cells * (inverts ? 2 : 1);
    this.perCell = this.units.length / translations.cells;
    this.cellOf = Int32Array.from(this.units, ({ site }) => translations.cellOf[site]);
    this.capacity = Uint8Array.from(this.units, ({ charges }) => charges.length - 1);
    this.reversed = this.units.map(isMostlyFull(space));
    this.unitTerm = unitTermsFor(this.units);
    const places = range(this.units.length).map((unit) => unit % this.perCell);
    const inverted = this.units.map(({ sigma }, unit) => places[unit] + (sigma === undefined ? 0 : 1 - 2 * sigma));
    this.places = Int32Array.from([...places, ...inverted]);
    this.angles = translations.spread(twist);
    this.twistsSpins = spaceKind(space) === "spin";
  }

  /** Turns a unit's digit into its number of excitations, and back. */
  excitations(unit: number, digit: number): number {
    return this.reversed[unit] ? this.capacity[unit] - digit : digit;
  }

  /** Where an element takes a unit. */
  image(element: number, unit: number): number {
    const { cells, table } = this.translations;
    const inverted = element >= cells;
    const cell = table[(inverted ? element - cells : element) * cells + this.cellOf[unit]];
    return cell * this.perCell + this.places[inverted ? unit + this.cellOf.length : unit];
  }

  /** g·term·g⁻¹ */
  imageOfTerm(element: number, term: NormalTerm): NormalTerm {
    const { cells } = this.translations;
    const moved = (mode: number) => {
      const [site, sigma] = [siteOf(mode), sigmaOf(mode)];
      const turned = element < cells ? sigma : spinStates(this.space.twoS[site]) - 1 - sigma;
      return modeOf(this.translations.image(element % cells, site), turned);
    };
    const [create, annihilate] = [term.create.map(moved), term.annihilate.map(moved)];
    const value = scale(term.value, sortingSign(create) * sortingSign(annihilate));
    return {
      create: create.sort((a, b) => a - b),
      annihilate: annihilate.sort((a, b) => a - b),
      value,
      origin: term.origin,
    };
  }

  /**
   * For each translation and its inverted twin, the phase of the sector's conjugate character, in units of π/cells.
   * Spin inversion and fermion signs add `cells` of them.
   */
  phases(momentum: readonly number[], spinInversion = 1): Int32Array {
    const { cells } = this.translations;
    const plain = this.translations.phases(momentum).map((phase) => 2 * phase);
    const inverted = plain.map((phase) => (phase + (spinInversion < 0 ? cells : 0)) % (2 * cells));
    return Int32Array.from(this.inverts ? [...plain, ...inverted] : plain);
  }

  /** The θ in c† = exp(iθ) d†, where d is periodic. A twist acts on electrons, or without any on lowered spins. */
  gaugeAngle(site: number, sigma: number): number {
    return this.angles[site] * (this.twistsSpins ? sigma : Number(this.space.twoS[site] === 0));
  }

  /** The term in the periodic gauge, or with direction −1 back in the model's. */
  gauged(term: NormalTerm, direction = 1): NormalTerm {
    const total = (modes: readonly number[]) => sum(modes.map((mode) => this.gaugeAngle(siteOf(mode), sigmaOf(mode))));
    const angle = direction * (total(term.create) - total(term.annihilate));
    return angle === 0 ? term : { ...term, value: multiply(term.value, unitPhase(angle)) };
  }
}
