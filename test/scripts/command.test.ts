import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { AVP, avp, avpInProcess, run } from "../support/avp";
import {
  DEMO_ENTITIES,
  DEMO_SCHEMA,
  DEMO_TABLE,
  demoFiles,
  project,
  ROOT,
  writeFiles,
} from "../support/files";

const BAD = 'permit (principal, action, resource)\nwhen { principal.departmnt == "Legal" };';

describe("check", () => {
  test("passes the demo", async () => {
    expect(await avpInProcess(["check", "--entities", "test/decisions/entities.json"])).toEqual({
      status: 0,
      stdout: "6 policies, 1 template, 1 link: 0 errors, 0 warnings\n",
      stderr: "",
    });
  });

  test("shows a finding with its line and hint, and gives status 1", async () => {
    const folder = project({ ...demoFiles(), "policies/bad.cedar": BAD });
    const { status, stdout } = await avpInProcess(["check"], folder);
    expect(status).toBe(1);
    expect(stdout.split("\n").slice(0, 4)).toEqual([
      expect.stringMatching(/^policies\/bad.cedar:2:8: error: bad: .*departmnt/),
      '  2 | when { principal.departmnt == "Legal" };',
      "    |        ^",
      "  hint: did you mean `department`?",
    ]);
    expect((await avpInProcess(["check", "--format", "json"], folder)).json.diagnostics).toMatchObject([
      { severity: "error", file: "policies/bad.cedar", line: 2, column: 8, message: expect.any(String) },
    ]);
    expect((await avpInProcess(["check", "--validation", "off"], folder)).status).toBe(0);
  });

  test("takes raised and lowered quotas", async () => {
    expect(
      (await avpInProcess(["check", "--quota", "policyBytes=100", "--quota", "templates=50"])).stdout,
    ).toMatch(/quota of 100/);
  });
});

describe("test", () => {
  test("draws the matrix", async () => {
    const { status, stdout } = await avpInProcess(["test", DEMO_TABLE]);
    expect(status).toBe(0);
    expect(stdout).toMatch(
      /Q4-Report-2024 +HR-Payroll-2024 +Sales-Dashboard\n( +Read +Edit +Delete){3}\n +alice +ALLOW( +deny){8}\n/,
    );
    expect(stdout).toMatch(/\n36 passed, 0 failed\n$/);
  });

  test("gives results in table order, and fails a right decision for the wrong reason", async () => {
    const table =
      "principal,action,resource,expect,by\ncarol,Edit,Sales-Dashboard,DENY,-\nbob,Read,Sales-Dashboard,ALLOW,";
    const { status, json } = await avpInProcess(
      ["test", DEMO_TABLE, "--format", "json"],
      project({ ...demoFiles(), [DEMO_TABLE]: table }),
    );
    expect(status).toBe(1);
    expect(json).toMatchObject({
      passed: 1,
      failed: 1,
      results: [
        {
          principal: 'FinancialApp::User::"carol"',
          action: 'FinancialApp::Action::"Edit"',
          resource: 'FinancialApp::Document::"Sales-Dashboard"',
          expect: "DENY",
          decision: "DENY",
          by: ["auditor-no-changes"],
          errors: [],
          passed: false,
        },
        { decision: "ALLOW", by: ["admin-full-access"], passed: true },
      ],
    });
  });

  test("only warns of a rule of the service, which check refuses", async () => {
    const folder = project({
      "schema/s.cedarschema": "entity U; action a appliesTo { principal: U, resource: U };",
      "policies/p.cedar": "permit (principal, action, resource);",
      "e.json": [{ uid: { type: "U", id: "u" } }],
      "t.csv": "principal,action,resource,expect\nu,a,u,ALLOW",
    });
    expect(await avpInProcess(["test", "t.csv", "--entities", "e.json"], folder)).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/warning: .*named namespace/),
    });
    expect((await avpInProcess(["check"], folder)).status).toBe(1);
  });
});

test.each([
  [["check", "--schema", "nope"]],
  [["check", "--nope"]],
  [["check", "--quota", "templates=many"]],
  [["test", "nope.csv"]],
  [["test", "--format", "xml"]],
  [["nope"]],
  [[]],
  [["sandbox", "--", "no-such-program"]],
])("avp %j gives status 2, and no stack trace", async (args) => {
  const { status, stdout, stderr } = await avp(args);
  expect(status).toBe(2);
  expect(stdout + stderr).toMatch(/error|Usage/);
  expect(stdout + stderr).not.toMatch(/^\s+at /m);
});

