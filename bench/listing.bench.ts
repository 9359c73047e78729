/** Whether a filter lists exactly what Cedar allows, and what it costs in the database and in the application. */
import { join } from "node:path";
import type { ListCase } from "../test/harness/list-cases";
import { startPostgres } from "../test/harness/postgres";
import { amount, casesInProcesses, sum } from "./cases";
import { busyStore, question, TABLES } from "./listing/busy-store";
import { ID_STYLES, queryRows } from "./listing/million-rows";
import { inTurns, median, type Row, seconds, timeNode, times } from "./measure";

export async function run(): Promise<Row[]> {
  const rows = [await warmRow(), startRow()];
  const { db, url, stop } = await startPostgres(true);
  try {
    for (const style of ID_STYLES) rows.push(...(await queryRows(db, style)));
    return [await exactnessRow(url), ...rows];
  } finally {
    await stop();
  }
}

async function exactnessRow(url: string): Promise<Row> {
  const cases = await casesInProcesses<ListCase>(
    join(__dirname, "../test/harness/list-cases.ts"),
    "listCaseAt",
    10_000,
    url,
  );
  const [shown, hidden] = [sum(cases, (each) => each.shown.length), sum(cases, (each) => each.hidden.length)];
  return {
    measure: `rows listed wrongly by SQL or \`matches\`, in ${amount(cases.length)} models and both directions`,
    ours: `${shown} shown, ${hidden} hidden`,
    baseline: `Cedar allows ${amount(sum(cases, (each) => each.allowed))} and denies ${amount(sum(cases, (each) => each.denied))}, ${amount(sum(cases, (each) => each.failed))} for a policy that fails`,
    target: "0 and 0",
    met: shown + hidden === 0,
  };
}

export async function warmRow(): Promise<Row> {
  const store = await busyStore();
  const client = store.client({ maxPolicyAgeSeconds: 600 }, require("../dist/client").AuthorizationClient);
  const list = async (user: number): Promise<number> => {
    const { principal, action } = question(user, 0);
    const start = performance.now();
    (await client.filter({ principal, action, resourceType: "Doc" })).toSql({ tables: TABLES, as: "d" });
    return performance.now() - start;
  };
  const cold = await list(0);
  for (let user = 1; user < 20; user++) await list(user);
  const calls = store.service.calls.length;
  const samples: number[] = [];
  for (let round = 0; round < 2000; round++) samples.push(await list(round % 20));
  const made = store.service.calls.length - calls;
  return {
    measure: "a warm `filter` with `toSql`, with 1,000 policies in the store",
    ours: `${median(samples).toFixed(2)} ms, ${made} calls`,
    baseline: `${seconds(cold / 1000)} and ${store.service.calls.filter(({ operation }) => !/^(Create|Put)/.test(operation)).length} calls in all, to read the store and the links of 20 users`,
    target: "under 2 ms, and no call",
    met: median(samples) < 2 && made === 0,
  };
}

function startRow(): Row {
  const start = (code: string) => () => timeNode(["-e", code], join(__dirname, ".."));
  const { ours, sdk } = inTurns(21, {
    ours: start('new (require("./dist/client").AuthorizationClient)({ policyStoreId: "s", schema: {} })'),
    sdk: start('new (require("@aws-sdk/client-verifiedpermissions").VerifiedPermissionsClient)()'),
  });
  return {
    measure: "starting a process with a client that never calls `filter`",
    ours: `${seconds(ours.seconds)} (${times(ours.seconds / sdk.seconds)})`,
    baseline: `${seconds(sdk.seconds)}, the SDK alone`,
    target: "",
  };
}
