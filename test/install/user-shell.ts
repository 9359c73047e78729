/** What the install tests share: a shell like a user's, and the commands of the manual. They need the npm registry. */
import { readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { run } from "../support/avp";
import { ROOT } from "../support/files";

export const read = (...path) => readFileSync(join(...path), "utf8");

const USER_ENV = {
  // What `npm run` and jest add would make a new project's npm act for this checkout.
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) =>
        /^npm_(package|lifecycle|config_(loglevel|(local_)?prefix))|^(NODE_ENV|JEST)/.test(name),
      )
      .map((name) => [name, undefined]),
  ),
  no_proxy: "127.0.0.1",
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_prefer_offline: "true",
  // After a failed install, npx must not fetch some other package called avp.
  npm_config_yes: "false",
  NO_COLOR: "1",
  TOOLS: join(ROOT, "node_modules/.bin"),
};

/** The variables of a slim image: a current Node and no compiler. `NEWER_NODE` is the folder that holds that `node`. */
export const SLIM_IMAGE = {
  PATH: [process.env.NEWER_NODE ?? [], process.env.PATH].flat().join(delimiter),
  CC: "false",
  CXX: "false",
};

/** Runs a script, and throws its output if it fails. `$TOOLS` holds this checkout's tsc and publint. */
export async function sh(folder, script, env = {}) {
  const result = await run("sh", ["-ec", script], folder, { ...USER_ENV, ...env });
  if (result.status !== 0)
    throw new Error(`${script}\nended with ${result.status}\n${result.stdout}${result.stderr}`);
  return result;
}

/** Returns the code blocks of one language on a page of the manual, or in the section with this heading. */
export function codeBlocks(page, language, heading?) {
  const sections = read(ROOT, "docs", page).split(/^#+ /m);
  const text = sections.filter((section) => !heading || section.startsWith(`${heading}\n`)).join("");
  const blocks = [...text.matchAll(/```(\w+)\n(.*?)```/gs)].filter(([, name]) => name === language);
  if (blocks.length === 0) throw new Error(`${page} has no ${language} block under ${heading}`);
  return blocks.map(([, , code]) => code);
}

/** Checks that each entry point exports this function to both kinds of module, with types that compile. */
export async function expectTypedExports(folder, exports) {
  const code = Object.entries(exports).map(
    ([entry, name]) => `import { ${name} } from "cdktf-verified-permissions${entry}";
      // @ts-expect-error: this line would compile if there were no types
      const not${name}: number = ${name};
      console.log(typeof not${name});`,
  );
  const { stdout } = await sh(
    folder,
    `echo "$CODE" | tee use.cts > use.mts
    "$TOOLS/tsc" --strict --skipDefaultLibCheck --module node16 --types node --typeRoots "$TOOLS/../@types" use.cts use.mts
    node use.cjs
    node use.mjs`,
    { CODE: code.join("\n") },
  );
  expect(stdout).toBe("function\n".repeat(2 * code.length));
}

export async function modulesLoadedBy(folder, entry) {
  const code = `require("cdktf-verified-permissions${entry}"); JSON.stringify(Object.keys(require.cache))`;
  const loaded = (await sh(folder, `node -p '${code}'`)).json;
  expect(loaded).toContainEqual(expect.stringContaining("cdktf-verified-permissions"));
  return loaded;
}
