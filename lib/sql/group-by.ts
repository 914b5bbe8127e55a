/** GROUP BY, with a window in either form or without one. */

import { isDeepStrictEqual } from "node:util";
import { column, exprText } from "../expressions/expr.ts";
import { GROUPING_SET } from "../plan/plan.ts";
import type { Settings } from "../plan/settings.ts";
import { isOfEvents } from "../plan/steps.ts";
import { WINDOW_COLUMNS } from "../windows/shape.ts";
import { AggregateCalls, isAggregate } from "./aggregate-calls.ts";
import { type CallNode, callsIn, type Node } from "./ast.ts";
import { type Bound, bindField, type Scope, type Staged } from "./bind.ts";
import { SqlFault } from "./error.ts";
import { GroupingSets, isGroupingCall } from "./grouping-sets.ts";
import { type Field, moved, type Relation, readsRows, timeOf, withStep } from "./relation.ts";
import { needsStamps } from "./stamps.ts";
import { isWindowName, windowShape } from "./window-shape.ts";
import {
  attachedWindowing,
  boundFields,
  emitOf,
  hasBothBounds,
  isPendingBound,
  sharesPanes,
  type Windowing,
  withWindow,
  withWindowsAssigned,
} from "./window-steps.ts";

export type Output = readonly [node: Node, alias: string | undefined];

interface Grouping {
  readonly at: number;
  readonly keys: readonly Node[];
  /** The expressions that are computed from each group, and their aliases. */
  readonly outputs: readonly Output[];
}

const AUXILIARY = /^(TUMBLE|HOP|SESSION|CUMULATE)_(START|END|ROWTIME|PROCTIME)$/;

export function groupBy(input: Staged, grouping: Grouping, settings: Settings): Staged {
  const { scope } = input;
  const { at } = grouping;
  const [legacy, second] = grouping.keys.filter(
    (node): node is CallNode => node.kind === "call" && isWindowName(node.name),
  );
  if (second)
    throw new SqlFault(second.at, "A query may group by one window. For a window over a window, use a subquery.");
  const sets = new GroupingSets(
    grouping.keys.filter((node) => node !== legacy),
    scope,
    at,
  );
  const { relation, keys: byText, set } = sets.expand(input.relation);
  const keys = [...byText.values(), ...(set ? [{ name: GROUPING_SET, expr: set }] : [])];
  const aggregates = new AggregateCalls(scope);
  const places = new Map<Node, number>();
  for (const [output, alias] of grouping.outputs) {
    for (const node of callsIn(output, isAggregate))
      places.set(node, aggregates.add(node, node === output ? alias : undefined));
  }
  if (relation.pending && (legacy || !sharesPanes(relation, keys, aggregates.args))) {
    const assigned = withWindowsAssigned(input.relation, true);
    return groupBy({ relation: assigned, scope: { ...scope, fields: assigned.fields } }, grouping, settings);
  }

  const windowing = legacy ? legacyWindowing(legacy, scope) : tableWindowing(relation, keys);
  const keyTexts = [...byText].flatMap(([text, key]) => (isPendingBound(key) ? [] : [text]));
  const key = keys
    .filter((key) => !isPendingBound(key))
    .map((bound, n): Field => ({ ...bound, name: bound.name ?? `key_${n + 1}` }));
  const { args, calls, columns } = aggregates;
  const grouped = windowing
    ? withWindow(
        relation,
        windowing,
        {
          key,
          args,
          aggregates: calls,
          columns,
          ranked: false,
          emit: emitOf(settings, windowing, isOfEvents(relation), at),
        },
        at,
      )
    : withStep({ ...relation, time: "none", key, args }, { kind: "group", aggregates: calls }, columns, at);

  function computed(node: Node): Bound | undefined {
    const place = places.get(node);
    if (place !== undefined)
      return { expr: column(key.length + (windowing ? WINDOW_COLUMNS : 0) + place, columns[place].type) };
    if (node.kind === "call" && legacy && windowing && AUXILIARY.test(node.name))
      return auxiliary(node, legacy, windowing, key.length, scope);
    if (node.kind === "call" && isGroupingCall(node))
      return { expr: sets.grouping(node, scope, set && column(key.length - 1, set.type)) };
    if (
      callsIn(
        node,
        (call) => places.has(call) || isGroupingCall(call) || AUXILIARY.test(call.name) || call.over !== undefined,
      ).length > 0
    )
      return undefined;
    // Such a call is the group's own, unless it is the very one that GROUP BY names.
    if (needsStamps([node]) && !grouping.keys.includes(node)) return undefined;
    const bound = bindField(node, scope);
    const index = keyTexts.indexOf(exprText(bound.expr));
    if (index >= 0)
      return {
        name: bound.name,
        expr: column(index, bound.expr.type),
        role: windowing?.attached ? key[index].role : undefined,
      } as Bound;
    if (!readsRows(bound.expr)) return { ...bound, expr: moved(bound.expr, [], 0, key.length) };
    if (node.kind !== "name") return undefined;
    const name = node.parts.map(({ text }) => text).join(".");
    throw new SqlFault(
      node.at,
      `\`${name}\` is not in GROUP BY. Add it there, or use an aggregate such as MAX(${name}).`,
    );
  }
  const bounds = windowing ? boundFields(windowing.time, (n) => key.length + n).slice(0, 2) : [];
  const groupKey = [...key.map(({ expr }, n) => column(n, expr.type)), ...bounds.map(({ expr }) => expr)];
  return { relation: grouped, scope: { ...scope, computed, groupKey } };
}

function tableWindowing({ pending, closingTime }: Relation, keys: readonly Bound[]): Windowing | undefined {
  if (pending) return { shape: pending.shape, time: pending.time, attached: false };
  return closingTime && hasBothBounds(keys) ? attachedWindowing(closingTime) : undefined;
}

/** `HOP(ts, slide, size)`, or one of its auxiliary functions. */
function legacyWindowing({ name, at, args: [time, ...spans] }: CallNode, scope: Scope): Windowing {
  const shape = windowShape(
    { text: name.split("_")[0], at },
    spans.map((value) => ({ name: undefined, value })),
  );
  const field = bindField(time, scope);
  return { shape, time: timeOf({ ...field, name: field.name ?? "this expression" }, time.at), attached: false };
}

function auxiliary(node: CallNode, legacy: CallNode, windowing: Windowing, boundsAt: number, scope: Scope): Bound {
  const [kind, part] = node.name.split("_");
  if (kind !== legacy.name || !isDeepStrictEqual(legacyWindowing(node, scope), windowing)) {
    throw new SqlFault(
      node.at,
      `${node.name} must have the same name and arguments as the window in GROUP BY, which is ${legacy.name}.`,
    );
  }
  const [start, end, time] = boundFields(windowing.time, (n) => boundsAt + n);
  if (part === "PROCTIME") return bindField({ kind: "call", at: node.at, name: "PROCTIME", args: [] }, scope);
  if (part === "ROWTIME" && windowing.time === "processing")
    throw new SqlFault(node.at, `A processing-time window has no ${node.name}. Use ${kind}_PROCTIME.`);
  const { expr, role } = part === "START" ? start : part === "END" ? end : time;
  return { expr, role };
}
