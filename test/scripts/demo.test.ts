import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { avp, run } from "../support/avp";
import { DEMO_TABLE, project, ROOT } from "../support/files";
import { describeWithTerraform } from "../support/terraform";

const demo = (cwd, env = {}) => run(process.execPath, ["--import", "tsx", "scripts/demo/main.ts"], cwd, env);

/** Makes a checkout with no deployment of its own. The code is linked, so that tsx finds it already compiled. */
function copyOfProject(files = {}) {
  const folder = project(files);
  const isLeftOut = /^(\.git|\.sandbox|\.tools|cdktf\.out|stages\.yaml|terraform\..*)$/;
  for (const entry of readdirSync(ROOT, { withFileTypes: true }).filter(
    ({ name }) => !isLeftOut.test(name),
  )) {
    const place = entry.isFile() ? cpSync : symlinkSync;
    place(join(ROOT, entry.name), join(folder, entry.name));
  }
  return folder;
}

describeWithTerraform("npm run demo -- --serve", () => {
  let [folder, stdout] = ["", ""];
  let [child, served, before] = [];
  const [stateFile, state] = ["terraform.financial-app-dev.tfstate", "a real deployment's state"];
  const smoke = (...args) =>
    avp(
      ["smoke", "--api", served.apiUrl, "--tokens", ".sandbox/demo.json", "--format", "json", ...args],
      folder,
    );

  beforeAll(async () => {
    folder = copyOfProject({ [stateFile]: state });
    before = readdirSync(folder);
    child = spawn(process.execPath, ["--import", "tsx", "scripts/demo/main.ts", "--serve"], { cwd: folder });
    await new Promise((resolve, reject) => {
      child.stdout.on("data", (text) => {
        stdout += text;
        if (stdout.includes("will show here")) resolve(undefined);
      });
      child.on("exit", () => reject(new Error(`The demo ended:\n${stdout}${child.stderr.read()}`)));
    });
    served = JSON.parse(readFileSync(join(folder, ".sandbox/demo.json"), "utf8"));
  });
  afterAll(() => child.kill());

  test("deploys, and passes the tables through the SDK and over HTTP", () => {
    expect(stdout).toMatch(/AWS SDK\s+\S+financial-app.csv: 36 cases[\s\S]*over HTTP.*\s+\S+: 36 cases/);
    expect(stdout).toMatch(/list from GET \/documents.*\s+\S+: 12 cases/);
    expect(stdout).toMatch(/\n\d\d+ passed, 0 failed\n/);
  });

  test("writes its addresses and tokens", () => {
    expect(Object.keys(served)).toEqual(["endpoint", "policyStoreId", "apiUrl", "tokens"]);
    expect(Object.keys(served.tokens)).toEqual(
      expect.arrayContaining(["alice", "bob", "carol", "contractor"]),
    );
  });

  test("each curl call that it prints gets the status that it promises", async () => {
    const script = stdout.match(/^ {2}(token\(\)|curl ).*/gm).join("\n");
    const replies = (await run("sh", ["-c", script], folder, { no_proxy: "127.0.0.1" })).stdout;
    const statuses = ["200", "403", "403", "200", "401", "201", "200", "200", "200", "201", "403"];
    expect(stdout.match(/(?<=# )\d{3}/g)).toEqual(statuses);
    expect(replies.match(/(?<=HTTP\/1.1 )\d{3}/g)).toEqual(statuses);
    expect(JSON.parse(/^\{"principal".*/m.exec(replies)[0])).toEqual({
      principal: 'FinancialApp::User::"alice"',
      action: 'FinancialApp::Action::"Read"',
      resource: 'FinancialApp::Document::"Q4-Report-2024"',
    });
    expect(replies).toContain('"result":["Q4-Report-2024"]');
  });

  test("avp smoke only reads, until it is told that it may write", async () => {
    const reading = await smoke(DEMO_TABLE);
    expect([reading.status, reading.json.passed, reading.json.failed]).toEqual([0, 12, 0]);
    expect(reading.stderr).toMatch(/skipping 24 cases.*--allow-writes/);
    const all = await smoke(DEMO_TABLE, "--allow-writes");
    expect([all.status, all.json.passed, all.json.failed]).toEqual([0, 36, 0]);
    expect(all.json.results.filter(({ decision }) => decision === "ALLOW")).toHaveLength(13);
    expect((await smoke("--allow-writes")).status).toBe(0);
  });

  test("Ctrl-C stops the demo, which leaves the folder and an existing state file as they were", async () => {
    child.kill("SIGINT");
    await once(child, "exit");
    expect([readdirSync(folder), readFileSync(join(folder, stateFile), "utf8")]).toEqual([before, state]);
    await expect(fetch(served.apiUrl)).rejects.toThrow();
  });
});

test("without Terraform the demo says how to get it, and labels its run as embedded", async () => {
  const { status, stdout } = await demo(copyOfProject(), { PATH: project() });
  expect(stdout).toMatch(
    /terraform\/install[\s\S]*Embedded Cedar only: nothing was deployed[\s\S]*\n\d\d+ passed, 0 failed\n$/,
  );
  expect(status).toBe(0);
});
