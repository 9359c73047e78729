/** The commands at a real company's size: beside `avp test` on the same files, or beside a tenth of the input. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { stringify } from "yaml";
import { MODEL_FILES, table } from "./decisions/models";
import { modelFiles } from "./large-model";
import { growthRow, inTurns, type Row, ratioRow, scratch, seconds, timeNode, type Usage } from "./measure";
import { companyFiles, gainsOf, NEW_PERMIT, range, wideFiles } from "./size/company";

const ROOT = resolve(__dirname, "..");
const AVP = join(ROOT, "dist/scripts/avp.js");
const BESIDE = "`avp test`";

const avp =
  (folder: string, ...args: string[]): (() => Usage) =>
  () =>
    timeNode([AVP, ...args], folder);

export async function run(): Promise<Row[]> {
  const wide = scratch(wideFiles(100, 40));
  const large = scratch({ ...MODEL_FILES, "t.csv": table(2000) });
  return [
    ...diffRows(),
    coverageRow("`--coverage`, 100 types and 40 policies", wide, 10),
    coverageRow("`--coverage`, 2,000 cells and 1,000 policies", large, 5, "t.csv"),
    growth("`avp test`, 100,000 entities", (tenths) => companyFiles(5000 * tenths)),
    growth("`avp test`, a schema of 200 types", (tenths) => wideFiles(20 * tenths, 20)),
    growth("`avp test`, 20,000 cases in YAML", (tenths) => yamlFiles(2000 * tenths)),
    ...(await liveRows()),
    localStoreRow(),
  ];
}

function diffRows(): Row[] {
  const base = scratch(companyFiles(5000));
  const head = scratch({ ...companyFiles(5000), "policies/new.cedar": NEW_PERMIT });
  const expected = gainsOf(5000);
  const asJson = (): Usage => {
    const { stdout, ...usage } = timeNode([AVP, "diff", "--base", base, "--format", "json"], head, 1);
    const gained: Record<string, string>[] = JSON.parse(stdout).gained;
    if (gained.map(({ principal, resource }) => `${principal} ${resource}`).join() !== expected.join())
      throw new Error("The gains are not the exact list");
    return usage;
  };
  const { test, text, json } = inTurns(3, {
    test: avp(head, "test"),
    text: () => timeNode([AVP, "diff", "--base", base], head, 1),
    json: asJson,
  });
  return [
    ratioRow("`avp diff` of one permit, 5,000 users and 5,000 documents", text, test, BESIDE, 20),
    ratioRow(
      `the same in JSON, with its ${expected.length.toLocaleString("en-US")} gains checked`,
      json,
      test,
      BESIDE,
      20,
    ),
  ];
}

function coverageRow(measure: string, folder: string, most: number, ...tables: string[]): Row {
  const { test, coverage } = inTurns(3, {
    test: avp(folder, "test", ...tables),
    coverage: avp(folder, "test", ...tables, "--coverage"),
  });
  return ratioRow(measure, coverage, test, BESIDE, most);
}

function growth(measure: string, filesOf: (tenths: number) => Record<string, string>): Row {
  const { small, large } = inTurns(3, {
    small: avp(scratch(filesOf(1)), "test"),
    large: avp(scratch(filesOf(10)), "test"),
  });
  return growthRow(measure, large, small);
}

function yamlFiles(amount: number): Record<string, string> {
  const cases = range(amount, (n) => {
    const [user, document] = [1 + (n % 199), Math.floor(n / 199)];
    return {
      principal: `u${user}`,
      action: "read",
      resource: `doc${document}`,
      expect: user === document ? "ALLOW" : "DENY",
    };
  });
  return { ...companyFiles(200), "test/decisions/cases.yaml": stringify({ cases }) };
}

async function liveRows(): Promise<Row[]> {
  const folders = { small: scratch(modelFiles(100)), large: scratch(modelFiles(1000)) };
  const args = ["--import", "tsx", join(__dirname, "size/serve-store.ts"), ...Object.values(folders)];
  const server = spawn(process.execPath, args, { stdio: ["pipe", "pipe", "inherit"] });
  try {
    const env = JSON.parse((await once(createInterface(server.stdout), "line"))[0]);
    return [
      ["drift", "--schema", "schema.json"],
      ["pull", "--out", "pulled", "--force"],
    ].map((command) => {
      const on = (folder: string) => () =>
        timeNode([AVP, ...command, "--store", readFileSync(join(folder, "store"), "utf8")], folder, 0, env);
      const { small, large } = inTurns(3, { small: on(folders.small), large: on(folders.large) });
      return growthRow(`\`avp ${command[0]}\`, 1,000 policies, at the service's rates`, large, small);
    });
  } finally {
    server.stdin.end();
  }
}

function localStoreRow(): Row {
  const { bare, store } = inTurns(7, {
    bare: () => timeNode(["-e", ""], ROOT),
    store: () => timeNode(["-e", 'require("./dist/testing").localStore()'], ROOT),
  });
  return {
    measure: "a process that starts `localStore` on the demo",
    ours: seconds(store.seconds),
    baseline: `${seconds(bare.seconds)} for Node alone`,
    target: "under 1 s",
    met: store.seconds < 1,
  };
}
