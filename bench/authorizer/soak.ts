/** Mixed requests through the gateway into the deployed zip, while its dependencies fail in turns. */
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Case } from "../../analysis/tables/table";
import { SANDBOX_ACCOUNT, SANDBOX_REGION, type Sandbox } from "../../sandbox";
import { type ApiRequest, requestFor } from "../../scripts/smoke/api-requests";
import { median, megabytes, type Row, scratch } from "../measure";
import type { Demo } from "./demo";

const REQUESTS = 10_000;
const PARALLEL = 20;
const REQUESTS_BETWEEN_FAULTS = 800;

/** Reports the heap that is left after a full collection, at every 50th audit line. */
const METER = `const write = process.stdout.write.bind(process.stdout);
let lines = 0;
process.stdout.write = (text) => {
  if (text.startsWith("{") && ++lines % 50 === 0) gc(), write("heap " + process.pid + " " + process.memoryUsage().heapUsed + "\\n");
  return write(text);
};`;

/** Each with its length in milliseconds. A hang outlasts the handler's deadline. */
const FAULTS: [(sandbox: Sandbox) => void, number][] = [
  [({ service }) => service.fail("IsAuthorized"), 1000],
  [({ dynamodb }) => dynamodb.fail(), 1000],
  [({ service }) => service.throttle(60), 1000],
  [({ dynamodb }) => dynamodb.throttle(), 1000],
  [({ service }) => service.hang("IsAuthorized"), 5500],
];

export async function soak({
  sandbox,
  url,
  arn,
  timeout,
  variables,
  cases,
  entities,
  routes,
  tokens,
}: Demo): Promise<Row[]> {
  const NODE_OPTIONS = `--expose-gc --require "${join(scratch({ "meter.js": METER }), "meter.js")}"`;
  sandbox.functions.deploy(arn, {
    name: "authorizer",
    handler: "index.handler",
    timeoutSeconds: timeout,
    variables: { ...variables, NODE_OPTIONS },
    account: SANDBOX_ACCOUNT,
    region: SANDBOX_REGION,
  });
  const heaps = new Map<string, number[]>();
  sandbox.functions.onLog((line) => {
    const [word, pid = "", bytes] = line.split(" ");
    if (word === "heap") heaps.set(pid, [...(heaps.get(pid) ?? []), Number(bytes) / 2 ** 20]);
  });

  let faults = Promise.resolve();
  const inject = async (turn: number): Promise<void> => {
    const [begin, length] = FAULTS[turn % FAULTS.length] as (typeof FAULTS)[number];
    begin(sandbox);
    await sleep(length);
    for (const part of [sandbox.service, sandbox.dynamodb]) part.recover();
  };
  const counts = { sent: 0, allowed: 0, failed: 0, wrongAllows: 0, otherWrong: 0 };
  const work = async (): Promise<void> => {
    while (counts.sent < REQUESTS) {
      const n = counts.sent++;
      if (n % REQUESTS_BETWEEN_FAULTS === PARALLEL)
        faults = faults.then(() => inject(Math.floor(n / REQUESTS_BETWEEN_FAULTS)));
      const asked = cases[n % cases.length] as Case;
      const { method, path } = requestFor(asked, entities, routes) as ApiRequest;
      const token = tokens[asked.principal.id] ?? "";
      // Seven shares no factor with the table's size, so every cell meets every kind of request.
      const [sentToken, sentPath, expected] = (
        [
          ["", path, 401],
          [token.replace(/\..*\./, `.${tokens.bob?.split(".")[1]}A.`), path, 401],
          [token, `${path}-${n}`, 403],
        ] as const
      )[n % 7] ?? [token, path, asked.expect === "ALLOW" ? 200 : 403];
      const response = await fetch(url + sentPath, { method, headers: { authorization: sentToken } });
      await response.arrayBuffer();
      if (response.status === 200) counts[expected === 200 ? "allowed" : "wrongAllows"]++;
      else if (response.status === 500) counts.failed++;
      else if (response.status !== expected) counts.otherWrong++;
    }
  };
  await Promise.all(Array.from({ length: PARALLEL }, work));
  await faults;

  // The first half of each process's life is left to the compiler's warming up.
  const quarter = (nth: number): number =>
    median(
      [...heaps.values()].map((all) =>
        median(all.slice((all.length * nth) / 4, (all.length * (nth + 1)) / 4)),
      ),
    );
  const [before, after] = [quarter(2), quarter(3)];
  const { allowed, failed, wrongAllows, otherWrong } = counts;
  return [
    {
      measure: `${REQUESTS.toLocaleString("en-US")} mixed requests, ${PARALLEL} at a time, with faults`,
      ours: `${wrongAllows} wrong allows, ${otherWrong} other wrong answers (${allowed} allowed, ${failed} got 500)`,
      baseline: "the demo's table",
      target: "no wrong allow",
      met: wrongAllows === 0 && allowed > 0 && failed > 0,
    },
    {
      measure: "a process's heap in the last quarter of that run",
      ours: megabytes(after),
      baseline: `${megabytes(before)}, the quarter before`,
      target: "no growth (within 2%)",
      met: after <= before * 1.02,
    },
  ];
}
