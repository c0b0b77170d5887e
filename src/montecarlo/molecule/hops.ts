/** Places that each particle can hop to, with their rates. */
export class Hops {
  /** By particle. */
  readonly totals: Float64Array;
  private readonly counts: Int32Array;
  /** The rate and the place of each hop. */
  private readonly entries: Float64Array;

  constructor(
    particles: number,
    private readonly mostEach: number,
  ) {
    this.totals = new Float64Array(particles);
    this.counts = new Int32Array(particles);
    this.entries = new Float64Array(4 * particles * mostEach);
  }

  clear(): void {
    for (let particle = 0; particle < this.counts.length; particle++) this.totals[particle] = this.counts[particle] = 0;
  }

  add(particle: number, rate: number, position: Float64Array): void {
    const at = 4 * (particle * this.mostEach + this.counts[particle]++);
    this.totals[particle] += this.entries[at] = rate;
    for (let axis = 0; axis < 3; axis++) this.entries[at + 1 + axis] = position[axis];
  }

  /** @param drawn From 0 up to the particle's total. */
  choose(particle: number, drawn: number, position: Float64Array): void {
    let at = 4 * particle * this.mostEach;
    for (let left = this.counts[particle]; left > 1 && drawn >= this.entries[at]; left--, at += 4)
      drawn -= this.entries[at];
    for (let axis = 0; axis < 3; axis++) position[axis] = this.entries[at + 1 + axis];
  }
}
