/** Load time and warm work of the deployed bundle, beside a bare handler that is bundled in the same way. */

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { HANDLER_BUILD, HANDLERS } from "../../model/authorizer/handler-bundle";
import { CONFIG_FILE } from "../../model/authorizer/handler-config";
import { awsEnvironment } from "../../sandbox/environment";
import { median, megabytes, type Row, scratch, times } from "../measure";
import type { Demo } from "./demo";

const ROUNDS = 15;
const WARM_ROUNDS = 5;
const CALLS = 4000;

const milliseconds = (value: number): string => `${value.toFixed(value < 10 ? 2 : 0)} ms`;

export function speed({ sandbox, code, variables, tokens }: Demo): Row[] {
  const bundled = (name: string): string => {
    const outfile = join(code, `${name}.js`);
    buildSync({ ...HANDLER_BUILD, entryPoints: [join(__dirname, `${name}.ts`)], outfile });
    return outfile;
  };
  const [ours, bare, withTable] = [join(code, "index.js"), bundled("bare"), bundled("bare-with-table")];
  const attrs = { M: { department: { S: "Finance" }, classification: { S: "confidential" } } };
  const given = JSON.stringify({
    event: {
      version: "2.0",
      routeArn: "arn:aws:execute-api:us-east-1:123456789012:api/$default/GET/documents/Q4-Report-2024",
      routeKey: "GET /documents/{id}",
      headers: { authorization: `Bearer ${tokens.alice}` },
      pathParameters: { id: "Q4-Report-2024" },
      requestContext: { requestId: "r", http: { method: "GET" } },
    },
    replies: {
      keys: JSON.stringify(sandbox.issuer.jwks),
      "DynamoDB_20120810.GetItem": JSON.stringify({ Item: { attrs } }),
      "VerifiedPermissions.IsAuthorized": '{"decision":"ALLOW","determiningPolicies":[],"errors":[]}',
    },
  });
  const env = { ...variables, ...awsEnvironment(sandbox.endpoint), LAMBDA_TASK_ROOT: code };
  const probe = (bundle: string, calls: number, variables = env): Record<"loadMs" | "warmMs", number> => {
    const args = [join(__dirname, "probe.js"), bundle, String(calls), given];
    return JSON.parse(
      execFileSync(process.execPath, args, { env: variables, encoding: "utf8", stdio: "pipe" }),
    );
  };
  const inTurns = (rounds: number, calls: number, key: "loadMs" | "warmMs"): number[] => {
    const samples = Array.from({ length: rounds }, () =>
      [ours, bare, withTable].map((each) => probe(each, calls)[key]),
    );
    return [0, 1, 2].map((side) => median(samples.map((round) => round[side] ?? Number.NaN)));
  };
  const [load = Number.NaN, bareLoad = Number.NaN] = inTurns(ROUNDS, 0, "loadMs");
  const [warm = Number.NaN, bareWarm = Number.NaN, tableWarm = Number.NaN] = inTurns(
    WARM_ROUNDS,
    CALLS,
    "warmMs",
  );
  const localEnv = { ...env, LAMBDA_TASK_ROOT: withLocalDecisions(code) };
  const coldStarts = Array.from({ length: ROUNDS }, () => [
    probe(join(localEnv.LAMBDA_TASK_ROOT, "index.js"), 1, localEnv),
    probe(ours, 1),
  ]);
  const [localCold = Number.NaN, cold = Number.NaN] = [0, 1].map((side) =>
    median(
      coldStarts.map((round) => (round[side]?.loadMs ?? Number.NaN) + (round[side]?.warmMs ?? Number.NaN)),
    ),
  );
  const text = readFileSync(ours, "utf8");
  const isLean = !/cdktf(?!-verified-permissions")|WebAssembly|\.wasm/.test(text);
  return [
    {
      measure: "loading the handler",
      ours: `${milliseconds(load)} (${times(load / bareLoad)})`,
      baseline: `${milliseconds(bareLoad)}, a bare handler`,
      target: "at most 1.3×",
      met: load <= 1.3 * bareLoad,
    },
    {
      measure: "loading the handler and its first request, with `localDecisions`",
      ours: `${milliseconds(localCold)} (${times(localCold / cold)})`,
      baseline: `${milliseconds(cold)} without`,
      target: "at most 2×",
      met: localCold <= 2 * cold,
    },
    {
      measure: "a warm request with its token and one table read, network aside",
      ours: `${milliseconds(warm)} (${milliseconds(warm - bareWarm)} more)`,
      baseline: `${milliseconds(bareWarm)}, a bare handler`,
      target: "under 1 ms more",
      met: warm - bareWarm < 1,
    },
    {
      measure: "the same, without the SDK's own work for the table read",
      ours: `${milliseconds(warm - tableWarm)} more`,
      baseline: `${milliseconds(tableWarm)}, a bare handler that reads the table too`,
      target: "under 0.7 ms more",
      met: warm - tableWarm < 0.7,
    },
    {
      measure: "the bundle",
      ours: megabytes(text.length / 2 ** 20),
      baseline: `${megabytes(readFileSync(bare).length / 2 ** 20)}, a bare handler`,
      target: "no cdktf, no wasm",
      met: isLean,
    },
  ];
}

/** The function's files as they would be with `localDecisions`. The first request never loads Cedar, so its files are left out. */
function withLocalDecisions(code: string): string {
  const config = JSON.parse(readFileSync(join(code, CONFIG_FILE), "utf8"));
  return scratch({
    "index.js": readFileSync(join(__dirname, `../../dist/${HANDLERS.local}.js`), "utf8"),
    [CONFIG_FILE]: JSON.stringify({ ...config, localDecisions: true, maxPolicyAgeSeconds: 30 }),
  });
}
