import { readFileSync } from "node:fs";
import { join } from "node:path";
import { AVP, run } from "../support/avp";
import { demoFiles, project, ROOT, writeFiles } from "../support/files";

test("the walk through the demo prints what it says, with each step done as written", async () => {
  const folder = project(demoFiles());
  const shell = (script) => run("sh", ["-c", script.replace("npx avp", 'node "$AVP"')], folder, { AVP });
  await shell("git init && git add . && git -c user.name=test -c user.email=test@example.com commit -m demo");

  const steps = [
    ...readFileSync(join(ROOT, "docs/demo.md"), "utf8").matchAll(/```(console|diff)\n(.*?)```/gs),
  ];
  expect(steps.length).toBeGreaterThan(0);
  for (const [, kind, text] of steps) {
    if (kind === "diff") {
      writeFiles(folder, { "step.diff": text });
      expect(await shell("git apply --unidiff-zero step.diff")).toMatchObject({ status: 0, stderr: "" });
      continue;
    }
    for (const exchange of text.split(/^\$ /m).slice(1)) {
      const [command, ...shown] = exchange.trimEnd().split("\n");
      expect((await shell(command)).stdout.split("\n")).toEqual(expect.arrayContaining(shown));
    }
  }
});
