import { excerpt, JobError } from "../errors.ts";
import type { Environment } from "../expressions/function.ts";
import { SOURCE_NAME_LENGTH_MAX, SOURCES_MAX } from "../limits.ts";
import { didYouMean } from "../suggest.ts";
import { HOUR, MINUTE } from "../time/calendar.ts";
import { durationText, parseDuration } from "../time/duration.ts";
import { type DateOrder, type EpochUnit, readTime, type TimeHints } from "../time/parse.ts";
import { UTC, type Zone, zoneNamed } from "../time/zone.ts";

export interface Settings {
  readonly zone: string;
  /** 0 means that a source is never idle. */
  readonly idleTimeoutMs: number;
  readonly maxFutureMs: number;
  /** 0 means for ever. */
  readonly stateTtlMs: number;
  readonly sources: readonly string[];
  readonly idleFlushMs?: number;
  /** How long each result's standing revision is kept. Like the archive's time, it may be infinite. */
  readonly keepResultsMs?: number;
  readonly seal?: boolean;
  readonly archiveMs?: number;
  /** Only windows that start in [from, until) are sent. These are instants. */
  readonly windowsFrom?: number;
  readonly windowsUntil?: number;
  readonly dateOrder?: DateOrder;
  readonly epochUnit?: EpochUnit;
  readonly decimalSeparator?: "." | ",";
  readonly earlyFire?: boolean;
  readonly earlyFireMs?: number;
  readonly lateFire?: boolean;
  readonly lateFireMs?: number;
  readonly allowLatenessMs?: number;
  readonly emptyWindowsMs?: number;
  readonly runtimeMode?: "STREAMING" | "BATCH" | "AUTOMATIC";
  readonly legacyCast?: "ENABLED" | "DISABLED";
  readonly notNullEnforcer?: "ERROR" | "DROP";
  readonly lengthEnforcer?: "IGNORE" | "TRIM_PAD" | "ERROR";
}

export const DEFAULT_SETTINGS: Settings = {
  zone: "UTC",
  idleTimeoutMs: MINUTE,
  maxFutureMs: HOUR,
  stateTtlMs: 0,
  sources: [],
};

interface Reader<T> {
  readonly expects: string;
  read(text: string): T | undefined;
}

const duration: Reader<number> = {
  expects: "a duration such as '30 s', '5 min' or '1 h'",
  read(text) {
    const ms = parseDuration(text);
    return ms !== undefined && ms >= 0 ? ms : undefined;
  },
};

const retention: Reader<number> = {
  expects: "a duration such as '400 d', or 'forever'",
  read: (text) => (/^forever$/i.test(text) ? Number.POSITIVE_INFINITY : duration.read(text) || undefined),
};

const flag: Reader<boolean> = {
  expects: "'true' or 'false'",
  read: (text) => (/^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : undefined),
};

const instant: Reader<number> = {
  expects: "a time with its offset, such as '2025-01-01T00:00:00Z'",
  read(text) {
    try {
      return /(Z|[+-]\d\d:\d\d)$/.test(text) ? readTime(text, "instant", { zone: UTC }) : undefined;
    } catch {
      return undefined;
    }
  },
};

const zone: Reader<string> = {
  expects: "a zone such as 'Europe/Paris' or 'GMT+08:00'",
  read: (text) => zoneNamed(text)?.name,
};

const sourceNames: Reader<string[]> = {
  expects: `up to ${SOURCES_MAX} names with commas between, each of 1 to ${SOURCE_NAME_LENGTH_MAX} characters`,
  read(text) {
    const names = [...new Set(text.split(/[,;]/).map((name) => name.trim()))];
    const valid = names.every((name) => name.length > 0 && name.length <= SOURCE_NAME_LENGTH_MAX);
    return valid && names.length <= SOURCES_MAX ? names : undefined;
  },
};

function oneOf<const T extends string>(...choices: T[]): Reader<T> {
  return {
    expects: choices.map((choice) => `'${choice}'`).join(" or "),
    read: (text) => choices.find((choice) => choice.toLowerCase() === text.toLowerCase()),
  };
}

type Setting = { [Field in keyof Settings]-?: readonly [Field, Reader<Settings[Field]>] }[keyof Settings];

