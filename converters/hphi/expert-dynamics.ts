import { combination, constantSchedule, type Schedule } from "../../src/dynamics/schedule.js";
import { InputError, UnsupportedInput } from "../../src/errors.js";
import { type LatticeModel, modelRows } from "../../src/lattice/model.js";
import type { Term } from "../../src/lattice/terms.js";
import type { ExpertReader } from "../expert/expert-reader.js";
import type { Dynamics, LatticeRun } from "../lattice-run.js";
import { DRIVE_KEYWORDS } from "./conventions.js";
import { type Block, DriveTable, parseDriveTable, type TableKeyword } from "./drive-table.js";

const TABLE_KEYWORDS: readonly TableKeyword[] = ["TEOneBody", "TETwoBody"];

const isHopping = ({ indices }: Term) => indices.length === 4 && indices[0] !== indices[2];

function readTables(reader: ExpertReader, { model, warnings }: LatticeRun): Block[][] {
  const laser = reader.entry("Laser");
  if (laser) {
    const advice = "Its waveforms are not implemented: give the hopping as a TEOneBody table, or use Standard mode.";
    throw new UnsupportedInput(laser.at, "a drive in TEOneBody or TETwoBody", "a Laser file", advice);
  }
  return TABLE_KEYWORDS.filter((keyword) => reader.entry(keyword)).map((keyword) =>
    parseDriveTable(reader.text(keyword), keyword, model, warnings),
  );
}

function tabulatedSchedule(run: LatticeRun, read: readonly Block[][], anyStart = false): Schedule {
  const { model, warnings } = run;
  for (const [{ at, time }] of read) {
    if (time !== 0 && !anyStart)
      throw new InputError(at, "the first time to be 0", String(time), "The evolution starts at 0: shift the times.");
  }
  const tables = read.map((blocks) => new DriveTable(blocks, model, warnings));
  if (tables.length > 1) warnings.add(run, "TEOneBody and TETwoBody are both added here. HΦ cannot use them together.");
  const fixed = modelRows(model);
  return {
    at: (time) =>
      combination(
        model,
        [fixed, ...tables.map((table) => table.termsAt(time))].map((terms) => [1, terms]),
      ),
    constant: tables.every(({ constant }) => constant),
    end: Math.min(...tables.map(({ end }) => end)),
    kinks: [...new Set(tables.flatMap(({ kinks }) => kinks))].sort((a, b) => a - b),
  };
}

function modelBefore({ model, warnings }: LatticeRun, read: readonly Block[][]): LatticeModel {
  for (const [{ at, terms }] of read) {
    // A laser's table holds the static hopping too, times a phase that cannot be told from it.
    if (terms.some(isHopping)) {
      const advice =
        "It may or may not belong to the Hamiltonian before time 0. Name an input without drives as the initial one.";
      throw new InputError(at, "a drive from which the initial Hamiltonian follows", "hopping at time 0", advice);
    }
    if (terms.length > 0)
      warnings.add(
        at,
        "the terms at time 0 are taken as a quench: the initial state is the ground state without them.",
      );
  }
  return model;
}

function sharedTimes([first, ...others]: readonly Block[][]): number[] {
  const stray = others.flatMap((blocks) => blocks.filter(({ time }, step) => time !== (first.at(step)?.time ?? time)));
  if (stray.length > 0) throw new InputError(stray[0].at, "the times of TEOneBody", `the time ${stray[0].time}`);
  return first.slice(0, others.at(0)?.length).map(({ time }) => time);
}

/** The tables are read only when they are needed, so that a fault in one stops nothing else. */
export function expertDynamics(reader: ExpertReader, run: LatticeRun): Dynamics | undefined {
  const named = DRIVE_KEYWORDS.filter((keyword) => reader.entry(keyword));
  if (named.length === 0) return undefined;
  if (run.drives.length === 0) {
    const schedule = () => {
      run.warnings.add(run, `CalcType is not 4, so the drive in ${named.join(" and ")} has no effect, here or in HΦ.`);
      return constantSchedule(run.model);
    };
    return { schedule, before: () => run.model, times: () => [] };
  }
  let read: Block[][] | undefined;
  const tables = () => (read ??= readTables(reader, run));
  return {
    schedule: (options) => tabulatedSchedule(run, tables(), options?.anyStart),
    before: () => modelBefore(run, tables()),
    times: () => sharedTimes(tables()),
  };
}
