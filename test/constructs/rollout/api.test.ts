import { dependable } from "cdktf";
import { ApiTrial, overrideIn } from "../../harness/api-trial";
import { FIRST_VERSION, statementOf } from "../../harness/api-versions";
import { project } from "../../support/files";
import { useSandbox } from "../../support/live";
import { embeddedOnly, PLUGIN_DIR } from "../../support/provider";
import { describeWithTerraform } from "../../support/terraform";

const EVERYONE = { effect: "permit" };
const ONLY_U0 = { effect: "permit", user: "u0" };
const forbid = (test, actions = undefined) => ({ effect: "forbid", test, actions });
const version = (rules, more = {}) => ({ ...FIRST_VERSION, rules, ...more });
const WITH_B = { routes: { a: "read", b: "edit" } };

function useTrial() {
  const sandbox = useSandbox();
  let trial: ApiTrial;
  beforeAll(() => {
    trial = new ApiTrial(sandbox());
  });
  return {
    sandbox,
    apply: (...args) => trial.apply(...args),
    /** Gives the outcome of a deploy that goes through, opens nothing, and was predicted to. */
    async deploys(next, options = {}) {
      const outcome = await trial.apply(next, options);
      expect([outcome.status && outcome.stderr, outcome.opened, await outcome.predictedStops()]).toEqual([
        0,
        [],
        [],
      ]);
      return outcome;
    },
    /** Gives the message of a stop that wrote nothing, and that `avp diff` predicts word for word. */
    async stops(next, message, options = {}) {
      const { stop, writes, predictedStops } = await trial.apply(next, options);
      expect([stop, writes]).toEqual([expect.stringMatching(message), 0]);
      const predicted = await predictedStops();
      expect([predicted.length > 0, predicted.filter((reason) => !stop.includes(reason))]).toEqual([
        true,
        [],
      ]);
      return stop;
    },
  };
}

