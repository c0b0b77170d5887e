// Arrays to Python and back. The cases take turns, so that a busy machine slows them alike.
import { join } from "node:path";
import { python as pythonia } from "pythonia";
import { startPython } from "../dist/index.js";
import { describeMachine, folderWith, median } from "./support.js";

const SOURCE = `
import numpy as np
def echo(x): return x
def echo_list(x): return np.asarray(x).tolist()
`;
const file = join(folderWith({ "echo.py": SOURCE }), "echo.py");

/** Median milliseconds of each case. A case is its work, and how often it runs in each round. */
async function race(rounds, cases) {
  const times = cases.map(() => []);
  for (let round = -1; round < rounds; round++)
    for (const [at, [work, repeats]] of cases.entries())
      for (let repeat = 0; repeat < repeats; repeat++) {
        const start = performance.now();
        await work();
        if (round >= 0) times[at].push(performance.now() - start);
      }
  return times.map(median);
}

const tensorOf = (length) => ({ shape: [length], data: new Float64Array(length).map(Math.random) });
const ms = (time) => `${time.toFixed(1)} ms`;
const us = (time) => `${(time * 1000).toFixed(0)} µs`;

describeMachine();
const started = performance.now();
const python = await startPython();
console.log(`Start: ${ms(performance.now() - started)}`);
const echo = python.function(`${file}:echo`);
const alone = await pythonia(file);
// Otherwise pythonia also sends the repr of each result.
pythonia.setFastMode(true);

{
  const tensor = tensorOf(1e6);
  const viaPythonia = async () => Float64Array.from(await (await alone.echo_list(Array.from(tensor.data))).valueOf());
  const [ours, theirs] = await race(5, [
    [() => echo(tensor), 20],
    [viaPythonia, 1],
  ]);
  console.log(`8 MB: ${ms(ours)}; pythonia alone ${ms(theirs)}, ${(theirs / ours).toFixed(0)}× as long`);
}
{
  const tensor = tensorOf(8e6);
  const used = tensor.data.slice();
  const [ours, copy, fresh] = await race(11, [
    [() => echo(tensor), 1],
    [() => used.set(tensor.data), 1],
    [() => tensor.data.slice(), 1],
  ]);
  const ratio = (time) => `${(ours / time).toFixed(1)}× a copy`;
  console.log(
    `64 MB: ${ms(ours)}; ${ratio(copy)} into used memory (${ms(copy)}), ${ratio(fresh)} into new (${ms(fresh)})`,
  );
}
{
  const tensor = tensorOf(16);
  const [number, array, theirs] = await race(20, [
    [() => echo(1.5), 200],
    [() => echo(tensor), 200],
    [() => alone.echo(1.5), 200],
  ]);
  console.log(`A number: ${us(number)}; an array of 16: ${us(array)}; a number by pythonia alone: ${us(theirs)}`);
}
await python.close();
pythonia.exit();