const SETTINGS = new Map<string, Setting>([
  ["table.local-time-zone", ["zone", zone]],
  ["table.exec.source.idle-timeout", ["idleTimeoutMs", duration]],
  ["table.exec.state.ttl", ["stateTtlMs", duration]],
  ["table.exec.emit.early-fire.enabled", ["earlyFire", flag]],
  ["table.exec.emit.early-fire.delay", ["earlyFireMs", duration]],
  ["table.exec.emit.late-fire.enabled", ["lateFire", flag]],
  ["table.exec.emit.late-fire.delay", ["lateFireMs", duration]],
  ["table.exec.emit.allow-lateness", ["allowLatenessMs", duration]],
  ["execution.runtime-mode", ["runtimeMode", oneOf("STREAMING", "BATCH", "AUTOMATIC")]],
  ["table.exec.legacy-cast-behaviour", ["legacyCast", oneOf("ENABLED", "DISABLED")]],
  ["table.exec.sink.not-null-enforcer", ["notNullEnforcer", oneOf("ERROR", "DROP")]],
  ["table.exec.sink.type-length-enforcer", ["lengthEnforcer", oneOf("IGNORE", "TRIM_PAD", "ERROR")]],
  ["panewise.idle-flush", ["idleFlushMs", duration]],
  ["panewise.keep-results", ["keepResultsMs", retention]],
  ["panewise.archive", ["archiveMs", retention]],
  ["panewise.seal", ["seal", flag]],
  ["panewise.max-future", ["maxFutureMs", duration]],
  ["panewise.sources", ["sources", sourceNames]],
  ["panewise.empty-windows", ["emptyWindowsMs", duration]],
  ["panewise.windows-from", ["windowsFrom", instant]],
  ["panewise.windows-until", ["windowsUntil", instant]],
  ["panewise.date-order", ["dateOrder", oneOf("DMY", "MDY", "YMD")]],
  ["panewise.epoch-unit", ["epochUnit", oneOf("s", "ms", "us", "ns", "ticks")]],
  ["panewise.decimal-separator", ["decimalSeparator", oneOf(".", ",")]],
]);

/** Flink's settings that would change results at any value but the one given here. */
const FIXED_SETTINGS: ReadonlyMap<string, string> = new Map([
  ["table.sql-dialect", "default"],
  ["table.column-expansion-strategy", ""],
  ["table.exec.sort.default-limit", "-1"],
  ["table.exec.sink.nested-constraint-enforcer", "ignore"],
  ["table.builtin-database-name", "default_database"],
]);

/** Undefined for a Flink setting that means nothing here. A misspelt Panewise setting is an error. */
export function applySetting(settings: Settings, name: string, text: string): Settings | undefined {
  const setting = SETTINGS.get(name);
  if (!setting) {
    if (FIXED_SETTINGS.has(name) && text.trim().toLowerCase() !== FIXED_SETTINGS.get(name))
      throw new JobError(`'${name}' = ${excerpt(text)} is not supported, and would change the results. Remove it.`);
    if (!name.startsWith("panewise.") && !name.startsWith("table.exec.emit.")) return undefined;
    throw new JobError(`There is no setting ${excerpt(name)}.${didYouMean(name, SETTINGS.keys())}`);
  }
  const [field, reader] = setting;
  const value = reader.read(text.trim());
  if (value === undefined) throw new JobError(`'${name}' must be ${reader.expects}, not ${excerpt(text)}.`);
  return { ...settings, [field]: value };
}

/** Each setting that has a value, by its name in SQL. */
export function settingTexts(settings: Settings): Record<string, string> {
  const texts = [...SETTINGS].flatMap(([name, [field, reader]]) => {
    const value = settings[field];
    if (value === undefined || String(value) === "") return [];
    if (typeof value !== "number") return [[name, String(value)]];
    return [
      [
        name,
        reader === instant ? new Date(value).toISOString() : Number.isFinite(value) ? durationText(value) : "forever",
      ],
    ];
  });
  return Object.fromEntries(texts);
}

/** A table may declare its own sources, in place of the job's. */
export function withTableSources(settings: Settings, options: Readonly<Record<string, string>>): Settings {
  const own = options["panewise.sources"];
  return own === undefined ? settings : (applySetting(settings, "panewise.sources", own) as Settings);
}

export function zoneOf(settings: Settings): Zone {
  const found = zoneNamed(settings.zone);
  if (!found) throw new JobError(`This Node.js does not know the time zone '${settings.zone}'.`);
  return found;
}

export function timeHints(settings: Settings): TimeHints {
  return { zone: zoneOf(settings), dateOrder: settings.dateOrder, epochUnit: settings.epochUnit };
}

export function environmentOf(settings: Settings, now = 0): Environment {
  return { isLegacyCast: settings.legacyCast === "ENABLED", now, ...timeHints(settings) };
}
