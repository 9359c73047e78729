// The real provider could reach AWS. A server of our own on loopback stands for whatever a stack points it at.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startSandbox } from "../../sandbox";
import { avp } from "../support/avp";
import { project, ROOT } from "../support/files";
import { useSandbox } from "../support/live";
import { PLUGIN_DIR } from "../support/provider";
import { Terraform } from "../support/terraform";

const sandbox = useSandbox({ realProvider: { pluginDir: PLUGIN_DIR } });
const STORE = { validation_settings: [{ mode: "OFF" }] };
const decoy = createServer((_, reply) => reply.writeHead(400).end());
let [url, connections] = ["", 0];

beforeAll(async () => {
  await once(decoy.on("connection", () => connections++).listen(0, "127.0.0.1"), "listening");
  url = `http://127.0.0.1:${decoy.address().port}`;
});
afterAll(() => decoy.close());

test("keys, a profile, endpoints and proxies, in a stack or around it, lead nowhere but the sandbox", async () => {
  const files = project({
    config: `[profile own]\nendpoint_url = ${url}\naws_access_key_id = a\naws_secret_access_key = b`,
  });
  const endpoints = [{ verifiedpermissions: url, sts: url, sns: url, iam: url }];
  const terraform = new Terraform(sandbox(), project()).write({
    terraform: {
      backend: { s3: { bucket: "state", key: "k", region: "us-east-1", endpoints: { s3: url, sts: url } } },
    },
    provider: {
      aws: [
        { access_key: "dummy", secret_key: "dummy", endpoints },
        { alias: "profile", profile: "own", shared_config_files: [join(files, "config")] },
        { alias: "proxy", http_proxy: url, https_proxy: url, ec2_metadata_service_endpoint: url },
      ],
    },
    resource: {
      aws_verifiedpermissions_policy_store: {
        plain: STORE,
        profile: { ...STORE, provider: "aws.profile" },
        proxy: { ...STORE, provider: "aws.proxy" },
      },
      aws_sns_topic: { topic: { name: "topic" } },
    },
  });
  const env = { AWS_ENDPOINT_URL_SNS: url, AWS_ENDPOINT_URL: url, HTTP_PROXY: url, AWS_PROFILE: "own" };
  expect(await terraform.run(["apply", "-auto-approve"], { env })).toMatchObject({ status: 0 });
  expect([sandbox().service.stores.length, connections]).toEqual([3, 0]);
  // The decoy does count.
  await fetch(url);
  expect(connections--).toBe(1);
});

test.each([
  ["HCL", () => ({ "main.tf": `provider "aws" {\n  endpoints {\n    sts = "${url}"\n  }\n}` })],
  [
    "a module",
    () => ({
      "main.tf.json": { module: { inner: { source: "./inner" } } },
      "inner/main.tf.json": { provider: { aws: { endpoints: [{ sts: url }] } } },
    }),
  ],
])("endpoints in %s, which cannot be overridden, are refused", async (_, files) => {
  await expect(new Terraform(sandbox(), project(files())).plan()).rejects.toThrow(
    /main\.tf.* gives a provider endpoints/,
  );
  expect(connections).toBe(0);
});

test("a missing moto or provider is told with its install command", async () => {
  const args = ["sandbox", "--real-provider", "--", "true"];
  expect(await avp(args, ROOT, { PATH: project() })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/moto_server is not on PATH.*micromamba create/),
  });
  await expect(startSandbox({ realProvider: { pluginDir: project() } })).rejects.toThrow(
    /holds no .*hashicorp\/aws.*micromamba create/,
  );
});

test("Ctrl-C leaves no process behind", async () => {
  const args = [
    join(ROOT, "dist/scripts/avp.js"),
    "sandbox",
    "--real-provider",
    "--",
    "sh",
    "-c",
    "echo; sleep 60",
  ];
  const host = spawn(process.execPath, args, { env: process.env });
  await once(host.stdout, "data");
  const children = readFileSync(`/proc/${host.pid}/task/${host.pid}/children`, "utf8").trim().split(" ");
  const isAlive = (pid) => {
    try {
      return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
    } catch {
      return false;
    }
  };
  expect(children.filter(isAlive)).toHaveLength(2);
  host.kill("SIGINT");
  expect(await once(host, "exit")).toEqual([130, null]);
  while (children.some(isAlive)) await sleep(20);
});
