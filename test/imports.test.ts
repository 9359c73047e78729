import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "./support/avp";
import { project, ROOT } from "./support/files";

const FORBIDDEN = [
  ["model", "../constructs"],
  ["model", "../scripts/cli/output"],
  ["model", "cdktf"],
  ["model", "@aws-sdk/client-verifiedpermissions"],
  ["model", "@cedar-policy/cedar-wasm/nodejs"],
  ["constructs", "../sandbox"],
  ["constructs", "@cdktf/provider-aws"],
  ["lambda", "../sandbox"],
  ["lambda", "cdktf"],
  ["sandbox", "../scripts/avp"],
  ["scripts", "../constructs"],
];
const ALLOWED = [
  ["constructs", "../model/model"],
  ["constructs", "@cdktf/provider-aws/lib/provider"],
  ["scripts", "../sandbox"],
];

test("the linter holds the import directions", async () => {
  const files = [...FORBIDDEN, ...ALLOWED].map(([folder, from], n) => [
    `${folder}/f${n}.ts`,
    `export { x } from "${from}";\n`,
  ]);
  const folder = project({
    ...Object.fromEntries(files),
    "biome.json": readFileSync(join(ROOT, "biome.json")),
  });
  const args = ["lint", "--vcs-enabled=false", "--reporter=github"];
  const { stdout } = await run(join(ROOT, "node_modules/.bin/biome"), args, folder);
  const refused = [...stdout.matchAll(/noRestrictedImports,file=[^,]*\/f(\d+)\.ts/g)].map(([, n]) =>
    Number(n),
  );
  expect(refused.sort((a, b) => a - b)).toEqual(FORBIDDEN.map((_, n) => n));
});
