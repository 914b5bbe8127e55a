import { Annotations, CfnOutput, Duration, Names, RemovalPolicy, Token } from "aws-cdk-lib";
import type { IHttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import type { Alarm, Metric, MetricOptions } from "aws-cdk-lib/aws-cloudwatch";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import { Rule, Schedule } from "aws-cdk-lib/aws-events";
import { LambdaFunction } from "aws-cdk-lib/aws-events-targets";
import type { Grant, IGrantable } from "aws-cdk-lib/aws-iam";
import type { IKey } from "aws-cdk-lib/aws-kms";
import { type FunctionUrl, FunctionUrlAuthType, type Function as Lambda } from "aws-cdk-lib/aws-lambda";
import { RetentionDays } from "aws-cdk-lib/aws-logs";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { IQueue } from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { VARIABLES } from "../functions/lambda/environment.ts";
import { checkShards } from "../lib/job/service.ts";
import { isSpreadChain } from "../lib/plan/graph.ts";
import { type ArchivePlace, archiveOf, attachArchive } from "./archive.ts";
import type { Attachment } from "./attachment.ts";
import { attachBuffer, createBuffer, readBuffer } from "./buffer.ts";
import { checkJob } from "./bundle.ts";
import { createFunction, type FunctionProps } from "./function.ts";
import { createGuard } from "./guard.ts";
import type { HandlerName } from "./handlers.ts";
import type { InputHost } from "./input-site.ts";
import { createInputs, type InputProps } from "./inputs.ts";
import { createLogGroup } from "./log-group.ts";
import { createAlarms, createDashboard, jobMetric, type MetricName } from "./monitoring.ts";
import { type NetworkProps, networkOf } from "./network.ts";
import {
  createQueue,
  createQueues,
  grantSending,
  lasting,
  poll,
  pollersFor,
  type Queues,
  type Storage,
} from "./queues.ts";
import { mountRoutes, type RouteOptions } from "./routes.ts";
import { attachResults, createResultsTable, createStateTable, grantOnTable } from "./tables.ts";
import { attachTargets, type SinkTarget } from "./targets.ts";

/** The functions that every job has, beside the deploy's guard. */
type FunctionName = "ingest" | "aggregate" | "flush" | "query" | "sweep";

export interface WindowAggregatorProps extends InputProps, NetworkProps {
  /** The path of a SQL script or a TypeScript job. The file's name, without its extension, is the job's name. */
  readonly job: string;
  /**
   * How many workers share the keys. To change it once deployed, the job needs 'panewise.archive'.
   *
   * @default 1
   */
  readonly shards?: number;
  /**
   * A FIFO queue for the results.
   *
   * @default a new one
   */
  readonly sinkQueue?: IQueue;
  /**
   * By a sink's name, where its results go in place of the sink queue.
   *
   * @example { tokens: { queue: invoices }, alerts: { eventBus }, hourly: { bucket, prefix: "hourly/" } }
   */
  readonly sinks?: Readonly<Record<string, SinkTarget>>;
  /**
   * Where a job with 'panewise.archive' keeps its batches. In a bucket of your own, expiring them is up to you.
   *
   * @default a new bucket
   */
  readonly archive?: ArchivePlace;
  /**
   * Puts a Kinesis stream between the ingest URL and the shards, for more requests a second than they can take one at
   * a time. The stream costs about $29 a month when idle. `panewise explain` says when it pays.
   *
   * @default false
   */
  readonly buffer?: boolean;
  /**
   * A table that was restored from a backup of this job's. The job uses it in place of its own, which is left as it is.
   *
   * @example Table.fromTableName(this, "Restored", "clicks-restored")
   */
  readonly restoredTable?: ITable;
  /**
   * The memory, in MB, of the functions that hold events or state.
   *
   * @default 1024
   */
  readonly memorySize?: number;
  /**
   * How long a window may be overdue, or an event wait, before an alarm goes off.
   *
   * @default 15 minutes
   */
  readonly maxDelay?: Duration;
  /** @default true */
  readonly dashboard?: boolean;
  /** @default RetentionDays.ONE_MONTH */
  readonly logRetention?: RetentionDays;
  /**
   * What deleting the construct does to the table, the logs, and the queues that hold events or results.
   *
   * @default RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE, which keeps them unless their first deploy is rolled back
   */
  readonly removalPolicy?: RemovalPolicy;
  /**
   * Encrypts the table, the queues and the logs.
   *
   * @default keys that AWS owns
   */
  readonly encryptionKey?: IKey;
  /**
   * Reserves and caps the concurrency of functions. One number is for each function but the sweep. `inputs` is for the
   * function of each input.
   *
   * @default none
   */
  readonly reservedConcurrency?: number | Readonly<Partial<Record<FunctionName | "inputs", number>>>;
}

const READ = ["dynamodb:GetItem", "dynamodb:BatchGetItem"];

/**
 * One job on Lambda, DynamoDB and SQS.
 *
 * @example
 * const clicks = new WindowAggregator(this, "Clicks", { job: "clicks.sql" });
 * clicks.grantSend(website);
 * billing.addEventSource(new SqsEventSource(clicks.sinkQueue));
 */
export class WindowAggregator extends Construct {
  /** The `{job}` of the routes. */
  readonly jobName: string;
  /** Serves `POST jobs/{job}/events`. Like the other two URLs, it ends in a slash and takes signed requests. */
  readonly ingestUrl: string;
  /** Serves `POST jobs/{job}/flush` and `/recompute`. */
  readonly flushUrl: string;
  /** Serves `GET jobs/{job}`, and its `/windows`, `/rows` and `/events`. */
  readonly queryUrl: string;
  readonly sinkQueue: IQueue;
  /** Late and failed rows, each with its reason. */
  readonly rejectsQueue: IQueue;
  /** They notify nobody until they are given an action. */
  readonly alarms: readonly Alarm[];
  /** Holds the open windows. Back it up or watch it, but never write to it. */
  readonly table: ITable;
  /** With 'panewise.keep-results': each result's standing revision, as a plain item. `grantRead` covers it. */
  readonly resultsTable: ITable | undefined;
  /** With 'panewise.archive': every batch that was accepted. */
  readonly archiveBucket: IBucket | undefined;
  /** For layers, variables and metrics. `inputs` has a function for each input, in the order given, then the buffer's. */
  readonly functions: Readonly<Record<FunctionName, Lambda>> & { readonly inputs: readonly Lambda[] };

  private readonly deployment: string;
  private readonly routed: Readonly<Record<"send" | "flush" | "read", Lambda>>;
  private readonly urls: Readonly<Record<"send" | "flush" | "read", FunctionUrl>>;

  constructor(scope: Construct, id: string, props: WindowAggregatorProps) {
    super(scope, id);
    const job = checkJob(props.job);
    const shards = checkShards(props.shards ?? 1);
    if (props.sinkQueue && !props.sinkQueue.fifo)
      throw new Error(`${this.node.path}: sinkQueue must be a FIFO queue, to keep each key's results in order.`);
    for (const notice of job.plan.notices) Annotations.of(this).addInfo(notice);
    this.jobName = job.plan.name;
    this.deployment = Names.uniqueResourceName(this, { separator: "-", allowedSpecialCharacters: "-", maxLength: 200 });

    const { removalPolicy = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE, encryptionKey } = props;
    const storage: Storage = { removalPolicy, encryptionKey };
    const reservedFor = reservations(this, props);
    const ownTable = createStateTable(this, storage);
    const table = props.restoredTable ?? ownTable;
    const archive = archiveOf(this, job.plan, storage, props.archive);
    const resultsTable = job.plan.settings.keepResultsMs === undefined ? undefined : createResultsTable(this, storage);
    const queues = createQueues(this, storage, props.sinkQueue);
    const buffer = props.buffer ? createBuffer(this, storage) : undefined;
    const logGroup = createLogGroup(this, storage, props.logRetention ?? RetentionDays.ONE_MONTH);
    const common: FunctionProps = { logGroup, network: networkOf(this, props) };
    const guard = createGuard(this, table, common, job, shards, table !== ownTable);
    this.table = table;
    this.archiveBucket = archive?.bucket;
    this.resultsTable = resultsTable;
    this.sinkQueue = queues.sinkQueue;
    this.rejectsQueue = queues.rejectsQueue;

    const attachments: { readonly [Name in HandlerName]?: readonly Attachment[] } = {
      aggregate: [
        ...attachResults(resultsTable, ["dynamodb:PutItem", ...(archive ? ["dynamodb:Query"] : [])]),
        ...attachTargets(this, job.plan, props.sinks),
        ...attachArchive(archive, "read"),
      ],
      ingest: attachBuffer(buffer, ["kinesis:PutRecord"]),
      flush: attachBuffer(buffer, ["kinesis:PutRecord", "kinesis:ListShards"]),
      query: [...attachResults(resultsTable, ["dynamodb:Query"]), ...attachArchive(archive, "read")],
    };
    const functions: Lambda[] = [];
    /** A function is told of just the table and queues that it may use. */
    const createIn = (
      within: Construct,
      name: HandlerName,
      concurrency: number | undefined,
      sendsTo: readonly (keyof Queues)[],
    ): Lambda => {
      const environment = { [VARIABLES.deployment]: this.deployment, [VARIABLES.shards]: String(shards) };
      const memoryMb = name === "flush" ? undefined : props.memorySize;
      const takesEvents = name === "ingest" || name.startsWith("consume");
      const extras = [...(takesEvents ? attachArchive(archive, "write") : []), ...(attachments[name] ?? [])];
      const lambda = createFunction(within, name, { ...common, job, extras, environment, memoryMb, concurrency });
      for (const { attach } of extras) attach(lambda);
      lambda.node.addDependency(guard);
      if (shards > 1 && isSpreadChain(job.plan) && (takesEvents || (archive && name === "aggregate")))
        lambda.addEnvironment(VARIABLES.spreadOver, guard.getAttString("SpreadOver"));
      for (const to of sendsTo) grantSending(queues[to], lambda.addEnvironment(VARIABLES[to], queues[to].queueUrl));
      functions.push(lambda);
      return lambda;
    };
    const create = (name: FunctionName, onTable: readonly string[], sendsTo: readonly (keyof Queues)[]): Lambda => {
      const lambda = createIn(this, name, reservedFor(name), sendsTo);
      if (onTable.length > 0) grantOnTable(table, lambda.addEnvironment(VARIABLES.table, table.tableName), onTable);
      return lambda;
    };
    const ingest = create("ingest", [], ["shardQueue"]);
    const aggregate = create(
      "aggregate",
      [...READ, "dynamodb:PutItem", "dynamodb:BatchWriteItem"],
      ["shardQueue", "sinkQueue", "rejectsQueue", "wakeQueue"],
    );
    const flush = create("flush", [...READ, ...(archive ? ["dynamodb:PutItem"] : [])], ["shardQueue", "wakeQueue"]);
    const sweep = create("sweep", [...READ, "dynamodb:Scan", "dynamodb:BatchWriteItem"], []);
    const query = create("query", READ, []);
    let skippedQueue: IQueue | undefined;
    const host: InputHost = {
      plan: job.plan,
      storage,
      concurrency: reservedFor("inputs"),
      createReader: (within, name) => createIn(within, name, reservedFor("inputs"), ["shardQueue"]),
      skippedQueue: () =>
        (skippedQueue ??= createQueue(
          this,
          "SkippedQueue",
          lasting(storage),
          "This queue is itself where failures end up.",
        )),
    };
    const readers = [...createInputs(this, props, host), ...(buffer ? [readBuffer(buffer, table, host)] : [])];
    this.functions = { ingest, aggregate, flush, sweep, query, inputs: readers.map(({ lambda }) => lambda) };

    // Without the report, Lambda would delete the messages that a stopped shard hands back.
    poll("Shards", queues.shardQueue, aggregate, {
      batchSize: 10,
      reportBatchItemFailures: true,
      maxConcurrency: pollersFor(reservedFor("aggregate")),
    });
    poll("WakeUps", queues.wakeQueue, flush, { batchSize: 10 });
    schedule(this, "EachMinute", Duration.minutes(1), flush);
    schedule(this, "EachDay", Duration.days(1), sweep);

    const urlOf = (lambda: Lambda): FunctionUrl => lambda.addFunctionUrl({ authType: FunctionUrlAuthType.AWS_IAM });
    this.routed = { send: ingest, flush, read: query };
    this.urls = { send: urlOf(ingest), flush: urlOf(flush), read: urlOf(query) };
    this.ingestUrl = this.urls.send.url;
    this.flushUrl = this.urls.flush.url;
    this.queryUrl = this.urls.read.url;

    const maxDelay = props.maxDelay ?? Duration.minutes(15);
    const watched = { deployment: this.deployment, functions, queues, readers, skippedQueue, maxDelay };
    this.alarms = createAlarms(this, watched);
    if (props.dashboard ?? true) createDashboard(this, watched, this.alarms);

    const outputs = {
      IngestUrl: this.ingestUrl,
      FlushUrl: this.flushUrl,
      QueryUrl: this.queryUrl,
      SinkQueueUrl: this.sinkQueue.queueUrl,
      RejectsQueueUrl: this.rejectsQueue.queueUrl,
      LogGroup: logGroup.logGroupName,
      ...(resultsTable && { ResultsTable: resultsTable.tableName }),
    };
    for (const [name, value] of Object.entries(outputs)) new CfnOutput(this, name, { value });
  }

  /** Lets a producer post events. It can neither read nor flush. */
  grantSend(grantee: IGrantable): Grant {
    return this.urls.send.grantInvokeUrl(grantee);
  }

  /** Lets a reader get the status, open windows, archived events and kept results, which it may also read from their table. */
  grantRead(grantee: IGrantable): Grant {
    this.resultsTable?.grantReadData(grantee);
    return this.urls.read.grantInvokeUrl(grantee);
  }

  /** Lets an operator close windows, which makes their later events late, and recompute them. */
  grantFlush(grantee: IGrantable): Grant {
    return this.urls.flush.grantInvokeUrl(grantee);
  }

  /**
   * Serves the same routes on your HTTP API, for JWT auth, throttling or a domain.
   *
   * @example
   * clicks.addRoutes(api, { authorizer: jwt, scopes: { send: ["clicks/send"], read: ["clicks/read"] } });
   */
  addRoutes(api: IHttpApi, options: RouteOptions): void {
    mountRoutes(this, api, this.jobName, this.routed, options);
  }

  metric(name: MetricName, options?: MetricOptions): Metric {
    return jobMetric(this.deployment, name, options);
  }
}

function reservations(
  scope: Construct,
  { reservedConcurrency: given = {} }: WindowAggregatorProps,
): (name: FunctionName | "inputs") => number | undefined {
  for (const count of typeof given === "number" ? [given] : Object.values(given)) {
    if (count !== undefined && (Token.isUnresolved(count) || !Number.isInteger(count) || count < 1))
      throw new Error(`${scope.node.path}: reservedConcurrency must be a whole number from 1, not ${count}.`);
  }
  if (typeof given !== "number") return (name) => given[name];
  return (name) => (name === "sweep" ? undefined : given);
}

function schedule(scope: Construct, id: string, every: Duration, lambda: Lambda): void {
  new Rule(scope, id, { schedule: Schedule.rate(every), targets: [new LambdaFunction(lambda)] });
}
