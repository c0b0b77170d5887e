// The Bethe-ansatz ground state of the Hubbard chain with t = 1 (Lieb and Wu), as one integral equation for ρ(k).
const POINTS = 48;
const TERMS = 60;

/** (1/2π) ∫ exp(iωx)/(1 + exp(U|ω|/2)) dω, as an alternating series whose last three partial sums are averaged. */
function kernel(x, U) {
  let total = 0;
  for (let n = 1; n <= TERMS; n++) {
    const share = n === TERMS ? 0.25 : n === TERMS - 1 ? 0.75 : 1;
    total += ((n % 2 ? share : -share) * n * U) / 2 / (x * x + ((n * U) / 2) ** 2);
  }
  return total / Math.PI;
}

/** The density and the energy per site when the momenta fill −Q…Q. */
function filled(Q, U) {
  const step = (2 * Q) / POINTS;
  const momenta = Array.from({ length: POINTS }, (_, i) => -Q + (i + 0.5) * step);
  const matrix = momenta.map((k) => momenta.map((q) => step * Math.cos(k) * kernel(Math.sin(k) - Math.sin(q), U)));
  let rho = momenta.map(() => 0);
  for (let round = 0; round < 30; round++)
    rho = matrix.map((row) => row.reduce((total, value, j) => total + value * rho[j], 0.5 / Math.PI));
  const integral = (f) => step * momenta.reduce((total, k, i) => total + f(k) * rho[i], 0);
  return { density: integral(() => 1), energy: integral((k) => -2 * Math.cos(k)) };
}

/** The metal with the Fermi point Q < π: μ = ∂e/∂n, and the double occupancy is ∂e/∂U at fixed density. */
export function liebWu(Q, U) {
  const h = 1e-4;
  const [here, wider, stronger] = [filled(Q, U), filled(Q + h, U), filled(Q, U + h)];
  const mu = (wider.energy - here.energy) / (wider.density - here.density);
  const doubleOccupancy = (stronger.energy - here.energy - mu * (stronger.density - here.density)) / h;
  return { ...here, mu, doubleOccupancy };
}

/** The Mott insulator at half filling. */
export function liebWuInsulator(U) {
  const [weaker, stronger] = [U - 1e-4, U + 1e-4].map((value) => filled(Math.PI, value).energy);
  return { density: 1, energy: (weaker + stronger) / 2, mu: U / 2, doubleOccupancy: (stronger - weaker) / 2e-4 };
}
