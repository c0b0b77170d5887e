/** Suggestions for mistyped words. */

/** An exchange of two neighbours counts as one edit. */
function editDistance(from: string, to: string): number {
  let [earlier, row] = [[0], Array.from({ length: to.length + 1 }, (_, length) => length)];
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const swapped = i > 0 && j > 0 && from[i] === to[j - 1] && from[i - 1] === to[j] ? earlier[j - 1] + 1 : Infinity;
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(from[i] !== to[j]), swapped));
    }
    [earlier, row] = [row, next];
  }
  return row[to.length];
}

const LONGEST_WORD = 40;

/** In any letter case. */
export function nearestWord(word: string, known: readonly string[]): { word: string; distance: number } {
  const distances = known.map((other) => editDistance(word.slice(0, LONGEST_WORD).toLowerCase(), other.toLowerCase()));
  const distance = Math.min(...distances);
  return { word: known[distances.indexOf(distance)], distance };
}

/** A sentence, or nothing if no known word is close. */
export function suggestion(word: unknown, known: readonly string[]): string {
  if (typeof word !== "string" || known.length === 0) return "";
  const nearest = nearestWord(word, known);
  return nearest.word !== word && nearest.distance <= Math.ceil(word.length / 3) ? `Did you mean ${nearest.word}?` : "";
}
