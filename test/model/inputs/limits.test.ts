import { CedarCrash, cedar } from "../../../model/cedar";
import { EmbeddedDecider } from "../../../model/decide/embedded";
import { LIMITS } from "../../../model/limits";
import { PAST_LIMITS } from "../../harness/past-limits";
import { AVP, avp, run } from "../../support/avp";
import { DEMO_TABLE, demoFiles, project } from "../../support/files";
import { decide, finding, loadDemo } from "../../support/model";

const forbidWhen = (condition: string) => `forbid (principal, action, resource) when { ${condition} };`;
const FALSE = "principal.clearance_level == 99";
const nest = (open, inner, close, depth) => open.repeat(depth) + inner + close.repeat(depth);

/** Each makes a condition that is false, `size` deep. */
const SHAPES = {
  parentheses: [LIMITS.nesting - 1, (size) => nest("(", FALSE, ")", size)],
  sets: [LIMITS.nesting - 2, (size) => `${nest("[", "1", "]", size)} == ${nest("[", "2", "]", size)}`],
  records: [LIMITS.nesting - 2, (size) => `${nest("{a:", "1", "}", size)} == ${nest("{a:", "2", "}", size)}`],
  negations: [LIMITS.nesting - 2, (size) => nest("!(", FALSE, ")", size - (size % 2))],
  "||": [LIMITS.operatorChain - 2, (size) => Array(size).fill(FALSE).join(" || ")],
  "&&": [
    LIMITS.operatorChain - 2,
    (size) => `${"principal.clearance_level > 0 && ".repeat(size - 1)}${FALSE}`,
  ],
  "+": [LIMITS.operatorChain - 2, (size) => `${Array(size).fill("1").join(" + ")} == 0`],
  "if-else": [LIMITS.operatorChain - 3, (size) => `${`if ${FALSE} then true else `.repeat(size)}${FALSE}`],
  conditions: [
    LIMITS.operatorChain - 3,
    (size) => `${"principal.clearance_level > 0 } when { ".repeat(size)}${FALSE}`,
  ],
} as const;

describe.each(Object.entries(SHAPES))("depth made of %s", (_, [most, make]) => {
  test("a condition at the limit is checked and decided", async () => {
    const results = await decide(
      loadDemo({ "policies/deep.cedar": forbidWhen(make(most)) }, {}, [DEMO_TABLE]),
    );
    expect(results.filter(({ failure }) => failure).map(({ answer }) => answer)).toEqual([]);
  });

  test("a condition past the limit is refused, and the next file is still judged", () => {
    const { errors } = loadDemo({
      "policies/deep.cedar": forbidWhen(make(most + 10)),
      "policies/next.cedar": forbidWhen("principal.nope"),
    });
    expect(errors).toEqual([finding(/limit of/), finding(/nope/)]);
  });
});

test.each(Object.entries(PAST_LIMITS))("input past the limit on %s is refused with a hint", (_, files) => {
  expect(loadDemo(files(), {}, [DEMO_TABLE]).errors).toContainEqual(finding(/limit of /));
});

(process.platform === "linux" ? test : test.skip).each([
  ["check", 4, "Cedar"],
  ["prove", 14, "The solver"],
])("avp %s with %i GB of address space names that as the cause", async (command, gigabytes, what) => {
  const script = `ulimit -v ${gigabytes * 2 ** 20} && exec "$@"`;
  const { status, stderr } = await run("sh", ["-c", script, "sh", process.execPath, AVP, command]);
  expect([status, stderr]).toEqual([
    2,
    expect.stringMatching(`${what} could not start.*address space.*ulimit -v`),
  ]);
});

test("an expression that breaks Cedar's module spoils no later result", async () => {
  const loaded = loadDemo({}, {}, [DEMO_TABLE]);
  const [{ cases, entities }] = loaded.tables;
  const decider = new EmbeddedDecider(loaded.model);
  for (let round = 0; round < 3; round++) {
    expect(decider.decide(cases[0], entities)).toEqual({
      decision: "ALLOW",
      by: ["analyst-read-own-department"],
      errors: [],
    });
    expect(() => cedar((engine) => engine.policyToJson(forbidWhen(nest("(", "true", ")", 20_000))))).toThrow(
      CedarCrash,
    );
  }
});

test("tens of thousands of calls into Cedar do not abort the process", async () => {
  const [header, ...rows] = demoFiles()[DEMO_TABLE].trim().split("\n");
  const folder = project({
    ...demoFiles(),
    [DEMO_TABLE]: [header, ...Array(600).fill(rows).flat()].join("\n"),
  });
  expect((await avp(["test", DEMO_TABLE], folder)).stdout).toMatch(/\n21600 passed, 0 failed\n$/);
});
