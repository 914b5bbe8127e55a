/** What a request asks for, in its query or in a small JSON body. */

import { excerpt, RowError } from "../lib/errors.ts";
import type { Service } from "../lib/job/service.ts";
import { timeHints } from "../lib/plan/settings.ts";
import { didYouMean } from "../lib/suggest.ts";
import { readTime } from "../lib/time/parse.ts";
import { bodyOf, HttpError, type Request } from "./http.ts";

/** A misspelt filter would otherwise give every customer's rows. */
export function parametersOf({ rawQueryString }: Request, known: readonly string[]): URLSearchParams {
  const parameters = new URLSearchParams(rawQueryString);
  const unknown = [...parameters.keys()].find((name) => !known.includes(name) && !/^X-Amz-/i.test(name));
  if (unknown === undefined) return parameters;
  throw new HttpError(
    400,
    `There is no parameter ${excerpt(unknown)}.${didYouMean(unknown, known) || ` There are: ${known.join(", ")}.`}`,
  );
}

export function instantIn({ plan }: Service, name: string, text: string): number {
  try {
    // In a query, an offset's `+` that was not escaped arrives as a space.
    return Math.floor(
      readTime(text.replace(/(?<=T[\d:.]+) (?=\d\d:?\d\d$)/, "+"), "instant", timeHints(plan.settings)),
    );
  } catch (error) {
    throw error instanceof RowError ? new HttpError(400, `${name}: ${error.message}`) : error;
  }
}

export function spanIn(service: Service, parameters: URLSearchParams): Record<"from" | "until", number | undefined> {
  const [from, until] = ["from", "until"].map((name) => {
    const text = parameters.get(name);
    return text === null ? undefined : instantIn(service, name, text);
  });
  return { from, until };
}

/** The one field that a body may have. `usage` says what to send instead. */
export function textIn(request: Request, name: string, usage: string): string | undefined {
  let json: unknown;
  try {
    json = JSON.parse(bodyOf(request).toString().trim() || "{}");
  } catch {
    throw new HttpError(400, `The body is not JSON. ${usage}`);
  }
  const { [name]: text, ...others } = Object(json) as Record<string, unknown>;
  const isObject = typeof json === "object" && !Array.isArray(json) && Object.keys(others).length === 0;
  if (isObject && (text === undefined || typeof text === "string")) return text;
  throw new HttpError(400, usage);
}
