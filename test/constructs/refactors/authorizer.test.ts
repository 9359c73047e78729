import { join } from "node:path";
import { DataAwsCloudwatchLogGroups } from "@cdktf/provider-aws/lib/data-aws-cloudwatch-log-groups";
import { TerraformOutput } from "cdktf";
import { Authorizer } from "../../../constructs";
import { project } from "../../support/files";
import { useSandbox } from "../../support/live";
import { PLUGIN_DIR } from "../../support/provider";
import { storeIn, synth } from "../../support/stack";
import { describeWithTerraform, Terraform } from "../../support/terraform";
import { backendIn, httpApi, OIDC, restApi } from "../authorizer/fixtures";

const FOLDER = project({
  "schema/app.cedarschema":
    "namespace App { entity User, Doc; action Read appliesTo { principal: User, resource: Doc }; }",
  "policies/ann.cedar": 'permit (principal == App::User::"ann", action, resource);',
});
const KEY = "GET /docs/{id}";

function declare(stack, { id = "authorizer", isAttached = true, ...props }) {
  const store = storeIn(stack, FOLDER);
  const invokeArn = backendIn(stack, "exports.handler = async () => ({ statusCode: 200 });");
  const [http, rest] = [httpApi(stack, "http", [KEY], invokeArn), restApi(stack, "rest", [KEY], invokeArn)];
  if (PLUGIN_DIR) {
    const { logGroupNames } = new DataAwsCloudwatchLogGroups(stack, "logs", {});
    new TerraformOutput(stack, "log_groups", { value: logGroupNames });
  }
  const routes = { [KEY]: { action: "Read", resource: { type: "Doc", id: "{id}" } } };
  const authorizer = new Authorizer(stack, id, {
    store,
    tokens: OIDC,
    principal: { type: "User" },
    routes,
    ...props,
  });
  new TerraformOutput(stack, "log_group", { value: authorizer.logGroup.name });
  if (!isAttached) return;
  authorizer.attachHttpApi(http.api).protect(...http.routes);
  authorizer.attachRestApi(rest.api).protect(...rest.routes);
}

describeWithTerraform("an authorizer on both kinds of API, called after every write", () => {
  const sandbox = useSandbox();
  const outdir = project();
  let [terraform, outputs] = [];
  const version = (options) => synth((stack) => declare(stack, options), outdir).folder;
  const PROTECTED = ["http ann 200", "http bob 403", "rest ann 200", "rest bob 403"];

  async function answers() {
    const found = [];
    for (const [api, sub] of PROTECTED.map((line) => line.split(" "))) {
      const authorization = sandbox().issuer.token({ iss: OIDC.issuer, aud: "app", sub });
      const response = await fetch(`${outputs[`${api}_url`]}/docs/memo`, {
        headers: { authorization },
      });
      await response.arrayBuffer();
      found.push(`${api} ${sub} ${response.status}`);
    }
    return found;
  }

  /** Every answer that a caller could have got during the deploy. */
  async function answersDuring(options) {
    version(options);
    const seen = new Set();
    const stop = sandbox().afterEachWrite(async () => {
      for (const answer of await answers()) seen.add(answer);
    });
    await terraform.apply("-refresh=false").finally(stop);
    return [...seen].sort();
  }

  const logGroups = async () =>
    PLUGIN_DIR
      ? (await terraform.outputs()).log_groups
      : sandbox()
          .applied("aws_cloudwatch_log_group")
          .map(({ name }) => name);

  beforeAll(async () => {
    terraform = new Terraform(sandbox(), version({}));
    await terraform.apply();
    outputs = await terraform.outputs();
  });

  test("movedFrom replaces nothing, and can then be dropped", async () => {
    version({ id: "gate", movedFrom: "test/authorizer" });
    expect((await terraform.plan()).filter(({ change }) => change.actions.join() !== "update")).toEqual([]);
    await terraform.applyLastPlan();
    version({ id: "gate" });
    expect([await terraform.plan(), await answers()]).toEqual([[], PROTECTED]);
  });

  test("a new functionName opens and breaks nothing, and keeps the log group", async () => {
    expect(await answersDuring({ id: "gate", functionName: "named" })).toEqual(PROTECTED);
    expect((await terraform.outputs()).log_group).toBe(outputs.log_group);
  });

  test("a rename without movedFrom opens and breaks nothing", async () => {
    expect(await answersDuring({ id: "guard" })).toEqual(PROTECTED);
  });

  test("detaching it breaks nothing, leaves nothing behind, and the first audit log is still there", async () => {
    const seen = await answersDuring({ id: "guard", isAttached: false });
    expect(seen.filter((answer) => !/(200|bob 403)$/.test(answer))).toEqual([]);
    expect(await answers()).toEqual(PROTECTED.map((answer) => answer.replace("403", "200")));
    expect(sandbox().applied("aws_api_gateway_authorizer")).toEqual([]);
    expect(await logGroups()).toContain(outputs.log_group);
  });

  test("after a destroy, which keeps the logs, it deploys again", async () => {
    await terraform.destroy("-refresh=false");
    await terraform.apply();
    expect((await logGroups()).length).toBe(PLUGIN_DIR ? 2 : 3);
  });
});

describeWithTerraform("the gateway", () => {
  const sandbox = useSandbox();

  test("refuses an authorizer's name twice, and to delete one that is in use", async () => {
    const authorizer = {
      api_id: "${aws_apigatewayv2_api.it.id}",
      name: "a",
      authorizer_type: "REQUEST",
      authorizer_payload_format_version: "2.0",
    };
    const route = {
      api_id: authorizer.api_id,
      route_key: "GET /",
      authorization_type: "CUSTOM",
      authorizer_id: "${aws_apigatewayv2_authorizer.one.id}",
    };
    const terraform = new Terraform(sandbox(), join(project(), "stack"));
    const write = (authorizers, more = {}) =>
      terraform.write({
        provider: { aws: [{}] },
        resource: {
          aws_apigatewayv2_api: { it: { name: "it", protocol_type: "HTTP" } },
          aws_apigatewayv2_authorizer: authorizers,
          aws_apigatewayv2_route: { it: { ...route, ...more } },
        },
      });
    await write({ one: authorizer }).apply();
    await expect(write({ one: authorizer, two: authorizer }).apply()).rejects.toThrow(/must\s+be\s+unique/);
    await expect(
      write(
        { two: { ...authorizer, name: "b" } },
        { authorizer_id: "${aws_apigatewayv2_authorizer.two.id}" },
      ).apply(),
    ).rejects.toThrow(/still\s+uses/);
  });
});
