/** The operator of a Standard-mode spectrum. Keywords are read at once, rows made later. */
import { range } from "../../src/arrays.js";
import { type Complex, multiply, unitPhase } from "../../src/complex.js";
import { dot3, mapVector } from "../../src/lattice/supercell.js";
import { density, scaled, spinComponents, type Term } from "../../src/lattice/terms.js";
import type { ExpertFile } from "../expert/expert-files.js";
import { formatRow, formatTable } from "../expert/table.js";
import type { Couplings } from "../standard/couplings.js";
import { AXES } from "../standard/geometry.js";
import { convertSz } from "./conventions.js";

const SPECTRA = { szsz: "szsz", "s+s-": "s+s-", density: "density", up: 0, down: 1 } as const;

export function excitationFile(couplings: Couplings): () => ExpertFile {
  const { keywords, geometry, twoS } = couplings;
  const type = keywords.choice("SpectrumType", SPECTRA) ?? "szsz";
  const q = mapVector((axis) => keywords.real(`SpectrumQ${AXES[axis]}`) ?? 0);
  const phase = (site: number): Complex => unitPhase(2 * Math.PI * dot3(q, geometry.position(site % geometry.sites)));
  if (typeof type === "number") {
    return () => {
      const rows = couplings.latticeSites().map((site) => formatRow([site, type, 0], phase(site)));
      return { keyword: "SingleExcitation", name: "single.def", content: formatTable("NSingle", rows) };
    };
  }
  const operator = (site: number): Term[] => {
    const [x, , z] = spinComponents(site, twoS[site]);
    if (type === "szsz") return scaled(z, convertSz(couplings.kind, 1));
    return type === "density"
      ? density(site)
      : scaled(
          x.filter(({ indices }) => indices[1] > indices[3]),
          2,
        );
  };
  return () => {
    const rows = range(twoS.length).flatMap((site) =>
      operator(site).map(({ indices, value }) => formatRow([...indices, 1], multiply(value, phase(site)))),
    );
    return { keyword: "PairExcitation", name: "pair.def", content: formatTable("NPair", rows) };
  };
}
