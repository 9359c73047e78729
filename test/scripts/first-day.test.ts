/** The story of docs/first-day.md, on a deployed API. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { LambdaPermission } from "@cdktf/provider-aws/lib/lambda-permission";
import { functionCode } from "../../constructs/authorizer/function-code";
import { watchingAuthorizer } from "../../examples/first-day";
import { httpApi, LAMBDA_TRUST } from "../constructs/authorizer/fixtures";
import { avp } from "../support/avp";
import { project, ROOT, writeFiles } from "../support/files";
import { useSandbox } from "../support/live";
import { storeIn, synth } from "../support/stack";
import { describeWithTerraform, Terraform } from "../support/terraform";

const POLICY = readFileSync(join(ROOT, "examples/first-day.cedar"), "utf8");
const FILES = {
  "schema/app.cedarschema":
    "namespace App { entity User { team: String }; entity Report; action Read appliesTo { principal: User, resource: Report }; }",
  "policies/reports.cedar": POLICY,
};

function declare(stack, folder, changes) {
  const { invokeArn, functionName } = new LambdaFunction(stack, "reports", {
    functionName: "backend",
    role: new IamRole(stack, "role", { assumeRolePolicy: LAMBDA_TRUST }).arn,
    runtime: "nodejs24.x",
    handler: "index.handler",
    ...functionCode(stack, () => ({ "index.js": "exports.handler = async () => ({ statusCode: 200 });" })),
  });
  new LambdaPermission(stack, "permission", {
    functionName,
    principal: "apigateway.amazonaws.com",
    action: "lambda:InvokeFunction",
  });
  const { api, routes } = httpApi(stack, "api", ["GET /reports/{id}"], invokeArn);
  watchingAuthorizer(stack, storeIn(stack, folder), changes)
    .attachHttpApi(api)
    .protect(...routes);
}

describeWithTerraform("the first day of an authorizer", () => {
  const sandbox = useSandbox();

  test("a would-be denial is explained from the log, the fix gains just that request, and enforcing refuses the rest", async () => {
    const [folder, base, outdir] = [project(FILES), project(FILES), project()];
    const log: string[] = [];
    sandbox().functions.onLog((line) => log.push(line));
    const deploy = async (changes) => {
      const terraform = new Terraform(
        sandbox(),
        synth((stack) => declare(stack, folder, changes), outdir).folder,
      );
      await terraform.apply();
      return (await terraform.outputs()).api_url;
    };
    const tokens = Object.entries({ alice: "finance", bob: "Finance", carol: "sales" }).map(([sub, team]) =>
      sandbox().issuer.token({ iss: "https://login.example.com/", aud: "reports", sub, team }),
    );
    const sendTraffic = async (url) => {
      const statuses = [];
      log.length = 0;
      for (const token of [...tokens, `${tokens[0]}x`])
        statuses.push(
          (await fetch(`${url}/reports/q4`, { headers: { authorization: `Bearer ${token}` } })).status,
        );
      for (const part of tokens.flatMap((token) => token.split(".").slice(1)))
        expect(log.join("\n")).not.toContain(part);
      return statuses;
    };

    expect(await sendTraffic(await deploy({}))).toEqual([200, 200, 200, 401]);
    const lines = log.map((line) => JSON.parse(line));
    expect(lines.map(({ WouldDeny }) => WouldDeny)).toEqual([0, 1, 1, 0]);
    const { requestId } = lines[1];
    writeFiles(folder, { "day.log": log.join("\n") });

    const explained = await avp(["explain", "--log", "day.log", "--request", requestId], folder);
    writeFiles(folder, {
      "policies/reports.cedar": POLICY.replace(
        'principal.team == "finance"',
        '["finance", "Finance"].contains(principal.team)',
      ),
    });
    const diff = await avp(["diff", "--base", base, "--log", "day.log"], folder);
    expect([explained.status, diff.status]).toEqual([0, 1]);
    expect(explained.stdout).toContain('principal.team is "Finance"');
    expect(diff.stdout).toContain("1 gained, 0 lost of 3 logged requests");
    expect(diff.stdout).toContain(`bob Read q4 (line 2, request ${requestId})`);
    const page = readFileSync(join(ROOT, "docs/first-day.md"), "utf8");
    for (const { stdout } of [explained, diff])
      expect(page).toContain(
        stdout.replaceAll(requestId, "JKJaXmPLvHcESHA=").replaceAll(base, "HEAD").split("\nOver all")[0],
      );

    expect(await sendTraffic(await deploy({ enforce: true, logInputs: false }))).toEqual([
      200, 200, 403, 401,
    ]);
    expect(log.join("\n")).not.toMatch(/finance|sales/i);
  });
});
