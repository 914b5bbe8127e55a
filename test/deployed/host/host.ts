/**
 * Runs a synthesized template: its bundles with their environment, URLs, routes, event source mappings, rules and
 * custom resources. Like LocalStack it is one endpoint. Unlike it, a call that the template does not allow fails.
 */

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { notificationsOf, subscriptionEvent } from "./deliveries.ts";
import { permissionFor, startEmulators } from "./emulators.ts";
import { type Mapping, pollQueue, pollStream } from "./event-sources.ts";
import { ADMINISTRATOR, answerHttp } from "./http.ts";
import { Iam } from "./iam.ts";
import { startKinesis } from "./kinesis.ts";
import { Lambda } from "./lambda.ts";
import type { Template } from "./template.ts";

/** What Lambda checks that a role has before it creates a mapping. */
const POLLING = {
  sqs: ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"],
  kinesis: ["kinesis:DescribeStreamSummary", "kinesis:ListShards", "kinesis:GetShardIterator", "kinesis:GetRecords"],
};

export class Host {
  template: Template;
  iam: Iam;
  endpoint: string;
  functions: Lambda[] = [];
  /** Refused calls and failed invocations. There should never be one. */
  faults: Error[] = [];
  /** Calls for which this is true are answered as AWS would be in an outage. */
  isDown = (_operation: string, _input) => false;
  kills = 0;
  #doomed?: Lambda;
  #server = createServer((request, response) => void this.#serve(request, response));
  #emulators;
  #kinesis;
  #mappings = new Map<string, Mapping>();
  #answers = new Map<string, unknown>();
  #isStopped = false;

  constructor(template: Template) {
    this.template = template;
    this.iam = new Iam(template);
  }

  async deploy() {
    const { template } = this;
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.endpoint = `http://127.0.0.1:${this.#server.address().port}`;
    this.#emulators = await startEmulators(template);
    this.#kinesis = await startKinesis(template);
    this.functions = this.#functionsOf(template);
    for (const resource of template.all("AWS::Lambda::EventSourceMapping")) this.#startPolling(resource);
    await this.#guard("Create", template);
  }

  /** Deploys a template with the same resources. Throws if a guard refuses it, and then no function has changed. */
  async update(template: Template) {
    await this.#guard("Update", template);
    [this.template, this.iam] = [template, new Iam(template)];
    const old = this.functions;
    this.functions = this.#functionsOf(template);
    await Promise.all(old.map((lambda) => lambda.retire()));
  }

