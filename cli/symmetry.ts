/** The options that name a symmetry sector. */
import type { SupercellShape, SymmetrySector } from "../src/exact/symmetry/options.js";
import { type Command, numberArgument } from "./command.js";

const numberList = (text: string): number[] => text.split(",").map(numberArgument);

/** 4x3, or 3,1/-1,3 */
const supercellArgument = (text: string): SupercellShape =>
  /[,/]/.test(text) ? text.split("/").map(numberList) : text.split("x").map(numberArgument);

export const withSymmetryOptions = (command: Command): Command =>
  command
    .option("--momentum <K>", "exact: only states with k = 2πK/L; one integer for each axis, such as 2,0", numberList)
    .option("--spin-inversion <sign>", "exact: only states that are even (1) or odd (-1) under it", numberArgument)
    .option(
      "--supercell <shape>",
      "for --momentum: lengths such as 4x3, or vectors such as 3,1/-1,3",
      supercellArgument,
    )
    .option("--site-order <sites>", "for --momentum: the sites cell by cell, such as 0,1,3,2", numberList)
    .option("--twist <degrees>", "for --momentum: the boundary phase of each axis", numberList);

export function symmetryRows({ momentum, supercell, twist, spinInversion }: SymmetrySector = {}): string[][] {
  const isTilted = supercell?.some((vector, i) => vector.some((value, j) => (i === j ? value < 0 : value !== 0)));
  return [
    ["momentum", momentum?.join()],
    ["supercell", isTilted ? supercell?.join("/") : supercell?.map((vector, axis) => vector[axis]).join("x")],
    ["twist", twist?.some((degrees) => degrees !== 0) ? twist.join() : undefined],
    ["spin inversion", spinInversion?.toString()],
  ].filter((row): row is string[] => row[1] !== undefined);
}
