/** Times that a serializer wrote as a JSON object or array. Each is turned into text that `readTime` takes. */

import { decimalText } from "../numbers/exact.ts";
import type { EpochUnit } from "../time/parse.ts";
import { type Json, JsonNumber } from "../values/json.ts";

interface TimeText {
  readonly text: string;
  readonly epochUnit?: EpochUnit;
}

type JsonObject = Map<string, Json>;

const MONGO_NUMBERS = ["$numberLong", "$numberInt", "$numberDouble", "$numberDecimal"];
/** The names of the seconds and nanoseconds in protobuf, Firestore, Java's Instant and Rust. */
const SECONDS = ["seconds", "_seconds", "epochSecond", "secs_since_epoch"];
const NANOS = ["nanos", "nanoseconds", "_nanoseconds", "nano", "nanos_since_epoch"];

/** The text of a number in MongoDB's Extended JSON, such as `{"$numberLong": "5"}`. */
export function taggedNumber(json: Json | undefined): string | undefined {
  const text = json instanceof Map && json.size === 1 ? memberOf(json, MONGO_NUMBERS) : undefined;
  return typeof text === "string" ? text : undefined;
}

const memberOf = (object: JsonObject, names: readonly string[]): Json | undefined =>
  names.map((name) => object.get(name)).find((value) => value !== undefined);

/** Protobuf writes a 64-bit integer in quotes, or as the two halves of a JavaScript Long. */
function integerOf(json: Json | undefined): bigint | undefined {
  if (json instanceof Map && json.has("low")) {
    const [low, high] = ["low", "high"].map((half) => integerOf(json.get(half)));
    return low === undefined || high === undefined ? undefined : (high << 32n) + BigInt.asUintN(32, low);
  }
  const text = json instanceof JsonNumber ? json.text : typeof json === "string" ? json : taggedNumber(json);
  return text !== undefined && /^-?\d{1,19}$/.test(text) ? BigInt(text) : undefined;
}

export function timeInParts(json: Json): TimeText | undefined {
  if (Array.isArray(json)) return [3, 5, 6, 7].includes(json.length) ? calendarTime(json) : undefined;
  if (!(json instanceof Map)) return undefined;
  return mongoTime(json) ?? beanTime(json) ?? epochSeconds(json) ?? phpTime(json);
}

function mongoTime(object: JsonObject): TimeText | undefined {
  const [date, stamp] = [object.get("$date"), object.get("$timestamp")];
  const count = integerOf(stamp instanceof Map ? stamp.get("t") : date);
  if (count !== undefined) return { text: String(count), epochUnit: stamp ? "s" : "ms" };
  const text = typeof date === "string" ? date : taggedNumber(object);
  return text === undefined ? undefined : { text };
}

function epochSeconds(object: JsonObject): TimeText | undefined {
  const [seconds, nanos] = [memberOf(object, SECONDS), memberOf(object, NANOS) ?? "0"].map(integerOf);
  // With other members, `seconds` may be those of a clock.
  const isAlone = [...object.keys()].every((name) => SECONDS.includes(name) || NANOS.includes(name));
  if (!isAlone || seconds === undefined || nanos === undefined || nanos < 0n || nanos >= 1e9) return undefined;
  return { text: decimalText(seconds * 1_000_000_000n + nanos, 9), epochUnit: "s" };
}

/** Year, month, day, and then perhaps hour, minute, second and nanosecond, as Jackson writes a LocalDateTime. */
function calendarTime(parts: readonly (Json | undefined)[], zone = ""): TimeText | undefined {
  const numbers = parts.map(integerOf);
  if (numbers.some((number) => number === undefined || number < 0n || number >= 1e9)) return undefined;
  if (!(Number(numbers[0]) >= 1000)) return undefined;
  const [year, month, day, hour = 0n, minute = 0n, second = 0n, nanos = 0n] = numbers;

  return { text: `${year}-${month}-${day} ${hour}:${minute}:${second}.${String(nanos).padStart(9, "0")}${zone}` };
}

/** The getters of Java's date classes, as Jackson writes them without its time module. */
function beanTime(object: JsonObject): TimeText | undefined {
  if (!object.has("monthValue")) return undefined;
  const offset = object.get("offset") ?? "";
  const zone = offset instanceof Map ? offset.get("id") : offset;
  if (typeof zone !== "string" || (zone === "" && object.has("zone"))) return undefined;
  const date = ["year", "monthValue", "dayOfMonth"].map((name) => object.get(name));
  const clock = ["hour", "minute", "second", "nano"].map((name) => object.get(name) ?? "0");
  return calendarTime([...date, ...clock], zone);
}

function phpTime(object: JsonObject): TimeText | undefined {
  const [date, zone] = [object.get("date"), object.get("timezone")];
  return typeof date === "string" && typeof zone === "string" ? { text: `${date} ${zone}` } : undefined;
}