describeWithTerraform("everyday changes to a protected API", () => {
  const { deploys } = useTrial();
  const readers = { effect: "permit", actions: ["read"] };
  const editors = { ...ONLY_U0, actions: ["edit"] };
  const BASE = version([readers, editors, forbid("blocked")], WITH_B);
  const changed = (more, rules = [readers, editors]) => ({
    ...BASE,
    rules: [...rules, forbid("blocked")],
    ...more,
  });
  const withC = (action) => ({ routes: { ...WITH_B.routes, c: action } });
  beforeAll(() => deploys(BASE));

  test.each([
    [
      "a new action and route, listed in an existing permit",
      changed({ actions: ["read", "edit", "export"], ...withC("export") }, [
        { ...readers, actions: ["read", "export"] },
        editors,
      ]),
    ],
    [
      "a new attribute, used in an existing permit",
      changed({ attributes: ["hold"] }, [{ ...readers, test: "hold" }, editors]),
    ],
    [
      "a rename and a reformat, with a new route",
      changed(withC("read"), [{ ...readers, edition: 1 }, editors]),
    ],
    [
      "a renamed action",
      changed({ actions: ["view", "edit"], routes: { a: "view", b: "edit" } }, [
        { ...readers, actions: ["view"] },
        editors,
      ]),
    ],
    ["a removed permit, with a new type", changed({ otherTypes: ["Invoice"] }, [readers])],
    [
      "an edited permit, with a new audience",
      changed({ audiences: ["trial", "mobile"] }, [{ ...readers, user: "u0" }, editors]),
    ],
    [
      "a new attribute and its permit",
      changed({ attributes: ["hold"] }, [readers, editors, { effect: "permit", wants: "hold" }]),
    ],
    ["a source of tokens before the first, with other groups", changed({ sources: ["partner", "staff"] })],
    ["another issuer and groups claim", changed({ sources: ["migrated"] })],
  ])("%s goes through in one deploy, and so does its revert", async (_, next) => {
    const { stdout } = await deploys(next);
    const ofCheck = stdout.split(/\n(?= {2}# )/).filter((part) => /^ {2}# \S+last_deploys/.test(part));
    expect(ofCheck.map((part) => part.split("\n\n")[0]).join("").length).toBeLessThan(5000);
    await deploys(BASE);
  });
});

describeWithTerraform("a change that needs two deploys", () => {
  const { deploys, stops, apply, sandbox } = useTrial();
  const NOTHING = version([]);

  test("a narrowed permit with a new route stops, names both, and goes through in the two deploys that it gives", async () => {
    await deploys(version([EVERYONE]));
    const name =
      /The permit "\w+" goes, but would be live for a while on ANY \/b\/\{id\}.* 1\. First deploy the change, but leave those routes as they were/;
    await stops(version([ONLY_U0], WITH_B), name);
    await deploys(version([ONLY_U0]));
    expect((await deploys(version([ONLY_U0], WITH_B))).allowed).toContain("staff u0 /b/plain");
  });

  embeddedOnly(
    "a gateway route that an ANY entry already covers counts as new, and the message's command goes ahead",
    async () => {
      await deploys(version([EVERYONE], { ...WITH_B, unrouted: ["b"] }));
      const stop = await stops(version([ONLY_U0], WITH_B), /live for a while on GET \/b\/\{id\}/);
      const forced = await apply(version([ONLY_U0], WITH_B), { flags: overrideIn(stop) });
      expect([forced.status, forced.opened]).toEqual([0, ["staff u1 /b/plain", "staff u1 /b/held"]]);
      expect((await apply(version([ONLY_U0], WITH_B))).stdout).toContain("No changes.");
    },
  );

  test.each([
    ["at a step that waits for ready", undefined],
    ["at the old permit's deletion", "DeletePolicy"],
  ])("a permit that is left by a deploy that failed %s never opens a later route", async (_, operation) => {
    await deploys(version([EVERYONE]));
    if (operation) sandbox().service.fail(operation, "AccessDeniedException");
    for (const rules of [[ONLY_U0], [ONLY_U0, forbid("blocked", ["read"])]])
      expect((await apply(version(rules), { failsAfterReady: !operation })).status).toBe(1);
    sandbox().service.recover();
    await stops(version([ONLY_U0], WITH_B), /The permit "\w+" goes/);
    await deploys(version([ONLY_U0]));
    await deploys(version([ONLY_U0], WITH_B));
  });

  embeddedOnly("a permit may not go along with the attribute that its forbid reads", async () => {
    const held = { attributes: ["hold"] };
    await deploys(version([ONLY_U0]));
    await deploys(version([EVERYONE, forbid("hold")], held));
    await stops(
      NOTHING,
      /has lost resource\.hold, which the forbid "\w+" reads.*keep that data in the schema and the authorizer, and the forbids/,
    );
    await deploys(version([forbid("hold")], held));
    await deploys(NOTHING);
  });

  embeddedOnly(
    "a permit that itself names an entity can go once otherPolicies keeps that entity loaded",
    async () => {
      const permit = { effect: "permit", test: "main" };
      expect((await deploys(version([permit]))).allowed).toEqual([]);
      await stops(
        NOTHING,
        /has lost the entity T::Org::"main".*put a copy of the old permit in otherPolicies/,
      );
      const otherPolicies = project({ "old.cedar": statementOf(permit) });
      await deploys(NOTHING, { customize: () => ({ otherPolicies }) });
      await deploys(NOTHING);
    },
  );

  embeddedOnly(
    "an action may not leave a forbidden group along with the forbid that takes over, nor be renamed in it",
    async () => {
      const grouped = { grouped: ["read"] };
      const [ofGroup, ofRead] = [forbid("blocked", ["group"]), forbid("blocked", ["read"])];
      await deploys(version([], grouped));
      await deploys(version([EVERYONE, ofGroup], grouped));
      const renamed = { actions: ["view", "edit"], grouped: ["view"], routes: { a: "view" } };
      await stops(
        version([EVERYONE, ofGroup], renamed),
        /drops T::Action::"read" from a group.*keep that action in the schema/,
      );
      await deploys(
        version([EVERYONE, ofGroup], {
          ...renamed,
          actions: ["read", "view", "edit"],
          grouped: ["read", "view"],
        }),
      );
      await deploys(
        version([EVERYONE, ofGroup], { actions: ["read", "view", "edit"], grouped: ["read", "view"] }),
      );
      await stops(
        version([EVERYONE, ofRead]),
        /keep that action in its old groups, add no permit, and remove no forbid/,
      );
      await deploys(version([EVERYONE, ofGroup, ofRead], grouped));
      await deploys(version([EVERYONE, ofRead]));
    },
  );
});

if (!PLUGIN_DIR)
  describeWithTerraform("an authorizer that is updated after the permits", () => {
    const { deploys, stops } = useTrial();
    const waiting = {
      customize(store, table) {
        table.dependsOn = [dependable(store.ready)];
      },
    };

    test("since its table waits for them, takes a new restriction's data before the permit", async () => {
      await deploys(version([]), waiting);
      await stops(
        version([EVERYONE, forbid("main")]),
        /would lack the entity T::Org::"main", which the forbid.*add no permit/,
        waiting,
      );
      await deploys(version([forbid("main")]), waiting);
      expect((await deploys(version([EVERYONE, forbid("main")]), waiting)).allowed).toEqual([]);
    });

    test("since it is replaced, does the same", async () => {
      await deploys(version([forbid("main")]));
      await stops(version([EVERYONE, forbid("side")]), /would lack the entity T::Org::"side"/, {
        customize: () => ({ functionName: "other" }),
      });
    });
  });
