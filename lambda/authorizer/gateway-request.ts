/** One view of the events of a REST API and of an HTTP API. */
import { isGreedyIn, isSafeParameter } from "../../model/authorizer/route-keys";
import { quote } from "../../model/text";
import { Refusal } from "./outcome";

type Values<Value = string> = Readonly<Record<string, Value | undefined>> | null;

/** The parts that we read of a REST API's REQUEST event, and of an HTTP API's payload 2.0. */
export interface GatewayEvent {
  readonly version?: string;
  readonly methodArn?: string;
  readonly routeArn?: string;
  readonly routeKey?: string;
  readonly resource?: string;
  readonly httpMethod?: string;
  readonly headers?: Values;
  readonly multiValueHeaders?: Values<readonly string[]>;
  readonly pathParameters?: Values;
  readonly rawQueryString?: string;
  readonly queryStringParameters?: Values;
  readonly multiValueQueryStringParameters?: Values<readonly string[]>;
  readonly requestContext?: {
    readonly requestId?: string;
    readonly http?: { readonly method?: string; readonly sourceIp?: string };
    readonly identity?: { readonly sourceIp?: string };
  };
}

export class GatewayRequest {
  readonly isHttpApi: boolean;
  readonly arn: string;
  readonly method: string;
  /** The gateway's template, such as `/documents/{id}`. */
  readonly path: string;
  readonly sourceIp?: string;

  constructor(private readonly event: GatewayEvent) {
    const { http, identity } = event.requestContext ?? {};
    this.isHttpApi = event.version === "2.0";
    const [arn, method, path] = this.isHttpApi
      ? [event.routeArn, http?.method, event.routeKey?.replace(/^\w+ /, "")]
      : [event.methodArn, event.httpMethod, event.resource];
    if (!arn || !method || !path || (event.version && !this.isHttpApi)) {
      throw new Refusal(
        "internal-error",
        "expected a REST API's REQUEST event, or an HTTP API's payload 2.0",
      );
    }
    this.arn = arn;
    this.method = method;
    this.path = path;
    this.sourceIp = (http ?? identity)?.sourceIp;
  }

  /** Returns every value of a header. `name` must be in lower case. */
  headers(name: string): string[] {
    const all = Object.entries(this.event.multiValueHeaders ?? this.event.headers ?? {});
    return all.flatMap(([key, values = []]) => (key.toLowerCase() === name ? values : []));
  }

  queries(name: string): string[] {
    const { rawQueryString, multiValueQueryStringParameters, queryStringParameters } = this.event;
    const all = Object.entries(multiValueQueryStringParameters ?? queryStringParameters ?? {});
    // An HTTP API joins repeated values, so only the raw text shows that there were several.
    const repeated = new URLSearchParams(rawQueryString).getAll(name);
    return repeated.length > 1 ? repeated : all.flatMap(([key, values = []]) => (key === name ? values : []));
  }

  /** An HTTP API has already decoded a path parameter, and a REST API has not. */
  parameter(name: string): string {
    const sent = this.event.pathParameters?.[name];
    const value = typeof sent !== "string" ? undefined : this.isHttpApi ? sent : decodeOnce(sent);
    if (value !== undefined && isSafeParameter(value, isGreedyIn(this.path, name))) return value;
    throw new Refusal("unusable-request", `the path parameter ${quote(name)} is not a safe id`);
  }
}

function decodeOnce(text: string): string | undefined {
  try {
    return /%2f/i.test(text) ? undefined : decodeURIComponent(text);
  } catch {
    return undefined;
  }
}
