import { dynamoClient } from "../../../lib/aws/clients.ts";
import { DynamoRows } from "../../../lib/aws/dynamo-rows.ts";
import { variable } from "../environment.ts";
import type { Extra } from "../host.ts";

export const extra = (): Extra => ({ keptRows: new DynamoRows(dynamoClient(), variable("resultsTable")) });
