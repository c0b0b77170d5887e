import { blockDots, blockMix } from "./block";
import { gramRows, packColumns } from "./dense";
import { multiplyDeterminants } from "./determinants";
import { multiplyNormal, packPlanes, updateColumns } from "./hermitian";
import { multiplyPanel } from "./product";
import { runSparse } from "./sparse";
import { combine, dot, randomize } from "./vector";

// Job kinds and layout: as in ../team.ts.
const PRODUCT: u32 = 0;
const DOT: u32 = 1;
const COMBINE: u32 = 2;
const PACK: u32 = 4;
const GRAM: u32 = 5;
const PACK_PLANES: u32 = 6;
const UPDATE_COLUMNS: u32 = 7;
const MULTIPLY_NORMAL: u32 = 8;
const BLOCK_DOTS: u32 = 9;
const FIRST_SPARSE: u32 = 11;
const DETERMINANTS: u32 = 16;

/** Does one task of a job, and returns that task's share of the job's sum. */
export function runTask(job: usize, task: u32, scratch: usize): f64 {
  const a = load<f64>(job, 0);
  const b = load<f64>(job, 8);
  const kind = load<u32>(job, 16);
  const x = <usize>load<u32>(job, 20);
  const y = <usize>load<u32>(job, 24);
  if (kind == PRODUCT) return multiplyPanel(<usize>load<u32>(job, 28), task, a, x, b, y, scratch);

  if (kind == DETERMINANTS) {
    multiplyDeterminants(<usize>load<u32>(job, 28), task, x, y, scratch);
    return 0;
  }
  if (kind >= FIRST_SPARSE) return runSparse(kind - FIRST_SPARSE, x, task, a, scratch);

  if (kind == PACK || kind == GRAM) {
    const rowBytes = (<usize>load<u32>(job, 28)) << 3;
    if (kind == PACK) packColumns(x, <usize>a, rowBytes, task, y);
    else gramRows(x, <usize>a, rowBytes, task, y);
    return 0;
  }

  if (kind >= PACK_PLANES) {
    if (kind == PACK_PLANES) packPlanes(x, task, a);
    else if (kind == UPDATE_COLUMNS) updateColumns(x, task, a, scratch);
    else if (kind == MULTIPLY_NORMAL) multiplyNormal(x, task, scratch);
    else if (kind == BLOCK_DOTS) blockDots(x, task);
    else blockMix(x, task, scratch);
    return 0;
  }

  const chunk = load<u32>(job, 32);
  const first = task * chunk;
  const length = min(chunk, load<u32>(job, 28) - first);
  const offset = (<usize>first) << 3;
  if (kind == DOT) return dot(x + offset, y + offset, length);
  if (kind == COMBINE) return combine(a, x + offset, b, y + offset, length);
  randomize(((<u64>a) << 32) + <u64>b, load<u32>(job, 36) + first, y + offset, length);
  return dot(y + offset, y + offset, length);
}
