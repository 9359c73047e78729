import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Integration } from "@cdktf/provider-aws/lib/apigatewayv2-integration";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { Apigatewayv2Stage } from "@cdktf/provider-aws/lib/apigatewayv2-stage";
import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { DynamodbTableItem } from "@cdktf/provider-aws/lib/dynamodb-table-item";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, LocalBackend, TerraformStack } from "cdktf";
import { Authorizer, type AuthorizerProps, PolicyStore } from "../../constructs";
import { mapValues } from "../../model/collections";
import { shortHash } from "../../model/policies/policy-names";
import type { RunResult, Sandbox } from "../../sandbox";
import { type ApiVersion, ITEMS, PATHS, schemaOf, statementOf, USERS } from "./api-versions";

const TOKENS = { issuer: "https://login.example.com", audiences: ["trial"] };

interface ApiOutcome extends RunResult {
  readonly writes: number;
  /** Requests that the API denied before and after, and let in after some write. */
  readonly opened: readonly string[];
  /** Those that it lets in now. */
  readonly allowed: readonly string[];
}

interface Options {
  /** Has Terraform forget the previous deploy, so that no plan is stopped. */
  readonly isUnguarded?: boolean;
  /** Changes the stack, and gives more props for the authorizer. */
  readonly customize?: (store: PolicyStore, table: DynamodbTable) => Partial<AuthorizerProps>;
}

/** Takes a protected API through versions with real Terraform, and calls it over HTTP after every write. */
export class ApiTrial {
  private readonly outdir: string;
  private allowed: string[] | undefined;

  /** Needs a sandbox of its own. */
  constructor(private readonly sandbox: Sandbox) {
    this.outdir = mkdtempSync(join(sandbox.directory, "trial-"));
  }

  async apply(version: ApiVersion, { isUnguarded, customize }: Options = {}): Promise<ApiOutcome> {
    const guard = this.synthesize(version, customize);
    const terraform = (...args: string[]): Promise<RunResult> =>
      this.sandbox.run("terraform", [...args, "-no-color"], { cwd: join(this.outdir, "stacks/trial") });
    const before = this.allowed;
    if (!before) await terraform("init");
    const during = new Set<string>();
    let writes = 0;
    const stopWatching = this.sandbox.afterEachWrite(async () => {
      writes++;
      for (const request of before ? await this.callAll() : []) during.add(request);
    });
    const result = await terraform("apply", "-auto-approve", ...(isUnguarded ? [`-replace=${guard}`] : []));
    stopWatching();
    const allowed = await this.callAll();
    this.allowed = allowed;
    const opened = [...during].filter((request) => !before?.includes(request) && !allowed.includes(request));
    return { ...result, writes, opened, allowed };
  }

  /** The requests that get past the authorizer. */
  private async callAll(): Promise<string[]> {
    const [{ api_endpoint: url } = {}] = this.sandbox.applied("aws_apigatewayv2_api");
    const allowed: string[] = [];
    for (const sub of url ? USERS : []) {
      const authorization = this.sandbox.issuer.token({ iss: TOKENS.issuer, aud: "trial", sub });
      for (const path of PATHS.flatMap((first) => [`/${first}/plain`, `/${first}/held`])) {
        const response = await fetch(url + path, { headers: { authorization } });
        // The sandbox has no stand-in for the backend, and says so only to a request that was let in.
        if ((await response.text()).includes("HTTP_PROXY")) allowed.push(`${sub} ${path}`);
      }
    }
    return allowed;
  }

  /** Returns the address of the resource that remembers the last deploys. */
  private synthesize(version: ApiVersion, customize: Options["customize"]): string {
    const app = new App({ outdir: this.outdir });
    const stack = new TerraformStack(app, "trial");
    new AwsProvider(stack, "aws");
    new LocalBackend(stack, { path: join(this.outdir, "trial.tfstate") });
    const schema = join(this.outdir, "schema.cedarschema");
    writeFileSync(schema, schemaOf(version));
    const store = new PolicyStore(stack, "authz", { schema });
    for (const statement of new Set(version.rules.map(statementOf)))
      store.addPolicy(shortHash(statement), { statement });
    const table = declareTable(stack);
    const routes = Object.entries(version.routes).map(
      ([path, action]) => [`GET /${path}/{id}`, { action, resource: { type: "Doc", id: "{id}" } }] as const,
    );
    const authorizer = new Authorizer(stack, "authorizer", {
      store,
      tokens: TOKENS,
      principal: { type: "User" },
      routes: Object.fromEntries(routes),
      entityTable: table,
      ...customize?.(store, table),
    });
    const api = new Apigatewayv2Api(stack, "api", { name: "trial", protocolType: "HTTP" });
    const apiId = api.id;
    new Apigatewayv2Stage(stack, "stage", { apiId, name: "$default", autoDeploy: true });
    const backend = {
      integrationType: "HTTP_PROXY",
      integrationMethod: "GET",
      integrationUri: "http://127.0.0.1:1",
    };
    const target = `integrations/${new Apigatewayv2Integration(stack, "integration", { apiId, ...backend }).id}`;
    authorizer
      .attachHttpApi(api)
      .protect(
        ...routes.map(
          ([routeKey]) =>
            new Apigatewayv2Route(stack, routeKey.replace(/\W/g, ""), { apiId, routeKey, target }),
        ),
      );
    app.synth();
    return `terraform_data.${stack.getLogicalId(store.node.findChild("last_deploys").node)}`;
  }
}

function declareTable(stack: TerraformStack): DynamodbTable {
  const keys = { hashKey: "uid", attribute: [{ name: "uid", type: "S" }] };
  const table = new DynamodbTable(stack, "table", {
    name: "entities",
    billingMode: "PAY_PER_REQUEST",
    ...keys,
  });
  for (const [index, [uid, flags]] of Object.entries(ITEMS).entries()) {
    const attrs = mapValues(Object.fromEntries(flags.map((name) => [name, true])), (BOOL) => ({ BOOL }));
    const item = JSON.stringify({ uid: { S: uid }, attrs: { M: attrs } });
    new DynamodbTableItem(stack, `item${index}`, { tableName: table.name, hashKey: "uid", item });
  }
  return table;
}
