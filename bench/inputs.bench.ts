/** How `avp check` grows with its input, and how soon what is past a limit is refused. */
import { cpSync } from "node:fs";
import { join } from "node:path";
import { PAST_LIMITS } from "../test/harness/past-limits";
import { modelFiles } from "./large-model";
import { growthRow, inTurns, megabytes, type Row, scratch, seconds, timeNode, type Usage } from "./measure";

const ROOT = join(__dirname, "..");
const AVP = join(ROOT, "dist/scripts/avp.js");
const TEST = [AVP, "test", "test/decisions/financial-app.csv"];

export async function run(): Promise<Row[]> {
  const check = (size: number): (() => Usage) => {
    const folder = scratch(modelFiles(size));
    return () => timeNode([AVP, "check", "--schema", "schema.json"], folder);
  };
  const { small, large } = inTurns(3, { small: check(1000), large: check(10_000) });
  const demo = inTurns(5, {
    bare: () => timeNode(["-e", ""], ROOT),
    check: () => timeNode([AVP, "check"], ROOT),
    test: () => timeNode(TEST, ROOT),
  });
  const onDemo = (["check", "test"] as const).map((name) => ({
    measure: `\`avp ${name}\` on the demo`,
    ours: seconds(demo[name].seconds),
    baseline: `${seconds(demo.bare.seconds)} for Node alone`,
    target: "under 1 s",
    met: demo[name].seconds < 1,
  }));
  return [
    ...onDemo,
    growthRow("`avp check`, 10,000 policies", large, small),
    ...deepFolders(),
    refusals(demo.test),
    tinyValues(demo.test),
  ];
}

/** Documents at every depth of a chain of 490 folders, and a table that asks about one in ten. */
function folderChain(documents: number): string {
  const folder = (id: number): object => ({ type: "A::Folder", id: `${id}` });
  const entities = [
    ...Array.from({ length: 490 }, (_, id) => ({ uid: folder(id), parents: id > 0 ? [folder(id - 1)] : [] })),
    ...Array.from({ length: documents }, (_, id) => ({
      uid: { type: "A::Doc", id: `d${id}` },
      parents: [folder(id % 490)],
    })),
    { uid: { type: "A::User", id: "u" } },
  ];
  const rows = Array.from({ length: documents / 10 }, (_, id) => `u,read,d${id},ALLOW\n`);
  return scratch({
    "schema/a.cedarschema":
      "namespace A { entity User; entity Folder, Doc in [Folder]; action read appliesTo { principal: User, resource: Doc }; }",
    "policies/a.cedar": 'permit (principal, action, resource in A::Folder::"0");',
    "test/decisions/entities.json": JSON.stringify(entities),
    "test/decisions/a.csv": `principal,action,resource,expect\n${rows.join("")}`,
  });
}

function deepFolders(): Row[] {
  const [small, large] = [folderChain(10_000), folderChain(100_000)];
  // The service takes fewer ancestors, which is an error to `check` and a warning to `test`.
  const commands = [
    { name: "check", args: [AVP, "check", "--entities", "test/decisions/entities.json"], status: 1 },
    { name: "test", args: [AVP, "test"], status: 0 },
  ];
  return commands.map(({ name, args, status }) =>
    growthRow(
      `\`avp ${name}\`, 100,000 entities under 490 nested folders`,
      timeNode(args, large, status),
      timeNode(args, small, status),
    ),
  );
}

/** Runs the demo's table with some files replaced, and expects a refusal. */
function refuse(files: Record<string, string>): Usage {
  const folder = scratch(files);
  for (const name of ["schema", "policies", "test/decisions"]) {
    cpSync(join(ROOT, name), join(folder, name), { recursive: true, force: false });
  }
  return timeNode(TEST, folder, 2);
}

function tinyValues(ordinary: Usage): Row {
  const usages = ["[],", "{},", "0,", "[0],", '{"a":0},'].map((item) =>
    refuse({ "test/decisions/entities.json": `[${item.repeat(16_000_000 / item.length)}]` }),
  );
  const most = Math.max(...usages.map((usage) => usage.megabytes));
  return {
    measure: "the worst refusal of 16 MB of `[],` or other tiny values as entities",
    ours: `${seconds(Math.max(...usages.map((usage) => usage.seconds)))}; ${megabytes(most)}`,
    baseline: `${seconds(ordinary.seconds)}; ${megabytes(ordinary.megabytes)} to pass the demo`,
    target: "500 MB",
    met: most <= 500,
  };
}

function refusals(ordinary: Usage): Row {
  const usages = Object.values(PAST_LIMITS).map((files) => refuse(files()));
  const most = (key: keyof Usage): number => Math.max(...usages.map((usage) => usage[key]));
  return {
    measure: `the worst refusal of ${usages.length} inputs past a limit`,
    ours: `${seconds(most("seconds"))}; ${megabytes(most("megabytes"))}`,
    baseline: `${seconds(ordinary.seconds)}; ${megabytes(ordinary.megabytes)} to pass the demo`,
    target: "2 s and 500 MB",
    met: most("seconds") <= 2 && most("megabytes") <= 500,
  };
}
