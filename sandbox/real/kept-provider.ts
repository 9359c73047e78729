/**
 * Keeps one process of the real provider for many commands. Terraform spends seconds on the provider's 2,000 types
 * in every command. So a relay shows it only the types that a stack has named, and caches the two calls that go
 * through all types.
 */
import { once } from "node:events";
import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { connect, createServer, type IncomingHttpHeaders, type ServerHttp2Stream } from "node:http2";
import { connect as connectToSocket } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { Children } from "../children";
import type { Environment } from "../environment";
import type { Configuration } from "../terraform/configuration";
import { PROVIDER_ADDRESSES } from "../terraform/shim";

export interface KeptProvider {
  /** Prepares the provider for a command in this folder, and returns the value for `TF_REATTACH_PROVIDERS`. */
  attach(folder: string, configuration: Configuration): string;
  stop(): void;
}

interface Reply {
  readonly body: Buffer;
  readonly trailers: IncomingHttpHeaders;
}

export async function keepProvider(
  binary: string,
  directory: string,
  children: Children,
  env: Environment,
): Promise<KeptProvider> {
  const cwd = join(directory, "provider");
  mkdirSync(cwd);
  const ready = /TF_REATTACH_PROVIDERS='(.*)'/;
  const [, json = ""] = await children.start(binary, ["-debug"], ready, { ...env, TF_LOG: "off" }, cwd);
  const [started] = Object.values<{ Addr: { String: string } }>(JSON.parse(json));
  const createConnection = () => connectToSocket(started?.Addr.String ?? "");
  const session = connect("http://provider", { createConnection, maxSessionMemory: 100 });
  session.on("error", () => {});
  const types = new Set<string>();
  const remembered = new Map<string, Promise<Reply>>();

  const forward = async (headers: IncomingHttpHeaders, body: Buffer): Promise<Reply> => {
    let trailers: IncomingHttpHeaders = {};
    const keep = ({ "grpc-status": status, "grpc-message": message }: IncomingHttpHeaders): void => {
      trailers = { "grpc-status": status, "grpc-message": message };
    };
    const call = session.request(headers).on("response", keep).on("trailers", keep).end(body);
    return { body: await buffer(call), trailers };
  };
  const relay = async (stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<void> => {
    const path = String(headers[":path"]);
    // These calls are streams that never end, such as the provider's console, so they are left unanswered.
    if (path.includes("GRPCStdio") || path.includes("GRPCBroker")) return;
    const request = await buffer(stream);
    const isSchemas = path.endsWith("/GetSchema");
    const key = `${path} ${request.toString("base64")}`;
    const reply = remembered.get(key) ?? forward(headers, request);
    if (isSchemas || path.endsWith("/PrepareProviderConfig")) remembered.set(key, reply);
    const { body, trailers } = await reply;
    stream.respond({ "content-type": "application/grpc" }, { waitForTrailers: true });
    stream
      .on("wantTrailers", () => stream.sendTrailers(trailers))
      .end(isSchemas ? keepTypes(types, body) : body);
  };

  const socket = join(cwd, "relay");
  const server = createServer().on("stream", (stream, headers) => {
    stream.on("error", () => {});
    relay(stream, headers).catch(() => stream.destroy());
  });
  await once(server.listen(socket), "listening");
  const address = { ...started, Addr: { Network: "unix", String: socket } };
  return {
    attach(folder, configuration) {
      for (const type of Object.values(configuration.types).flat()) types.add(type);
      // The provider reads a function's zip from its own working directory.
      rmSync(join(cwd, "assets"), { force: true });
      symlinkSync(join(folder, "assets"), join(cwd, "assets"));
      return JSON.stringify(Object.fromEntries(PROVIDER_ADDRESSES.map((name) => [name, address])));
    },
    stop() {
      session.destroy();
      server.close();
    },
  };
}

/**
 * Drops the unused types from the schemas' reply. That reply is a gRPC frame of length-prefixed protobuf fields,
 * and a type's field starts with its name.
 */
function keepTypes(types: ReadonlySet<string>, frame: Buffer): Buffer {
  const kept: Buffer[] = [];
  for (let start = 5; start < frame.length; ) {
    let [at, length] = [start + 1, 0];
    for (let weight = 1, byte = 128; byte >= 128; weight *= 128) {
      byte = frame.readUInt8(at++);
      length += (byte % 128) * weight;
    }
    const name = frame.toString("latin1", at + 2, at + 2 + (frame[at + 1] ?? 0));
    if (!name.startsWith("aws_") || types.has(name)) kept.push(frame.subarray(start, at + length));
    start = at + length;
  }
  const trimmed = Buffer.concat([Buffer.alloc(5), ...kept]);
  trimmed.writeUInt32BE(trimmed.length - 5, 1);
  return trimmed;
}
