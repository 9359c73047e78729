import { cpSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { run } from "../support/avp";
import { project, ROOT } from "../support/files";
import { describeWithTerraform } from "../support/terraform";

const demo = (cwd, env = {}) => run(process.execPath, ["--import", "tsx", "scripts/demo/main.ts"], cwd, env);

/** A checkout with no deployment of its own. */
function copyOfProject(files = {}) {
  const folder = project(files);
  const isLeftOut = /^(\.git|\.sandbox|node_modules|cdktf\.out|stages\.yaml|terraform\..*)$/;
  for (const name of readdirSync(ROOT).filter((each) => !isLeftOut.test(each))) {
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  }
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  return folder;
}

describeWithTerraform("npm run demo", () => {
  test("deploys, passes the tables, and leaves an existing state file untouched", async () => {
    const [stateFile, state] = ["terraform.financial-app-dev.tfstate", "a real deployment's state"];
    const folder = copyOfProject({ [stateFile]: state });
    const before = readdirSync(folder);
    const { status, stdout, stderr } = await demo(folder);
    expect(stderr).toMatch(/Apply complete! Resources: \d+ added/);
    expect(stdout).toContain("financial-app.csv: 36 cases");
    expect(stdout).toMatch(/\n\d\d+ passed, 0 failed\n$/);
    expect(status).toBe(0);
    expect(readFileSync(join(folder, stateFile), "utf8")).toBe(state);
    expect(readdirSync(folder)).toEqual(before);
  });
});

test("without Terraform the demo says how to get it, and labels its run as embedded", async () => {
  const { status, stdout } = await demo(copyOfProject(), { PATH: project() });
  expect(stdout).toMatch(
    /terraform\/install[\s\S]*Embedded Cedar only: nothing was deployed[\s\S]*\n\d\d+ passed, 0 failed\n$/,
  );
  expect(status).toBe(0);
});
