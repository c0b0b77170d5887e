/** QMeCha's printed quantities, in its own conventions, from the averages of our walker. */
import { DEBYE, QUADRUPOLE_UNIT } from "../../converters/qmecha/results.js";
import type { Molecule } from "../../src/molecule/model.js";
import { Component } from "../../src/montecarlo/molecule/molecule-walker.js";
import { dipoleOf, secondMoments, traceless } from "../../src/montecarlo/molecule/moments.js";

export const qmechaQuantities = (molecule: Molecule) => ({
  kinetic: (averages: Float64Array) => [averages[2 * Component.kinetic]],
  potential: (averages: Float64Array) => [
    (["electronElectron", "electronNucleus", "nonLocal", "external"] as const).reduce(
      (total, part) => total + averages[2 * Component[part]],
      0,
    ),
  ],
  dipole: (averages: Float64Array) => dipoleOf(averages, molecule).map((part) => DEBYE * part),
  quadrupole: (averages: Float64Array) => {
    const [moving, fixed] = secondMoments(averages, molecule);
    return traceless(fixed).map((part, at) => QUADRUPOLE_UNIT * (part + moving[at]));
  },
});
