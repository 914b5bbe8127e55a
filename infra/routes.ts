import {
  HttpMethod,
  HttpRoute,
  HttpRouteKey,
  type IHttpApi,
  type IHttpRouteAuthorizer,
} from "aws-cdk-lib/aws-apigatewayv2";
import { HttpLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import { Construct } from "constructs";
import { excerpt } from "../lib/errors.ts";

type Right = "send" | "flush" | "read";

export interface RouteOptions {
  /** Guards every route. To leave them open, say so with `new HttpNoneAuthorizer()`. */
  readonly authorizer: IHttpRouteAuthorizer;
  /**
   * The JWT scopes that give each right. The routes of a right that is left out are not added.
   *
   * @default every route is added, and any caller that the authorizer admits may use it
   */
  readonly scopes?: { readonly [Name in Right]?: readonly string[] };
}

const ROUTES: readonly (readonly [id: string, Right, HttpMethod, suffix: string])[] = [
  ["Events", "send", HttpMethod.POST, "/events"],
  ["Flush", "flush", HttpMethod.POST, "/flush"],
  ["Recompute", "flush", HttpMethod.POST, "/recompute"],
  ["Export", "read", HttpMethod.GET, "/events"],
  ["Status", "read", HttpMethod.GET, ""],
  ["Windows", "read", HttpMethod.GET, "/windows"],
  ["Rows", "read", HttpMethod.GET, "/rows"],
];

export function mountRoutes(
  parent: Construct,
  httpApi: IHttpApi,
  job: string,
  functions: Readonly<Record<Right, IFunction>>,
  { authorizer, scopes }: RouteOptions,
): void {
  if (!/^[\w.-]+$/.test(job)) {
    throw new Error(
      `${parent.node.path}: the job's name ${excerpt(job)} cannot be part of an HTTP API route. ` +
        "Name its file with letters, digits, dots, hyphens and underscores.",
    );
  }
  const scope = new Construct(parent, `Routes${httpApi.node.addr.slice(-8)}`);
  for (const [id, right, method, suffix] of ROUTES) {
    if (scopes && !scopes[right]) continue;
    new HttpRoute(scope, id, {
      httpApi,
      routeKey: HttpRouteKey.with(`/jobs/${job}${suffix}`, method),
      integration: new HttpLambdaIntegration("Integration", functions[right]),
      authorizer,
      authorizationScopes: scopes?.[right]?.slice(),
    });
  }
}
