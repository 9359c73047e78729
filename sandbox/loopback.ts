import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type OutgoingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";

export interface HttpRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  /** The headers in the order and case in which they were sent, with repeats. */
  readonly headerLines: readonly (readonly [name: string, value: string])[];
  readonly body: Buffer;
}

export interface HttpReply {
  readonly status: number;
  readonly headers?: OutgoingHttpHeaders;
  readonly body: string | Uint8Array;
}

export type HttpHandler = (request: HttpRequest) => Promise<HttpReply>;

export const jsonReply = (status: number, value: unknown, headers?: OutgoingHttpHeaders): HttpReply => ({
  status,
  headers: { "content-type": "application/json", ...headers },
  body: JSON.stringify(value),
});

export interface LoopbackServer {
  readonly url: string;
  stop(): void;
}

/** Serves HTTP on a free loopback port. */
export async function serveOnLoopback(handle: HttpHandler): Promise<LoopbackServer> {
  const server = createServer(async (request, response) => {
    try {
      const { method = "GET", url = "/", headers, rawHeaders } = request;
      const headerLines = rawHeaders.flatMap((name, at) =>
        at % 2 ? [] : [[name, rawHeaders[at + 1] ?? ""] as const],
      );
      const reply = await handle({ method, url, headers, headerLines, body: await buffer(request) });
      response.writeHead(reply.status, reply.headers).end(reply.body);
    } catch (error) {
      response.writeHead(500).end(error instanceof Error ? error.message : String(error));
    }
  });
  // Closing an idle connection races with a client that is about to reuse it.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop: () => server.close().closeAllConnections(),
  };
}
