// AssemblyScript. Kernels take pointers and use no heap and no mutable globals, because threads share the memory.
export { axpy, combine, dot, rotate } from "./vector";
export { choleskySolve } from "./dense";
export { addComplex, dotComplex, reflectRows } from "./hermitian";
export { factorSkew, pfaffians, solveSkew } from "./skew";
export { pairAccept, pairDerivatives, pairRatio, pairRebuild } from "./pair-sum";
export { runTask } from "./tasks";

export function heapBase(): usize {
  return __heap_base;
}
export { invertComplex, invertReal, multiplyRows, replaceRow, replaceSkewRow } from "./inverses";
export { combineRows, replaceShare, weighFiveRows } from "./linear-factor";
export { evaluateFunctions, evaluateOrbitals } from "./orbitals";
export { rbmMove, rbmMultiply } from "./rbm";
export { contract, dotPlain, normalise, orthonormalise, scaleParts } from "./contract";
export { sameSpinRow } from "./determinants";
