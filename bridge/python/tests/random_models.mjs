// For each [twoS, sector, complex] on standard input: a model with random one- and two-body terms of every kind that
// its sector allows, with its spectrum and ground state from the exact solver.
import { readFileSync } from "node:fs";
import { basisStates, diagonalize, ModelBuilder } from "../../../dist/index.js";
import { dimension } from "../../../dist/src/lattice/space.js";
import { adjoint } from "../../../dist/src/lattice/terms.js";

let seed = 1;
const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
const below = (count) => Math.floor(random() * count);

function randomModel(twoS, sector, complex) {
  const builder = new ModelBuilder(twoS, sector);
  const mode = (site) => [site, below(Math.max(twoS[site], 1) + 1)];
  const pair = () => {
    const [i, j] = [below(twoS.length), below(twoS.length)];
    return [...mode(i), ...mode(twoS[i] || twoS[j] ? i : j)];
  };
  for (let count = 0; count < 60;) {
    const indices = count % 3 ? [...pair(), ...pair()] : pair();
    const lowered = indices[1] - indices[3] + (indices[5] ?? 0) - (indices[7] ?? 0);
    if (sector.twoSz !== undefined && lowered !== 0) continue;
    const term = { indices, value: [random() - 0.5, complex ? random() - 0.5 : 0] };
    for (const { indices, value } of [term, adjoint(term)]) builder.term(indices, value);
    count++;
  }
  return builder.build();
}

const results = [];
for (const description of JSON.parse(readFileSync(0, "utf8"))) {
  const model = randomModel(...description);
  const { states } = await diagonalize(model, { states: dimension(model), vectors: true, threads: 1 });
  results.push({ model, energies: states.map(({ energy }) => energy), ground: [...basisStates(states[0].vector)] });
}
console.log(JSON.stringify(results, (_, value) => (ArrayBuffer.isView(value) ? [...value] : value)));
