/** Numbers the short texts that the scanner meets, so that each is made into a string only once. */

/** Each text is stored in so many bytes, and is followed by at least one zero. */
export const TEXT_BYTES: i32 = 48;
const TEXTS_MAX: i32 = 1 << 18;
const INDEX_BITS_MIN: i32 = 12;
const INDEX_BITS_MAX: i32 = 20;
/** 2^64 over the golden ratio, which spreads a word over the high bits of its product. */
const MIXER: u64 = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;

/** Below this lies the compiler's own data. */
const INDEX: i32 = 1 << 16;
export const TEXTS: i32 = INDEX + (4 << INDEX_BITS_MAX);
export const TEXTS_END: i32 = TEXTS + TEXT_BYTES * TEXTS_MAX;

export let textCount: i32 = 0;

/** The index grows with the texts, so that a few stay in the processor's cache. */
let indexBits: i32 = INDEX_BITS_MIN;

export function clearTexts(): void {
  textCount = 0;
  buildIndex(INDEX_BITS_MIN);
}

function buildIndex(bits: i32): void {
  indexBits = bits;
  memory.fill(INDEX, 0, 4 << bits);
  for (let at = TEXTS; at < TEXTS + TEXT_BYTES * textCount; at += TEXT_BYTES) {
    let length = 0;
    while (load<u8>(at + length) !== 0) length++;
    store<i32>(placeOf(at, length), at);
  }
}

/** The 16 bytes at `offset` in a text, with zeros past its end. */
function part(from: i32, length: i32, offset: i32): v128 {
  const places = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return v128.and(v128.load(from + offset), i8x16.lt_s(places, i8x16.splat(i8(length - offset))));
}

/** Where the index has a text, or would have it. */
function placeOf(from: i32, length: i32): i32 {
  let hash: u64 = 0;
  for (let offset = 0; offset <= length; offset += 16) {
    const bytes = part(from, length, offset);
    hash = (hash ^ (hash >> 32) ^ i64x2.extract_lane(bytes, 0)) * MIXER;
    hash = (hash ^ (hash >> 32) ^ i64x2.extract_lane(bytes, 1)) * MIXER;
  }
  let place = i32(hash >> (64 - indexBits));
  for (let at = load<i32>(INDEX + 4 * place); at !== 0; at = load<i32>(INDEX + 4 * place)) {
    let offset = 0;
    while (offset <= length && i8x16.all_true(i8x16.eq(part(from, length, offset), v128.load(at + offset))))
      offset += 16;
    if (offset > length) break;
    place = (place + 1) & ((1 << indexBits) - 1);
  }
  return INDEX + 4 * place;
}

/** Gives -1 if the text is too long, or there is no room for it. */
export function textNumber(from: i32, length: i32): i32 {
  if (length >= TEXT_BYTES) return -1;
  const place = placeOf(from, length);
  if (load<i32>(place) !== 0) return u32(load<i32>(place) - TEXTS) / TEXT_BYTES;
  if (textCount === TEXTS_MAX) return -1;
  const at = TEXTS + TEXT_BYTES * textCount++;
  for (let offset = 0; offset <= length; offset += 16) v128.store(at + offset, part(from, length, offset));
  store<i32>(place, at);
  if (4 * textCount > 1 << indexBits) buildIndex(indexBits + 2);
  return textCount - 1;
}
