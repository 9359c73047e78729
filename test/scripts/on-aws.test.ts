// What a real account, a real network and other writers can do to the commands and the client.
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { AuthorizationClient } from "cdktf-verified-permissions/client";
import { ServiceError } from "../../sandbox/service/service-errors";
import { avp } from "../support/avp";
import { DEMO_TABLE, project, ROOT } from "../support/files";
import { upload, useSandbox } from "../support/live";
import { load } from "../support/model";
import { storeIn, synth } from "../support/stack";

const sandbox = useSandbox();
const { model } = load(ROOT);
const COMMANDS = {
  drift: () => ["drift"],
  pull: () => ["pull", "--out", project()],
  smoke: () => ["smoke", DEMO_TABLE, "--wait", "0"],
};
const run = (command, id, env = {}) =>
  avp([...COMMANDS[command](), "--store", id], ROOT, { ...sandbox().env, ...env });

describe("under the grants that the manual names", () => {
  /** Refuses each call that those grants' policies do not allow, as IAM would. */
  function enforce(...grants) {
    const { config } = synth((stack) => {
      const [store, role] = [storeIn(stack, ROOT), new IamRole(stack, "role", { assumeRolePolicy: "{}" })];
      for (const name of grants) store[name](role);
    });
    const allowed = Object.values(config.resource.aws_iam_role_policy).flatMap(
      ({ policy }) => JSON.parse(policy).Statement[0].Action,
    );
    const refused = [];
    sandbox().service.inject(({ operation, input }) => {
      const needed = [operation.replace(/^Batch/, ""), ...(input.tags ? ["ListTagsForResource"] : [])];
      const lacking = needed.filter((action) => !allowed.includes(`verifiedpermissions:${action}`));
      if (refused.push(...lacking) && lacking.length > 0)
        throw new ServiceError("AccessDeniedException", "no");
    });
    return refused;
  }

  test.each([
    ["drift", ["grantRead"]],
    ["pull", ["grantRead"]],
    ["smoke", ["grantRead", "grantAuthorize"]],
  ])("%s works", async (command, grants) => {
    const { policyStoreId } = await upload(sandbox(), model);
    const refused = enforce(...grants);
    expect([(await run(command, policyStoreId)).status, refused]).toEqual([0, []]);
  });

  const carol = { type: "User", id: "carol", attrs: { department: "HR", clearance_level: 1 } };
  const memo = { type: "Document", id: "memo", attrs: { department: "HR", classification: "internal" } };
  const question = { principal: carol, action: "Read", resource: memo };
  test.each([
    [
      "grantAuthorize",
      (client) => [() => client.decide(question), () => client.decideAll([question, question])],
    ],
    [
      "grantManageLinks",
      (client, link) => [
        () => client.grant(link),
        () => client.grant(link),
        () => client.revoke(link),
        () => client.grant(link),
        () => client.links(),
        () => client.revokeAll({ resource: link.resource }),
      ],
    ],
  ])("the client's methods for %s work", async (grant, callsOf) => {
    const { policyStoreId, ids, client: sdk } = await upload(sandbox(), model);
    const refused = enforce(grant);
    const client = new AuthorizationClient({ policyStoreId, schema: model.schema.json, sdk });
    for (const call of callsOf(client, { template: ids["share-document"], principal: carol, resource: memo }))
      await call();
    expect(refused).toEqual([]);
  });
});

test("a command takes its region from AWS_DEFAULT_REGION", async () => {
  const { policyStoreId } = await upload(sandbox(), model);
  expect(
    (await run("smoke", policyStoreId, { AWS_REGION: undefined, AWS_DEFAULT_REGION: "us-east-1" })).status,
  ).toBe(0);
});

test("the commands say when a store runs Cedar 2", async () => {
  const { policyStoreId } = await upload(sandbox(), model);
  sandbox().service.change(policyStoreId, (store) => Object.assign(store, { cedarVersion: "CEDAR_2" }));
  const results = await Promise.all(Object.keys(COMMANDS).map((command) => run(command, policyStoreId)));
  expect(results.map(({ status }) => status)).toEqual([1, 0, 2]);
  for (const { stdout, stderr } of results)
    expect(stdout + stderr).toMatch(/gives no decisions.*a new store is needed/);
});

test.each([
  ["drift", 1],
  ["pull", 0],
])("%s goes on when a template is deleted as it reads", async (command, status) => {
  const { policyStoreId } = await upload(sandbox(), model);
  sandbox().service.inject(({ operation, input }) => {
    if (operation === "GetPolicyTemplate")
      sandbox().service.change(policyStoreId, (store) => store.deleteTemplate(input.policyTemplateId));
  });
  const result = await run(command, policyStoreId);
  expect([result.status, result.stderr]).toEqual([status, expect.not.stringContaining("error")]);
});

describe("with a server in between", () => {
  /** `answer` gives a reply of its own, or nothing to pass the call on. */
  async function driftThrough(answer) {
    const { policyStoreId } = await upload(sandbox(), model);
    let count = 0;
    const server = createServer(async (request, reply) => {
      const body = await buffer(request);
      const { "x-amz-target": target, authorization } = request.headers;
      const passed = () =>
        fetch(sandbox().endpoint, {
          method: "POST",
          body,
          headers: { "x-amz-target": target, authorization },
        });
      const response = answer(++count, request.headers) ?? (await passed());
      reply.writeHead(response.status, {
        ...(response.headers.has("x-date") && { date: response.headers.get("x-date") }),
      });
      reply.end(await response.text());
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    const result = await run("drift", policyStoreId, {
      AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}`,
    });
    server.close();
    return { ...result, count };
  }
  const blocked = () => new Response("<html>Forbidden</html>", { status: 403 });

  test("a 403 in HTML is tried again, and then named by its status", async () => {
    expect((await driftThrough((count) => (count < 3 ? blocked() : undefined))).status).toBe(0);
    const { status, stderr } = await driftThrough(blocked);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/HTTP 403.*\n.*proxy or a firewall/)]);
  });

  test("a clock that is off is corrected", async () => {
    const now = new Date(Date.now() + 7_200_000);
    const { status } = await driftThrough((_, headers) => {
      const signedAt = Date.parse(
        headers["x-amz-date"].replace(/(....)(..)(..)T(..)(..)/, "$1-$2-$3T$4:$5:"),
      );
      const init = { status: 400, headers: { "x-date": now.toUTCString() } };
      const refusal = Response.json(
        { __type: "InvalidSignatureException", message: "Signature expired" },
        init,
      );
      return now - signedAt > 300_000 ? refusal : undefined;
    });
    expect(status).toBe(0);
  });
});
