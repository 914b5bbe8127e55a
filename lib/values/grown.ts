/** A copy with room for `length` items at least. It at least doubles, so that growing by steps stays cheap. */
export function grown(list: Int32Array, length = 0): Int32Array {
  const longer = new Int32Array(Math.max(length, 2 * list.length));
  longer.set(list);
  return longer;
}
