/** A script as it was written. `at` is an offset into its text. */

import type { SqlType, Value } from "../values/types.ts";

export interface Name {
  readonly text: string;
  readonly at: number;
}

export type Node =
  | { readonly kind: "name"; readonly at: number; readonly parts: readonly Name[] }
  | { readonly kind: "literal"; readonly at: number; readonly value: Value; readonly type: SqlType }
  | { readonly kind: "cast"; readonly at: number; readonly name: string; readonly value: Node; readonly type: SqlType }
  | { readonly kind: "field"; readonly at: number; readonly row: Node; readonly name: Name }
  | SubqueryNode
  | CallNode;

/** `EXISTS (query)`, or `values IN (query)`. */
export interface SubqueryNode {
  readonly kind: "subquery";
  readonly at: number;
  readonly query: Query;
  readonly values: readonly Node[];
  /** In place of those, it stands for the one value that its query gives. */
  readonly isScalar?: boolean;
}

/** A function, an aggregate or an operator. Its name is in upper case. */
export interface CallNode {
  readonly kind: "call";
  readonly at: number;
  readonly name: string;
  readonly args: readonly Node[];
  readonly star?: boolean;
  readonly distinct?: boolean;
  readonly filter?: Node | undefined;
  readonly over?: OverClause | Name | undefined;
}

export interface OrderItem {
  readonly value: Node;
  readonly descending: boolean;
  readonly nullsFirst: boolean | undefined;
}

export interface OverClause {
  readonly at: number;
  readonly partitionBy: readonly Node[];
  readonly orderBy: readonly OrderItem[];
  readonly unit: "rows" | "range";
  /** Null for UNBOUNDED. */
  readonly preceding: Node | null;
}

export type SelectItem =
  | { readonly kind: "star"; readonly at: number; readonly table: Name | undefined; readonly path: readonly Name[] }
  | { readonly kind: "value"; readonly value: Node; readonly alias: Name | undefined };

export interface WindowTable {
  readonly kind: "window";
  readonly name: Name;
  readonly table: From;
  readonly partitionBy: readonly Node[];
  readonly time: Name;
  readonly args: readonly { readonly name: Name | undefined; readonly value: Node }[];
}

export type From =
  | { readonly kind: "table"; readonly name: Name }
  | { readonly kind: "query"; readonly query: Query }
  | { readonly kind: "alias"; readonly from: From; readonly name: Name; readonly columns: readonly Name[] }
  | { readonly kind: "unnest"; readonly at: number; readonly list: Node; readonly hasOrdinality: boolean }
  | { readonly kind: "versioned"; readonly at: number; readonly from: From; readonly time: Node }
  | { readonly kind: "values"; readonly at: number; readonly rows: readonly Node[] }
  | PatternClause
  | JoinClause
  | WindowTable;

export interface Quantified {
  readonly name: Name;
  readonly least: number;
  readonly most: number;
  readonly isReluctant: boolean;
}

/** MATCH_RECOGNIZE. */
export interface PatternClause {
  readonly kind: "pattern";
  readonly at: number;
  readonly from: From;
  readonly partitionBy: readonly Node[];
  readonly orderBy: readonly OrderItem[];
  readonly measures: readonly (readonly [Name, Node])[];
  readonly skip:
    | { readonly to: "PAST LAST ROW" | "NEXT ROW" }
    | { readonly to: "FIRST" | "LAST"; readonly variable: Name };
  readonly variables: readonly Quantified[];
  readonly within: Node | undefined;
  readonly definitions: readonly (readonly [Name, Node])[];
}

export interface JoinClause {
  readonly kind: "join";
  readonly at: number;
  /** A comma or CROSS JOIN is an inner join with no condition. */
  readonly type: "inner" | "left" | "right" | "full";
  readonly left: From;
  readonly right: From;
  readonly on: Node | undefined;
  readonly using: readonly Name[];
}

/** IF NOT EXISTS skips a second declaration, and OR REPLACE takes it. */
type IfDeclared = "skip" | "replace" | undefined;

