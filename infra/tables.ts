import {
  AttributeType,
  BillingMode,
  type ITable,
  Table,
  TableEncryption,
  type TableProps,
} from "aws-cdk-lib/aws-dynamodb";
import { Grant } from "aws-cdk-lib/aws-iam";
import type { Function as Lambda } from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { VARIABLES } from "../functions/lambda/environment.ts";
import { ROW_KEYS } from "../lib/aws/rows-table.ts";
import type { Attachment } from "./attachment.ts";
import type { Storage } from "./queues.ts";

const text = (name: string): { name: string; type: AttributeType } => ({ name, type: AttributeType.STRING });

function tableProps({ removalPolicy, encryptionKey }: Storage): TableProps {
  return {
    partitionKey: text("pk"),
    timeToLiveAttribute: "ttl",
    billingMode: BillingMode.PAY_PER_REQUEST,
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    ...(encryptionKey && { encryption: TableEncryption.CUSTOMER_MANAGED, encryptionKey }),
    removalPolicy,
  };
}

export function createStateTable(scope: Construct, storage: Storage): Table {
  return new Table(scope, "Table", tableProps(storage));
}

export function createResultsTable(scope: Construct, storage: Storage): Table {
  const { byKey, byTime } = ROW_KEYS;
  const table = new Table(scope, "Results", { ...tableProps(storage), sortKey: text(byKey.sortKey) });
  table.addGlobalSecondaryIndex({
    indexName: byTime.index,
    partitionKey: text(byTime.partitionKey),
    sortKey: text(byTime.sortKey),
  });
  return table;
}

export function grantOnTable(table: ITable, lambda: Lambda, actions: readonly string[]): void {
  table.grant(lambda, ...actions);
  // DynamoDB opens the table's own key as the caller, for writes as well as reads.
  table.encryptionKey?.grantDecrypt(lambda);
}

export function attachResults(table: ITable | undefined, actions: readonly string[]): Attachment[] {
  if (!table) return [];
  const { tableName, encryptionKey } = table;
  // The table's own grant would name its index with a wildcard, which cdk-nag reports.
  const resourceArns = [table.tableArn, `${table.tableArn}/index/${ROW_KEYS.byTime.index}`];
  function attach(grantee: Lambda): void {
    grantee.addEnvironment(VARIABLES.resultsTable, tableName);
    Grant.addToPrincipal({ grantee, actions: [...actions], resourceArns });
    encryptionKey?.grantDecrypt(grantee);
  }
  return [{ name: "kept-rows", attach }];
}
