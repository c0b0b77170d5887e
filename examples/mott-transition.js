// The Mott transition of the half-filled Hubbard model on the Bethe lattice, whose band runs from −2 to 2.
import { dmft } from "qmcbridge";

const weights = [];
console.log("U     Z       ⟨n↑n↓⟩  A(0)");
for (const U of [0, 2, 4, 5, 6, 7, 8]) {
  const { quasiparticleWeight, doubleOccupancy, real } = await dmft({
    lattice: "bethe",
    U,
    frequencies: [0],
    threads: 1,
  });
  weights.push(quasiparticleWeight);
  const columns = [quasiparticleWeight, doubleOccupancy, -real.green.data[1] / Math.PI];
  console.log(U.toFixed(1), ...columns.map((value) => ` ${value.toFixed(4)}`));
}
// Bulla (1999) finds the end of the metal at U = 5.88 by the numerical renormalisation group.
const isNear = weights[3] > 0.05 && weights[5] < 0.005;
console.log(isNear ? "The metal ends between U = 5 and 7, so the two methods agree." : "The transition is elsewhere.");
