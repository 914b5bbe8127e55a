/** Allows what the template's policies allow, and remembers which grants were needed. */

import type { Template } from "./template.ts";

interface Grant {
  role: string;
  action: string;
  resource: string;
  isUsed: boolean;
  /** Patterns, one of which each key of a call to DynamoDB must fit. */
  keys?: string[];
}

/** A caller reaches a function only through its URL, so these are the conditions that always hold. */
const CONTEXT = { "lambda:InvokedViaFunctionUrl": "true", "lambda:FunctionUrlAuthType": "AWS_IAM" };

const matches = (pattern: string, text: string) =>
  new RegExp(`^${pattern.replace(/[.+?^${}()|[\]\\]/g, "\\$&").replaceAll("*", ".*")}$`).test(text);

export class Iam {
  grants: Grant[] = [];
  #permissions;

  constructor(template: Template) {
    for (const { id, properties } of template.all("AWS::IAM::Role"))
      if (properties.ManagedPolicyArns || properties.Policies) throw new Error(`The host cannot judge ${id}.`);
    for (const { id, properties } of template.all("AWS::IAM::Policy")) {
      for (const { Effect, Action, Resource, Condition = {} } of properties.PolicyDocument.Statement) {
        const { "ForAllValues:StringLike": onKeys, ...others } = Condition;
        const keys = onKeys?.["dynamodb:LeadingKeys"];
        const conditions = Object.values(keys ? others : Condition).flatMap(Object.entries);
        if (Effect !== "Allow" || conditions.some(([key, value]) => String(value) !== CONTEXT[key]))
          throw new Error(`The host cannot judge ${id}.`);
        for (const role of properties.Roles)
          for (const action of [Action].flat())
            for (const resource of [Resource].flat())
              this.grants.push({ role, action, resource, isUsed: false, ...(keys && { keys }) });
      }
    }
    this.#permissions = template.all("AWS::Lambda::Permission").map(({ properties }) => properties);
  }

  allows(role: string, action: string, resource: string, keys: string[] = []): boolean {
    const fitting = this.grants.filter(
      (grant) =>
        grant.role === role &&
        matches(grant.action, action) &&
        matches(grant.resource, resource) &&
        keys.every((key) => grant.keys?.some((pattern) => matches(pattern, key)) ?? true),
    );
    for (const grant of fitting) grant.isUsed = true;
    return fitting.length > 0;
  }

  demand(role: string, actions: string[], resource: string, keys?: string[]) {
    const refused = actions.find((action) => !this.allows(role, action, resource, keys));
    if (refused) throw new Error(`${role} is not authorized to perform ${refused} on ${resource}`);
  }

  /** A service needs the function's own policy to name it. */
  demandInvoke(service: string, sourceArn: string, functionArn: string) {
    const isAllowed = this.#permissions.some(
      ({ Principal, SourceArn, FunctionName }) =>
        Principal === service && FunctionName === functionArn && matches(SourceArn, sourceArn),
    );
    if (!isAllowed) throw new Error(`${sourceArn} is not authorized to invoke ${functionArn}`);
  }
}
