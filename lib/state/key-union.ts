/** The keys that are in any of some sorted lists. */

export interface Union {
  readonly keys: string[];
  /** For each list, where each of its keys is among them. Undefined if it has them all. */
  readonly places: readonly (Int32Array | undefined)[];
}

export function unionOf(lists: readonly string[][]): Union {
  if (lists.length === 1) return { keys: lists[0], places: [undefined] };
  const half = lists.length >> 1;
  const sides = [unionOf(lists.slice(0, half)), unionOf(lists.slice(half))];
  const { keys, places } = unionOfTwo(sides[0].keys, sides[1].keys);
  return { keys, places: sides.flatMap((side, n) => side.places.map((own) => movedTo(own, places[n]))) };
}

function movedTo(places: Int32Array | undefined, moves: Int32Array | undefined): Int32Array | undefined {
  if (!places || !moves) return places ?? moves?.slice();
  for (let n = 0; n < places.length; n++) places[n] = moves[places[n]];
  return places;
}

function unionOfTwo(a: string[], b: string[]): Union {
  // A steady set of keys is common, and needs no copy.
  if (a === b || (a.length === b.length && a.every((key, n) => key === b[n])))
    return { keys: a, places: [undefined, undefined] };
  const [inA, inB] = [new Int32Array(a.length), new Int32Array(b.length)];
  const keys = new Array<string>(a.length + b.length);
  keys.length = weave(a, b, keys, inA, inB);
  return { keys, places: [inA, inB].map((own) => (own.length === keys.length ? undefined : own)) };
}

/** Fills the last three lists, and returns how many keys there are. */
function weave(a: readonly string[], b: readonly string[], keys: string[], inA: Int32Array, inB: Int32Array): number {
  let i = 0;
  let j = 0;
  let count = 0;
  for (; i < a.length && j < b.length; count++) {
    const left = a[i];
    const right = b[j];
    inA[i] = inB[j] = count;
    const isSame = left === right;
    const isLeft = isSame || left < right;
    keys[count] = isLeft ? left : right;
    if (isLeft) i++;
    if (isSame || !isLeft) j++;
  }
  for (; i < a.length; i++) {
    inA[i] = count;
    keys[count++] = a[i];
  }
  for (; j < b.length; j++) {
    inB[j] = count;
    keys[count++] = b[j];
  }
  return count;
}
