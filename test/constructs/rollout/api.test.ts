import { dependable } from "cdktf";
import { ApiTrial } from "../../../bench/rollouts/api-trial";
import { FIRST_VERSION, statementOf } from "../../../bench/rollouts/api-versions";
import { project } from "../../support/files";
import { useSandbox } from "../../support/live";
import { embeddedOnly, PLUGIN_DIR } from "../../support/provider";
import { describeWithTerraform } from "../../support/terraform";

const EVERYONE = { effect: "permit" };
const forbid = (test) => ({ effect: "forbid", test });
const version = (rules, more = {}) => ({ ...FIRST_VERSION, rules, ...more });
const ALL = ["u0 /a/plain", "u0 /a/held", "u1 /a/plain", "u1 /a/held"];

function useTrial() {
  const sandbox = useSandbox();
  let trial: ApiTrial;
  beforeAll(() => {
    trial = new ApiTrial(sandbox());
  });
  return {
    /** Gives the requests that the API lets in afterwards. */
    async deploys(next, options) {
      const { status, stderr, opened, allowed } = await trial.apply(next, options);
      expect([status && stderr, opened]).toEqual([0, []]);
      return allowed;
    },
    async stops(next, cure, options) {
      const { status, stderr, writes } = await trial.apply(next, options);
      expect([status, writes]).toEqual([1, 0]);
      expect(stderr.replace(/\s+/g, " ")).toMatch(cure);
    },
    force: (next) => trial.apply(next, { isUnguarded: true }),
  };
}

describeWithTerraform("a protected API, called after every write of a deploy", () => {
  const { deploys, stops, force } = useTrial();
  const NOTHING = version([]);
  const FROZEN = version([EVERYONE, forbid("main")]);

  test("a permit that comes with a forbid on a named entity lets nobody in", async () => {
    await deploys(NOTHING);
    expect(await deploys(FROZEN)).toEqual([]);
  });

  test("the reverse is stopped, and the two deploys that it names let nobody in", async () => {
    await stops(NOTHING, /Make two deploys. First remove or edit the permit/);
    expect(await deploys(version([forbid("main")]))).toEqual([]);
    expect(await deploys(NOTHING)).toEqual([]);
  });

  embeddedOnly("so it goes with a new attribute that items already have", async () => {
    const held = version([EVERYONE, forbid("hold")], { attributes: ["hold"] });
    expect(await deploys(held)).toEqual(["u0 /a/plain", "u1 /a/plain"]);
    await stops(NOTHING, /Make two deploys/);
    // The stop is not in vain: forced through, the deploy does let the held document be read.
    expect((await force(NOTHING)).opened).toEqual(["u0 /a/held", "u1 /a/held"]);
  });

  embeddedOnly(
    "a permit that itself names an entity can go once otherPolicies keeps that entity loaded",
    async () => {
      const permit = { effect: "permit", test: "main" };
      expect(await deploys(version([permit]))).toEqual([]);
      await stops(NOTHING, /otherPolicies/);
      const otherPolicies = project({ "old.cedar": statementOf(permit) });
      await deploys(NOTHING, { customize: () => ({ otherPolicies }) });
      await deploys(NOTHING);
    },
  );

  embeddedOnly("edits that leave the view as it is are never stopped", async () => {
    expect(await deploys(version([EVERYONE]))).toEqual(ALL);
    expect(
      await deploys(
        version([
          { ...EVERYONE, user: "u0" },
          { effect: "forbid", user: "u1" },
        ]),
      ),
    ).toEqual(ALL.slice(0, 2));
    expect(await deploys(version([EVERYONE]))).toEqual(ALL);
  });

  test("a new route goes live after its forbid, and may go along with its permit", async () => {
    const routes = { a: "read", b: "edit" };
    expect(await deploys(version([EVERYONE, { effect: "forbid", action: "edit" }], { routes }))).toEqual(ALL);
    expect(await deploys(version([{ ...EVERYONE, action: "read" }]))).toEqual(ALL);
  });

  embeddedOnly(
    "moving an action out of a forbidden group is stopped when the forbid that takes over comes with it",
    async () => {
      await deploys(version([{ ...EVERYONE, action: "read" }], { grouped: ["read"] }));
      const permit = { ...EVERYONE, action: "read" };
      await deploys(version([permit, { effect: "forbid", action: "group" }], { grouped: ["read"] }));
      await stops(version([permit, { effect: "forbid", action: "read" }]), /Then change the action groups/);
    },
  );
});

if (!PLUGIN_DIR)
  describeWithTerraform("an authorizer whose table waits for the store's policies", () => {
    const { deploys, stops } = useTrial();
    const options = {
      customize(store, table) {
        table.dependsOn = [dependable(store.ready)];
      },
    };

    test("is updated after them, so a permit cannot come with a new restriction", async () => {
      await deploys(version([]), options);
      await stops(
        version([EVERYONE, forbid("main")]),
        /First deploy the schema, the authorizer and the new forbids/,
        options,
      );
      await deploys(version([forbid("main")]), options);
      expect(await deploys(version([EVERYONE, forbid("main")]), options)).toEqual([]);
    });
  });
