// Three flipped spins in the antiferromagnet on a cubic lattice of L³ sites. An argument sets another even L.
import { ModelBuilder, solveMagnons } from "qmcbridge";

const L = Number(process.argv[2] ?? 10);
const sites = L ** 3;
const cube = new ModelBuilder(Array(sites).fill(1), { twoSz: sites - 6 });
for (let site = 0; site < sites; site++) {
  for (const stride of [1, L, L * L]) {
    const atEnd = Math.floor(site / stride) % L === L - 1;
    cube.spinCoupling(site, site + (atEnd ? 1 - L : 1) * stride, 1);
  }
}
// The magnons condense at (π, π, π).
const corner = [L / 2, L / 2, L / 2];
const { dimension, states } = await solveMagnons(cube.build(), {
  supercell: [L, L, L],
  momentum: corner,
  structureFactors: [{ component: "+", q: corner }],
});
const [{ energy, structureFactors }] = states;
const interaction = energy - ((3 * sites) / 4 - 3 * 6);
console.log(`${sites} sites, dimension ${dimension}: E = ${energy.toFixed(10)}`);
console.log(`${structureFactors[0].static.toFixed(4)} of the 3 magnons are in the condensate.`);

// Each of the three pairs costs Γ/sites, with Γ = 6/(W − 1/2) and Watson's integral W of the cubic lattice.
const dilute = (3 * 6) / (1.5163860591 - 0.5) / sites;
const isNear = Math.abs(interaction / dilute - 1) < 2 / L;
console.log(`They repel by ${interaction.toFixed(5)}, against ${dilute.toFixed(5)} in the dilute limit.`);
console.log(isNear ? "The two agree up to terms of order 1/L." : "The two differ.");
