import { type Json, parseJson } from "../values/json.ts";
import type { Connection } from "./connection.ts";

/** A list repeats its parameter. */
type Query = Readonly<Record<string, string | readonly string[] | undefined>>;

export function pathOf(route: string, parameters: Query): string {
  const pairs = Object.entries(parameters).flatMap(([name, values = []]) =>
    [values].flat().map((value) => `${name}=${encodeURIComponent(value)}`),
  );
  return pairs.length === 0 ? `/${route}` : `/${route}?${pairs.join("&")}`;
}

/** Follows `next` to the end. A page may be empty and still not the last. */
export async function* pagesOf(
  connection: Connection,
  route: "rows" | "events",
  parameters: Query,
  signal?: AbortSignal,
): AsyncIterable<Json[]> {
  for (let after: string | null | undefined; after !== null; ) {
    const path = pathOf(route, { ...parameters, after });
    const page = parseJson(await connection.read({ to: "query", path, signal })) as Map<string, Json>;
    after = page.get("next") as string | null;
    yield page.get(route) as Json[];
  }
}

export function postToFlush(path: string, fields: object, signal?: AbortSignal): Parameters<Connection["read"]>[0] {
  return {
    to: "flush",
    path,
    headers: { "content-type": "application/json" },
    body: Buffer.from(JSON.stringify(fields)),
    signal,
  };
}
