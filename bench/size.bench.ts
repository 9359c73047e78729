/** The commands at a real company's size: beside `avp test` on the same files, or beside a tenth of the input. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { stringify } from "yaml";
import { MODEL_FILES, table } from "./decisions/models";
import { modelFiles } from "./large-model";
import { avp, growthRow, inTurns, type Row, ratioRow, scratch, seconds, timeNode } from "./measure";
import { manyTypeFiles, range, wideFiles } from "./size/company";

const ROOT = resolve(__dirname, "..");
const BESIDE = "`avp test`";

export async function run(): Promise<Row[]> {
  const wide = scratch(wideFiles(100, 40));
  const large = scratch({ ...MODEL_FILES, "t.csv": table(2000) });
  return [
    coverageRow("`--coverage`, 100 types and 40 policies", wide, 10),
    coverageRow("`--coverage`, 2,000 cells and 1,000 policies", large, 5, "t.csv"),
    growth("`--coverage`, 50 types and 500 policies", (tenths) => manyTypeFiles(5 * tenths), "--coverage"),
    growth("`avp test`, 100,000 entities", (tenths) => ownerFiles(5000 * tenths)),
    growth("`avp test`, a schema of 200 types", (tenths) => wideFiles(20 * tenths, 20)),
    growth("`avp test`, 20,000 cases in YAML", (tenths) => yamlFiles(2000 * tenths)),
    ...(await liveRows()),
    localStoreRow(),
  ];
}

function coverageRow(measure: string, folder: string, most: number, ...tables: string[]): Row {
  const { test, coverage } = inTurns(3, {
    test: () => avp(folder, ["test", ...tables]),
    coverage: () => avp(folder, ["test", ...tables, "--coverage"]),
  });
  return ratioRow(measure, coverage, test, BESIDE, most);
}

function growth(
  measure: string,
  filesOf: (tenths: number) => Record<string, string>,
  ...flags: string[]
): Row {
  const testOf = (folder: string) => () => avp(folder, ["test", ...flags]);
  const { small, large } = inTurns(3, {
    small: testOf(scratch(filesOf(1))),
    large: testOf(scratch(filesOf(10))),
  });
  return growthRow(measure, large, small);
}

/** Each user owns one document. The entities are lean, so that 100,000 of them fit the limit of one file. */
function ownerFiles(size: number): Record<string, string> {
  const entities = range(size, (n) => {
    const [owner, parents] = [{ type: "App::User", id: `u${n}` }, [{ type: "App::Role", id: `r${n % 20}` }]];
    return [
      { uid: owner, attrs: { email: `u${n}@example.com` }, parents },
      { uid: { type: "App::Doc", id: `doc${n}` }, attrs: { title: `Title ${n}`, owner }, parents: [] },
    ];
  });
  return {
    "schema/app.cedarschema": `namespace App {
      entity Role;
      entity User in [Role] { email: String };
      entity Doc { title: String, owner: User };
      action read appliesTo { principal: User, resource: Doc };
    }`,
    "policies/owners.cedar": "permit (principal, action, resource) when { resource.owner == principal };",
    "test/decisions/entities.json": JSON.stringify(entities.flat()),
    "test/decisions/t.csv": "principal,action,resource,expect\nu1,read,doc1,ALLOW\nu1,read,doc2,DENY\n",
  };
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
  return { ...ownerFiles(200), "test/decisions/cases.yaml": stringify({ cases }) };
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
        avp(folder, [...command, "--store", readFileSync(join(folder, "store"), "utf8")], 0, env);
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