test("every subcommand's help shows examples", async () => {
  const names = (await avp(["--help"])).stdout.match(/(?<=^ {2})\w+(?= \[options\])/gm);
  expect(names).toEqual(expect.arrayContaining(["check", "test", "smoke", "sandbox"]));
  for (const name of names) {
    expect(await avp([name, "--help"])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`Examples:\n  avp ${name}`),
    });
  }
});

test.each(["check", "test", "diff --base .", "explain bob Read Sales-Dashboard"])(
  "avp %s loads neither cdktf nor the SDK",
  async (line) => {
    const folder = project({
      "spy.js": "process.on('exit', () => console.error(Object.keys(require.cache).join('\\n')))",
    });
    const { stderr } = await run(process.execPath, ["-r", `${folder}/spy.js`, AVP, ...line.split(" ")], ROOT);
    expect(stderr).toContain("commander");
    expect(stderr).not.toMatch(/node_modules\/(@?cdktf|constructs|@aws-sdk|@grpc)/);
  },
);

test("sandbox gives its command a loopback endpoint, and returns its status", async () => {
  const script = "console.log(process.env.AWS_ENDPOINT_URL, process.env.AWS_PROFILE); process.exit(7)";
  expect(
    await avp(["sandbox", "--", process.execPath, "-e", script], ROOT, { AWS_PROFILE: "prod" }),
  ).toMatchObject({
    status: 7,
    stdout: expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+ undefined\n$/),
  });
});

test.each([
  [
    "check --schema nope --format json",
    { error: expect.stringMatching(/nope/), diagnostics: [{ file: "nope" }] },
  ],
  ["diff --format json", { error: expect.stringMatching(/^required option '--base/) }],
  ["test --min-coverage abc --format json", { error: expect.stringMatching(/from 0 to 100/) }],
  ["test --format json --out schema", { error: expect.stringMatching(/could not write/) }],
  ["tset --format=json", { error: expect.stringMatching(/unknown command/) }],
])("avp %s prints an error as JSON", async (line, expected) => {
  const { status, json } = await avp(line.split(" "));
  expect([status, json]).toMatchObject([2, expected]);
});

test.each([
  ["test", DEMO_TABLE],
  ["test", "alias"],
  ["test", "policies/links.yaml"],
  ["types", DEMO_SCHEMA],
  [`report --entities ${DEMO_ENTITIES}`, DEMO_TABLE],
  ["smoke --api http://127.0.0.1:1", DEMO_ENTITIES],
])("avp %s does not write over %s", async (line, out) => {
  const folder = project(demoFiles());
  symlinkSync(DEMO_ENTITIES, join(folder, "alias"));
  const before = readFileSync(join(folder, out), "utf8");
  expect(await avpInProcess([...line.split(" "), "--out", out], folder)).toEqual({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(/--out would replace/),
  });
  expect(readFileSync(join(folder, out), "utf8")).toBe(before);
});

test.each(["json", "markdown"])(
  "results in %s may be written again, even beside the tables",
  async (format) => {
    const folder = project(demoFiles());
    const write = () =>
      avpInProcess(["test", "--format", format, "--out", `test/decisions/results.${format}`], folder);
    await write();
    expect(await write()).toMatchObject({ status: 0, stderr: "" });
  },
);

describe("when a stream cannot be written", () => {
  const folder = project({
    ...demoFiles(),
    "test/decisions/t.csv":
      'principal,action,resource,expect\nFinancialApp::User::"nobody",Edit,Sales-Dashboard,DENY',
  });
  // A file may grow to one block, which is less than any of these commands prints. `$0` is Node, and `$1` is avp.
  const status = async (line) =>
    run("bash", ["-c", `set -o pipefail; ulimit -f 1; "$0" "$1" ${line}`, process.execPath, AVP], folder);

  test.each([
    ["a closed pipe", "2>&1 | true"],
    ["a standard error that is full", "2>>full.txt"],
  ])("%s leaves the command its own status", async (_, redirection) => {
    writeFiles(folder, { "full.txt": "x".repeat(2000) });
    expect((await status(`test test/decisions/t.csv ${redirection}`)).status).toBe(0);
    expect((await status(`test missing.csv ${redirection}`)).status).toBe(2);
  });

  test.each(["test", "test --format json", "test --help"])(
    "avp %s gives status 2 if its output fills the file",
    async (line) => {
      expect(await status(`${line} > out.txt`)).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("standard output is incomplete"),
      });
    },
  );
});
