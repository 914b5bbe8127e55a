/** The commonest spellings of numbers and times. Each reader gives NaN for any other. */

/** Where the last value ended. */
export let cursor: i32 = 0;
let fractionDigits: i32 = 0;

/** So many digits always fit a double exactly. */
const DIGITS_MAX: i32 = 15;
const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
]);

/** Over 9 if the byte is no digit. */
function digitAt(at: i32): u32 {
  return u32(load<u8>(at)) - 0x30;
}

/** The digits of a number such as -12.50, as an integer. */
export function digits(from: i32): f64 {
  const first = load<u8>(from) === 0x2d ? from + 1 : from;
  let at = first;
  let value: i64 = 0;
  for (; digitAt(at) <= 9; at++) value = value * 10 + digitAt(at);
  const whole = at - first;
  let fraction = 0;
  if (load<u8>(at) === 0x2e) {
    for (at++; digitAt(at) <= 9; at++) value = value * 10 + digitAt(at);
    fraction = at - first - whole - 1;
    if (fraction === 0) return NaN;
  }
  if (whole === 0 || whole + fraction > DIGITS_MAX || (whole > 1 && digitAt(first) === 0)) return NaN;
  cursor = at;
  fractionDigits = fraction;
  return first === from ? f64(value) : value === 0 ? NaN : f64(-value);
}

export function exact(from: i32, scale: i32, bound: f64): f64 {
  const unscaled = digits(from);
  if (fractionDigits > scale) return NaN;
  const value = unscaled * load<f64>(POWERS_OF_TEN + 8 * (scale - fractionDigits));
  return abs(value) < bound ? value : NaN;
}

export function double(from: i32): f64 {
  const unscaled = digits(from);
  return unscaled / load<f64>(POWERS_OF_TEN + 8 * fractionDigits);
}

/** The first 16 bytes of the last timestamp, and the minute that they spell. */
const LAST_BYTES = memory.data(16, 16);
let lastMinute: f64 = NaN;

/** `2024-03-01 09:00:00`, with T for the space, up to three decimals and a Z allowed, and then a quote. */
export function timestamp(from: i32, isInstant: bool, isUtc: bool): f64 {
  if (!i8x16.all_true(i8x16.eq(v128.load(from), v128.load(LAST_BYTES)))) {
    v128.store(LAST_BYTES, v128.load(from));
    lastMinute = minuteAt(from);
  }
  const second = pairAt(from + 17);
  if (load<u8>(from + 16) !== 0x3a || second > 59) return NaN;
  let milliseconds = 1000 * second;
  let at = from + 19;
  if (load<u8>(at) === 0x2e) {
    if (digitAt(++at) > 9) return NaN;
    milliseconds += 100 * digitAt(at++);
    if (digitAt(at) <= 9) milliseconds += 10 * digitAt(at++);
    if (at === from + 22 && digitAt(at) <= 9) milliseconds += digitAt(at++);
  }
  const endsInZ = load<u8>(at) === 0x5a;
  if (endsInZ) at++;
  cursor = at + 1;
  // Converting between an instant and another zone's wall clock takes that zone's rules.
  return load<u8>(at) === 0x22 && (isUtc || endsInZ === isInstant) ? lastMinute + f64(milliseconds) : NaN;
}

/** Over 9,999 if either byte is no digit. */
function pairAt(at: i32): i32 {
  return digitAt(at) <= 9 && digitAt(at + 1) <= 9 ? 10 * digitAt(at) + digitAt(at + 1) : 10_000;
}

function minuteAt(from: i32): f64 {
  const year = 100 * pairAt(from) + pairAt(from + 2);
  const month = pairAt(from + 5);
  const day = pairAt(from + 8);
  const hour = pairAt(from + 11);
  const minute = pairAt(from + 14);
  const isDivided = load<u8>(from + 10) === 0x20 || load<u8>(from + 10) === 0x54;
  if (load<u8>(from + 4) !== 0x2d || load<u8>(from + 7) !== 0x2d || !isDivided || load<u8>(from + 13) !== 0x3a)
    return NaN;
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || hour > 23 || minute > 59) return NaN;
  const days = daysBefore(year, month) + day - 1;
  return days < daysBefore(year, month + 1) ? (f64(days) * 1440 + f64(60 * hour + minute)) * 60_000 : NaN;
}

/** From 1970 to the start of a month, which may be the 13th. Years are counted from March, so leap days come last. */
function daysBefore(year: i32, month: i32): i32 {
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  return 365 * years + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 - 719_468;
}
