/** The keys of the table of kept results, which the construct, `serve --endpoint` and the adapter agree on. */
export const ROW_KEYS = {
  byKey: { partitionKey: "pk", sortKey: "sk", index: undefined },
  byTime: { partitionKey: "time_pk", sortKey: "time_sk", index: "by_time" },
} as const;
