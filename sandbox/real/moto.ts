/** Runs `moto_server`, which stands in for every service that the sandbox has no stand-in of its own for. */
import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import { buffer } from "node:stream/consumers";
import { type Caller, identifyCaller } from "../account";
import type { Children } from "../children";
import { CLOSED_PORT, type Environment } from "../environment";
import { type HttpReply, type HttpRequest, jsonReply } from "../loopback";
import { findProgram } from "../terraform/binary";

export const INSTALL_COMMAND =
  "micromamba create -y -p ~/avp-tools -c conda-forge moto=5.1.22 terraform-provider-aws=6.25.0";

interface MotoReply extends HttpReply {
  readonly headers: OutgoingHttpHeaders;
  readonly body: Buffer;
}

export class Moto {
  static async start(children: Children, env: Environment): Promise<Moto> {
    const program = findProgram("moto_server", env.PATH);
    if (!program) {
      throw new Error(
        `moto_server is not on PATH. Install it with \`pip install "moto[server]"\`, or with \`${INSTALL_COMMAND}\` and put ~/avp-tools/bin on PATH.`,
      );
    }
    const confined = {
      ...Object.fromEntries(Object.entries(env).filter(([name]) => !name.startsWith("MOTO_"))),
      // Moto would run functions in Docker and deliver to subscribers' URLs. Here it only keeps records.
      DOCKER_HOST: `tcp://${CLOSED_PORT}`,
      ...Object.fromEntries(["http_proxy", "https_proxy"].map((name) => [name, `http://${CLOSED_PORT}`])),
      no_proxy: "127.0.0.1",
      MOTO_IAM_LOAD_MANAGED_POLICIES: "true",
    };
    const ready = /Running on http:\S+:(\d+)/;
    const [, port] = await children.start(program, ["-H", "127.0.0.1", "-p", "0"], ready, confined);
    return new Moto(Number(port));
  }

  private constructor(private readonly port: number) {}

  /** Passes a call to moto. An operation that moto lacks becomes an error that clients do not retry. */
  async serve(request: HttpRequest): Promise<HttpReply> {
    const reply = await this.send(request);
    const isUnrouted = [404, 405].includes(reply.status) && reply.body.includes("<!doctype html>");
    if (reply.status < 500 && !isUnrouted) return reply;
    return refusal(request, `The sandbox's moto cannot serve ${serviceOf(request)} ${operationOf(request)}`);
  }

  /** Makes a call for the sandbox itself, and returns moto's reply unchanged. */
  call(...call: Parameters<typeof signedAs>): Promise<MotoReply> {
    return this.send(signedAs(...call));
  }

  private async send({ method, url: path, headers, body }: HttpRequest): Promise<MotoReply> {
    const { "transfer-encoding": _encoding, expect: _expect, ...kept } = headers;
    const account = identifyCaller(headers.authorization).account;
    const sent = { ...kept, "content-length": body.length, "x-moto-account-id": account };
    const options = { host: "127.0.0.1", port: this.port, method, path, headers: sent, agent: false };
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      httpRequest(options, resolve).on("error", reject).end(body),
    );
    const { connection: _, "transfer-encoding": __, ...passed } = response.headers;
    return { status: response.statusCode ?? 500, headers: passed, body: await buffer(response) };
  }
}

/**
 * Builds a request from a `line` such as `GET /path`. Moto reads the service and the region from the signature, but
 * does not check it.
 */
export function signedAs(
  caller: Caller,
  service: string,
  line: string,
  body = "",
  headers = {},
): HttpRequest {
  const [method = "GET", url = "/"] = line.split(" ");
  const scope = `SANDBOX${caller.account}/20000101/${caller.region}/${service}/aws4_request`;
  const authorization = `AWS4-HMAC-SHA256 Credential=${scope}, SignedHeaders=host, Signature=0`;
  return { method, url, headers: { ...headers, authorization }, headerLines: [], body: Buffer.from(body) };
}

export const serviceOf = ({ headers }: HttpRequest): string =>
  /Credential=(?:[^/]*\/){3}([^/]+)\//.exec(headers.authorization ?? "")?.[1] ?? "";

const isQuery = ({ headers }: HttpRequest): boolean =>
  Boolean(headers["content-type"]?.includes("form-urlencoded"));

/** Returns the operation's name if the protocol sends one, and otherwise the request's method and path. */
export function operationOf(request: HttpRequest): string {
  const target = request.headers["x-amz-target"]?.toString().replace(/.*\./, "");
  const action = isQuery(request) ? new URLSearchParams(request.body.toString()).get("Action") : undefined;
  return target ?? action ?? `${request.method} ${request.url}`;
}

/** Builds an error reply in the request's own protocol, which is JSON or one of three kinds of XML. */
export function refusal(
  request: HttpRequest,
  message: string,
  code = "SandboxError",
  status = 400,
): HttpReply {
  const service = serviceOf(request);
  if (!isQuery(request) && !["s3", "route53", "cloudfront"].includes(service)) {
    return jsonReply(status, { __type: code, message }, { "x-amzn-errortype": code });
  }
  const text = message.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const error = `<Error><Code>${code}</Code><Message>${text}</Message></Error>`;
  const wrapped =
    service === "ec2"
      ? `<Response><Errors>${error}</Errors></Response>`
      : `<ErrorResponse>${error}</ErrorResponse>`;
  const isBare = service === "s3" && !request.url.startsWith("/v20180820/");
  return { status, headers: { "content-type": "text/xml" }, body: isBare ? error : wrapped };
}

/** Replaces a reply's body, and drops the headers that described the old one. */
export function withBody(reply: HttpReply, body: string): HttpReply {
  const { "content-length": _, "x-amz-crc32": __, ...headers } = reply.headers ?? {};
  return { status: reply.status, headers, body };
}

export const jsonOf = <Shape>({ body }: { body: string | Uint8Array }): Shape =>
  JSON.parse(String(body) || "{}");
