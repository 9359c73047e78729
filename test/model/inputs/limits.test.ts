import { PAST_LIMITS } from "../../../bench/inputs/past-limits";
import { CedarCrash, cedar } from "../../../model/cedar";
import { EmbeddedDecider } from "../../../model/decide/embedded";
import { LIMITS } from "../../../model/limits";
import { avp } from "../../support/avp";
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

describe.each(Object.entries(SHAPES))("%s", (_, [most, make]) => {
  test("up to the limit check and decide", async () => {
    const results = await decide(
      loadDemo({ "policies/deep.cedar": forbidWhen(make(most)) }, {}, [DEMO_TABLE]),
    );
    expect(results.filter(({ failure }) => failure).map(({ answer }) => answer)).toEqual([]);
  });

  test("past it are refused, and the next file is still judged", () => {
    const { errors } = loadDemo({
      "policies/deep.cedar": forbidWhen(make(most + 10)),
      "policies/next.cedar": forbidWhen("principal.nope"),
    });
    expect(errors).toEqual([finding(/limit of/), finding(/nope/)]);
  });
});

test.each(Object.entries(PAST_LIMITS))(
  "the command refuses what is past the limit on %s",
  async (_, files) => {
    const { status, stderr } = await avp(["test", DEMO_TABLE], project({ ...demoFiles(), ...files() }));
    expect([status, stderr]).toEqual([2, expect.stringMatching(/error: .*limit of [\s\S]*hint: /)]);
  },
);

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