export interface View {
  readonly kind: "view";
  readonly ifDeclared?: IfDeclared;
  readonly name: Name;
  readonly columns: readonly Name[];
  readonly query: Query;
}

export type Query = SelectQuery | UnionQuery | SortedQuery;

export interface Limit {
  readonly at: number;
  readonly offset: number;
  readonly count: number | undefined;
}

/** A query with ORDER BY, LIMIT or both. */
export interface SortedQuery {
  readonly at: number;
  readonly views: readonly View[];
  readonly unsorted: Query;
  readonly orderBy: readonly OrderItem[];
  readonly limit: Limit | undefined;
}

interface UnionQuery {
  readonly at: number;
  readonly views: readonly View[];
  readonly branches: readonly Query[];
}

export interface SelectQuery {
  readonly at: number;
  readonly views: readonly View[];
  readonly distinct: boolean;
  readonly items: readonly SelectItem[];
  readonly from: From;
  readonly where: Node | undefined;
  readonly groupBy: readonly Node[] | undefined;
  readonly having: Node | undefined;
  readonly windows: ReadonlyMap<string, OverClause>;
  readonly qualify: Node | undefined;
}

export type TableElement =
  | {
      readonly kind: "column";
      readonly name: Name;
      readonly type: SqlType;
      readonly required: boolean;
      readonly metadata: boolean;
      /** What follows METADATA FROM. */
      readonly metadataKey?: string | undefined;
      readonly isKey?: boolean;
    }
  | { readonly kind: "computed"; readonly name: Name; readonly value: Node }
  | { readonly kind: "watermark"; readonly name: Name; readonly value: Node };

export interface Option {
  readonly name: Name;
  readonly value: string;
}

export interface TableDefinition {
  readonly kind: "table";
  readonly ifDeclared?: IfDeclared;
  readonly name: Name;
  readonly elements: readonly TableElement[];
  readonly primaryKey: readonly Name[];
  readonly options: readonly Option[];
}

export interface Select {
  readonly kind: "select";
  readonly query: Query;
  readonly into?: { readonly name: Name; readonly columns: readonly Name[] };
}

/** INSERTs that are submitted together. They mean the same without it. */
interface StatementSet {
  readonly kind: "statement set";
  readonly inserts: readonly Select[];
}

/** DROP of a table or a view, or RESET of one setting or of all. */
interface Undoing {
  readonly kind: "drop" | "reset";
  readonly at: number;
  readonly name: string | undefined;
}

/** A statement that changes nothing here, such as USE. */
interface Skipped {
  readonly kind: "skipped";
  readonly words: string;
}

export type Statement =
  | Undoing
  | Skipped
  | StatementSet
  | ({ readonly kind: "set"; readonly isHint?: boolean } & Option)
  | TableDefinition
  | View
  | Select;

export function selectAllFrom(from: From, at: number): SelectQuery {
  const items: SelectItem[] = [{ kind: "star", at, table: undefined, path: [] }];
  const clauses = { where: undefined, groupBy: undefined, having: undefined, qualify: undefined };
  return { at, views: [], distinct: false, items, from, windows: new Map(), ...clauses };
}

export function nameNode({ at, text }: Name): Node {
  return { kind: "name", at, parts: [{ at, text }] };
}

export function childrenOf(node: Node): readonly Node[] {
  if (node.kind === "call") return node.args;
  if (node.kind === "subquery") return node.values;
  return node.kind === "cast" ? [node.value] : node.kind === "field" ? [node.row] : [];
}

/** The outermost calls in an expression that pass the test. */
export function callsIn(node: Node, test: (call: CallNode) => boolean): CallNode[] {
  return node.kind === "call" && test(node) ? [node] : childrenOf(node).flatMap((child) => callsIn(child, test));
}

/** The conditions that AND joins. */
export function conjunctsOf(node: Node | undefined): readonly Node[] {
  if (!node) return [];
  return node.kind === "call" && node.name === "AND" ? node.args.flatMap(conjunctsOf) : [node];
}
