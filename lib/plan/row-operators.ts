/**
 * The operators that hold whole rows. Some take or give changes: a change is a row with a weight, 1 if the row comes
 * and -1 if it goes. The weight is one more column after a node's own.
 */

import type { AggregateCall } from "../aggregates/aggregate.ts";
import type { SortKey } from "../aggregates/top.ts";
import type { Expr } from "../expressions/expr.ts";
import type { Row } from "../values/types.ts";

/** A semi or an anti join gives NULL for the right's columns. */
export type JoinKind = "inner" | "left" | "right" | "full" | "semi" | "anti";

export interface Join {
  readonly kind: JoinKind;
  /** How many columns the left and the right have. */
  readonly widths: readonly [number, number];
  /** What a pair must meet besides having one key, over the pair's columns. */
  readonly conditions: readonly Expr[];
}

export type Side = 0 | 1;
export const SIDES: readonly Side[] = [0, 1];

/** Whether a join gives a side's rows that have no partner. */
export function keepsUnmatched(kind: JoinKind, side: Side): boolean {
  return kind === "full" || (side === 0 ? kind === "left" || kind === "anti" : kind === "right");
}

/** The arguments of the three joins below are a row's side, its weight, and then the pair's columns, half of them NULL. */
export const FIRST_PAIR_ARGUMENT = 2;

/** They give the key, the left's columns, then the right's. */
export type RowJoinSpec = RegularJoinSpec | IntervalJoinSpec | TemporalJoinSpec;

export interface RegularJoinSpec {
  readonly kind: "regular join";
  readonly join: Join;
  /** Whether each side's rows can go again. */
  readonly retracts: readonly [boolean, boolean];
  /** A side that is VALUES. Each row is the key, then the arguments. */
  readonly constants?: readonly Row[];
}

export interface IntervalJoinSpec {
  readonly kind: "interval join";
  readonly join: Join;
  /** The least and the most that a right row's time may be after its partner's. */
  readonly lowerMs: number;
  readonly upperMs: number;
}

export interface TemporalJoinSpec {
  readonly kind: "temporal join";
  readonly join: Join;
  /** A left row takes the version that stands when it arrives, and does not wait for its time. */
  readonly onArrival: boolean;
  /** A version that is older than one already seen is dropped. */
  readonly ignoresOlder: boolean;
}

/** Top-N without a window. Its last argument is the weight. It gives the key, the other arguments, then the place. */
export interface TopSpec {
  readonly kind: "top";
  readonly limit: number;
  readonly order: readonly SortKey[];
  readonly latestWins: boolean;
  /** What a weight of -1 takes away: nothing since none comes, an equal row, or whatever row its key has. */
  readonly removes: "nothing" | "row" | "key";
  /** Given if its first rows are the versions of their keys. The argument that holds their time, if they have one. */
  readonly versions?: { readonly time: number | null; readonly isTable: boolean };
}

/** Gives changes an identity on their way to a sink. Its key is a hash of the row, and its last argument the weight. */
interface CopiesSpec {
  readonly kind: "copies";
}

interface PatternVariable {
  readonly name: string;
  readonly least: number;
  readonly most: number;
  /** The next variable takes no row that this one could take. */
  readonly isGreedy: boolean;
  /** Over the summaries, which count the row that is being tested. */
  readonly condition: Expr | undefined;
}

/** What a match remembers of the rows of one variable, or of all its rows. */
export interface Summary {
  readonly variable: number | null;
  readonly of: AggregateCall | { readonly end: "FIRST" | "LAST"; readonly argument: number; readonly offset: number };
}

/** MATCH_RECOGNIZE. It gives the key, the summaries of a match, then its time. */
export interface PatternSpec {
  readonly kind: "pattern";
  readonly variables: readonly PatternVariable[];
  readonly summaries: readonly Summary[];
  readonly withinMs: number;
  /** Where the next match may start. */
  readonly skip:
    | { readonly to: "PAST LAST ROW" | "NEXT ROW" }
    | { readonly to: "FIRST" | "LAST"; readonly variable: number };
  /** How its first arguments order the rows of one time. */
  readonly ties: readonly SortKey[];
}

export type RowOperatorSpec = RowJoinSpec | TopSpec | CopiesSpec | PatternSpec;

/** How far an interval join's results may be behind its watermark. */
export function reachMsOf({ lowerMs, upperMs }: IntervalJoinSpec): number {
  return Math.max(0, upperMs, -lowerMs) + 1;
}