  #functionsOf(template: Template) {
    return template
      .all("AWS::Lambda::Function")
      .map((resource) => new Lambda(resource, template, this.iam, this.endpoint));
  }

  async #guard(request: "Create" | "Update", template: Template) {
    const answers = await Promise.all(template.all("Custom::PanewiseJob").map((each) => this.change(request, each)));
    const failed = answers.find(({ Status }) => Status !== "SUCCESS");
    if (failed) throw new Error(`The deploy failed: ${failed.Reason}`);
  }

  /** Sends a custom resource its event, and returns what it tells CloudFormation. */
  async change(RequestType: "Create" | "Update" | "Delete", { id, properties }) {
    const RequestId = randomUUID();
    await this.#lambdaAt(properties.ServiceToken).invoke({
      RequestType,
      RequestId,
      StackId: "stack",
      LogicalResourceId: id,
      ResponseURL: `${this.endpoint}/answers/${RequestId}`,
      ResourceProperties: properties,
    });
    return this.#answers.get(RequestId);
  }

  /** Fires a construct's rules that have this schedule. Nothing else does, so a test knows what woke a job. */
  async fire(construct: string, schedule: string) {
    const rules = this.template
      .all("AWS::Events::Rule")
      .filter(({ path, properties }) => path.startsWith(`${construct}/`) && properties.ScheduleExpression === schedule);
    if (rules.length === 0) throw new Error(`${construct} has no rule for ${schedule}.`);
    for (const { arn, properties } of rules) {
      for (const { Arn } of properties.Targets) {
        this.iam.demandInvoke("events.amazonaws.com", arn, Arn);
        await this.#lambdaAt(Arn).invoke({ source: "aws.events", "detail-type": "Scheduled Event", detail: {} });
      }
    }
  }

  /** Stores an object. Returns the function that has S3 announce it, which it may do late and more than once. */
  async putObject(bucket: string, key: string, content: Buffer, versionId?: string) {
    const path = `/${bucket}/${key.split("/").map(encodeURIComponent).join("/")}`;
    const { headers } = await this.#emulators.s3("PUT", path, { "content-type": "application/octet-stream" }, content);
    const object = { size: content.length, eTag: JSON.parse(headers.etag), versionId };
    return async () => {
      for (const message of notificationsOf(this.template, bucket, key, object))
        await this.#emulators.sqs("SendMessage", message);
    };
  }

  deleteObject(bucket: string, key: string) {
    return this.#emulators.s3("DELETE", `/${bucket}/${key}`);
  }

  /** Delivers to a log group's subscribers. A delivery that fails goes straight to the function's destination. */
  async deliverLogs(group: string, stream: string, logEvents, messageType?: string) {
    const requestPayload = subscriptionEvent(group, stream, logEvents, messageType);
    const { arn } = this.template.all("AWS::Logs::LogGroup").find(({ ref }) => ref === group);
    for (const { properties } of this.template.all("AWS::Logs::SubscriptionFilter")) {
      if (properties.LogGroupName !== group) continue;
      this.iam.demandInvoke("logs.amazonaws.com", arn, properties.DestinationArn);
      const lambda = this.#lambdaAt(properties.DestinationArn);
      await lambda.invoke(requestPayload).catch(() => {
        const { Destination } = this.template
          .all("AWS::Lambda::EventInvokeConfig")
          .find((config) => this.#lambdaAt(config.properties.FunctionName) === lambda).properties
          .DestinationConfig.OnFailure;
        this.iam.demand(lambda.role, ["sqs:SendMessage"], Destination);
        const { ref } = this.template.all("AWS::SQS::Queue").find((queue) => queue.arn === Destination);
        return this.#emulators.sqs("SendMessage", { QueueUrl: ref, MessageBody: JSON.stringify({ requestPayload }) });
      });
    }
  }

  /** The records of the mapping's next polls are handled, and then come again. */
  loseAnswers(mappingPath: string, count: number) {
    this.#mappings.get(mappingPath).answersToLose = count;
  }

  /** Kills a function once its next conditional write has landed, before it hears so. */
  killMidway(path: string) {
    this.#doomed = this.functions.find((lambda) => lambda.path === path);
  }

  async stop() {
    this.#isStopped = true;
    await Promise.all(this.functions.map((lambda) => lambda.stop()));
    this.#server.close().closeAllConnections();
    await Promise.all([this.#emulators?.stop(), this.#kinesis?.stop()]);
  }

  #lambdaAt = (nameOrArn: string) => this.functions.find(({ arn }) => `:${arn}`.endsWith(`:${nameOrArn}`));

  #startPolling({ path, properties }) {
    const { EventSourceArn, FunctionName } = properties;
    const lambda = this.#lambdaAt(FunctionName);
    const queue = this.template.all("AWS::SQS::Queue").find(({ arn }) => arn === EventSourceArn);
    this.iam.demand(lambda.role, POLLING[queue ? "sqs" : "kinesis"], EventSourceArn);
    const onFailure = properties.DestinationConfig?.OnFailure.Destination;
    if (onFailure) this.iam.demand(lambda.role, ["sqs:SendMessage"], onFailure);
    if (queue && (queue.properties.VisibilityTimeout ?? 30) < lambda.timeoutSeconds)
      throw new Error(`${queue.path} shows a message again before ${lambda.path} times out.`);
    const mapping = { properties, invoke: (event) => this.#lambdaAt(FunctionName).invoke(event), answersToLose: 0 };
    this.#mappings.set(path, mapping);
    const checkpoints = new Map<string, string>();
    const poll = queue
      ? () => pollQueue(mapping, this.#emulators.sqs, queue.ref)
      : () => pollStream(mapping, this.#kinesis.call, checkpoints);
    void (async () => {
      while (!this.#isStopped) {
        await poll().catch((error) => {
          this.faults.push(error);
          return sleep(1000);
        });
      }
    })();
  }

  async #serve(request, response) {
    const { statusCode, headers, body } = await this.#answer(request).catch((error) => {
      this.faults.push(error);
      return { statusCode: 400, body: JSON.stringify({ __type: "AccessDeniedException", message: error.message }) };
    });
    response.writeHead(statusCode, headers).end(body);
  }

  async #getObject({ url, headers: { range, "if-match": eTag } }, caller) {
    const { pathname, searchParams } = new URL(url, this.endpoint);
    const action = searchParams.has("versionId") ? "s3:GetObjectVersion" : "s3:GetObject";
    this.iam.demand(caller, [action], `arn:aws:s3:::${decodeURIComponent(pathname.slice(1))}`);
    const { status, headers, bytes } = await this.#emulators.s3("GET", pathname, {
      ...(range && { range }),
      ...(eTag && { "if-match": eTag }),
    });
    // S3 admits that a key is missing only to those who may list the bucket.
    if (status === 404) this.iam.demand(caller, ["s3:ListBucket"], `arn:aws:s3:::${pathname.split("/")[1]}`);
    return { statusCode: status, headers, body: bytes };
  }

  /** A bucket's list, or a put. */
  async #otherS3({ method, url, headers: { host: _, expect: __, ...sent } }, caller, body) {
    const { pathname, search, searchParams } = new URL(url, this.endpoint);
    const resource = `arn:aws:s3:::${decodeURIComponent(pathname.slice(1))}`;
    if (method === "PUT") this.iam.demand(caller, ["s3:PutObject"], resource);
    else if (searchParams.has("list-type")) this.iam.demand(caller, ["s3:ListBucket"], resource.replace(/\/$/, ""));
    else throw new Error(`The host does not know ${method} ${url}.`);
    const { status, headers, bytes } = await this.#emulators.s3(method, pathname + search, sent, body);
    return { statusCode: status, headers, body: bytes };
  }

  async #answer(request) {
    const body = await buffer(request);
    const [, caller, service] = /Credential=([^/]+)\/[^/]+\/[^/]+\/([^/]+)/.exec(request.headers.authorization) ?? [];
    if (request.headers.host.endsWith(".test"))
      return answerHttp(this.template, this.iam, this.#lambdaAt, request, caller, body);
    if (service === "s3")
      return request.method === "GET" && !request.url.includes("list-type=")
        ? this.#getObject(request, caller)
        : this.#otherS3(request, caller, body);
    const input = JSON.parse(body.toString());
    if (request.url.startsWith("/answers/")) {
      if (request.headers["content-type"] || body.length > 4096) throw new Error("CloudFormation would refuse this.");
      this.#answers.set(request.url.split("/")[2], input);
      return { statusCode: 200 };
    }
    const operation = request.headers["x-amz-target"].split(".")[1];
    if (caller !== ADMINISTRATOR) {
      const [action, resources] = permissionFor(service, operation, input);
      const keys = [...body.toString().matchAll(/"pk":\{"S":"([^"]*)"/g)].map(([, key]) => key);
      for (const resource of resources) this.iam.demand(caller, [action], resource, keys);
    }
    if (this.isDown(operation, input)) return { statusCode: 503, body: '{"__type":"ServiceUnavailable"}' };
    const { status, headers, text } = await (service === "kinesis"
      ? this.#kinesis.forward(request.headers, input)
      : this.#emulators.forward(service, request.headers, input));
    const doomed = this.#doomed;
    if (operation === "PutItem" && caller === doomed?.role) {
      [this.#doomed, this.kills] = [undefined, this.kills + 1];
      await doomed.kill();
    }
    return { statusCode: status, headers, body: text };
  }
}
