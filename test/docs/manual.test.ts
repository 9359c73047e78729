import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { LIMITS } from "../../model/limits";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import manifest from "../../package.json";
import { avp, run } from "../support/avp";
import { project, ROOT } from "../support/files";

const read = (path: string) => readFileSync(join(ROOT, path), "utf8");
const filesIn = (folder: string, ending: string) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`);
const MANUAL = filesIn("docs", ".md");
const PAGES = [...readdirSync(ROOT).filter((name) => /^[A-Z]+\.md$/.test(name)), ...MANUAL];
/** npm ships these three whatever `files` says. The install test checks that a tarball has exactly this list. */
const SHIPPED = [...manifest.files, "README.md", "LICENSE", "package.json"];
const unindented = (text: string) => text.replace(/^ +/gm, "");

describe.each(PAGES)("%s", (page) => {
  const text = read(page);
  const links = [...text.matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)].map(([link, file, anchor]) => ({
    link,
    path: file ? join(dirname(page), file) : page,
    anchor,
  }));

  test("quotes code only from files, and as it stands there", () => {
    const fences = [...text.matchAll(/(?:<!-- from (\S+) -->\s*)?```(\w+)\n(.*?)```/gs)];
    const misquoted = fences.filter(([, file, language, code]) =>
      file ? !unindented(read(file)).includes(unindented(code)) : language === "ts",
    );
    expect(misquoted.map(([whole]) => whole)).toEqual([]);
  });

  test("links to files and headings that exist", () => {
    const anchorsOf = (path) =>
      [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
    const broken = links.filter(
      ({ path, anchor }) => !existsSync(join(ROOT, path)) || (anchor && !anchorsOf(path).includes(anchor)),
    );
    expect(broken.map(({ link }) => link)).toEqual([]);
  });

  test("links only to files that the package ships, so that no link is dead in the tarball", () => {
    const unshipped = links.filter(({ path }) => !SHIPPED.includes(path.split("/")[0]));
    expect(unshipped.map(({ link }) => link)).toEqual([]);
  });
});

test("the README lists every page", () => {
  expect(MANUAL.filter((page) => !read("README.md").includes(`](${page})`))).toEqual([]);
});

test("the manual states each limit and quota as the code has it", () => {
  const stated = [...read("docs/model-files.md").matchAll(/\| ([\d,]+) +\|/g)].map(([, value]) => value);
  const values = [...Object.values(DEFAULT_QUOTAS), ...Object.values(LIMITS)];
  expect(stated).toEqual(values.map((value) => value.toLocaleString("en-US")));
});

test("the command's page has every subcommand and flag, and the workflow uses no others", async () => {
  const names = [...(await avp(["--help"])).stdout.matchAll(/^ {2}(\w+) \[options\]/gm)].map(
    ([, name]) => name,
  );
  const helps = await Promise.all(names.map(async (name) => (await avp([name, "--help"])).stdout));
  const flags = new Set(helps.join("").match(/(?<=^ {2})--[\w-]+/gm));
  const page = read("docs/command.md");
  expect([...names, ...flags].filter((word) => !new RegExp(`\`${word}[\` ]`).test(page))).toEqual([]);

  const used = [...read("examples/github-actions.yml").matchAll(/npx avp (\w+)(.*)/g)];
  expect([...new Set(used.map(([, name]) => name))]).toEqual([
    "check",
    "prove",
    "test",
    "diff",
    "smoke",
    "drift",
  ]);
  for (const [, name, rest] of used) {
    for (const word of rest.match(/--[\w-]+|(?<=--format )\w+/g) ?? []) {
      expect(helps[names.indexOf(name)]).toContain(word);
    }
  }
});

test.each(filesIn("examples", ".app.ts"))("the example %s synthesizes with no warning", async (file) => {
  const out = project();
  const result = await run(process.execPath, ["--import", "tsx", file], ROOT, { CDKTF_OUTDIR: out });
  expect(result).toMatchObject({ status: 0, stderr: "" });
  const [stack] = readdirSync(join(out, "stacks"));
  expect(readFileSync(join(out, "stacks", stack, "cdk.tf.json"), "utf8")).toContain(
    "aws_verifiedpermissions_",
  );
});

test("no command in the manual has a ! in double quotes, which an interactive bash or zsh would expand", () => {
  const commands = PAGES.flatMap((page) =>
    [...read(page).matchAll(/```sh\n(.*?)```/gs)].map(([, code]) => code),
  );
  const quoted = commands.flatMap((code) => code.match(/'[^']*'|"[^"]*"/g) ?? []);
  expect(quoted.filter((text) => text.startsWith('"') && text.includes("!"))).toEqual([]);
});
