/** The DynamoDB table of kept results, with its index by time. */

import { PutItemCommand, QueryCommand, type QueryInput } from "@aws-sdk/client-dynamodb";
import { type Command, demand, ServiceError, type SimulatedService, type Whims } from "./aws.ts";
import { check } from "./checks.ts";
import { type Attributes, sizeOf } from "./dynamodb.ts";

const inByteOrder = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b));

export class SimulatedRowsTable implements SimulatedService {
  readonly items = new Map<string, Attributes>();

  handle(command: Command, whims: Whims): unknown {
    if (command instanceof QueryCommand) return this.#query(command.input, whims);
    demand(command instanceof PutItemCommand, "only puts and queries are simulated");
    const { Item: item, ConditionExpression } = command.input;
    demand(sizeOf(item) <= 400 * 1024 && Buffer.byteLength(item.sk.S) <= 1024, "an item or its sort key is too large");
    const address = JSON.stringify([item.pk.S, item.sk.S]);
    const isOlder = Number(item.revision.N) < Number(this.items.get(address)?.revision.N);
    const isSame = item.revision.N === this.items.get(address)?.revision.N && !ConditionExpression?.includes("<=");
    if ((isOlder || isSame) && ConditionExpression) throw new ServiceError("ConditionalCheckFailedException");
    check(!isOlder, `kept: an older revision of ${item.key.S} replaced a newer`);
    this.items.set(address, item);
    return {};
  }

  #query({ IndexName, ExpressionAttributeValues: values, Limit }: QueryInput, whims: Whims): object {
    const [pk, sk] = IndexName ? ["time_pk", "time_sk"] : ["pk", "sk"];
    const [partition, first, last] = [":partition", ":first", ":last"].map((name) => values[name].S);
    demand(first !== "" && inByteOrder(first, last) <= 0 && Limit > 0, "a range must be in order, and not empty");
    const all = [...this.items.values()]
      .filter(
        (item) => item[pk].S === partition && inByteOrder(item[sk].S, first) >= 0 && inByteOrder(item[sk].S, last) <= 0,
      )
      .sort((a, b) => inByteOrder(a[sk].S, b[sk].S));
    const count = whims.skipsEntry() ? 1 : Limit;
    return { Items: all.slice(0, count), LastEvaluatedKey: all.length >= count ? {} : undefined };
  }
}
