/** xoshiro128** (Blackman and Vigna). Its whole state is four words, so a stream can be saved and resumed. */
export class Random {
  constructor(readonly state: Uint32Array) {}

  /** Independent streams for different (seed, stream) pairs. */
  static seeded(seed: number, stream = 0): Random {
    const mask = (1n << 64n) - 1n;
    let counter = (BigInt(seed) << 32n) + BigInt(stream);
    const splitMix = () => {
      let z = (counter = (counter + 0x9e3779b97f4a7c15n) & mask);
      z = ((z ^ (z >> 30n)) * 0xbf58476d1ce4e5b9n) & mask;
      z = ((z ^ (z >> 27n)) * 0x94d049bb133111ebn) & mask;
      return z ^ (z >> 31n);
    };
    return new Random(new Uint32Array(BigUint64Array.of(splitMix(), splitMix()).buffer));
  }

  /** In (0, 1). Short enough to be inlined, where a call would have to allocate its result. */
  uniform(): number {
    return ((this.next() >>> 0) + 0.5) / 4294967296;
  }

  private next(): number {
    const s = this.state;
    const scaled = Math.imul(s[1], 5);
    const result = Math.imul((scaled << 7) | (scaled >>> 25), 9);
    const shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = (s[3] << 11) | (s[3] >>> 21);
    return result;
  }

  /** An integer from 0 to `count` − 1. */
  below(count: number): number {
    return ((((this.next() >>> 0) + 0.5) / 4294967296) * count) | 0;
  }

  /** Fills the array with standard normal numbers, by Marsaglia's polar method. */
  normals(out: Float64Array): void {
    for (let at = 0; at < out.length;) {
      const x = this.symmetric();
      const y = this.symmetric();
      const square = x * x + y * y;
      if (square >= 1) continue;
      const scale = Math.sqrt((-2 * Math.log(square)) / square);
      out[at++] = scale * x;
      if (at < out.length) out[at++] = scale * y;
    }
  }

  /** In (−1, 1). */
  symmetric(): number {
    return 2 * this.uniform() - 1;
  }
}
