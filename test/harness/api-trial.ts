/** Takes a protected API through versions with real Terraform, and calls it over HTTP after every write. */
import { cpSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Integration } from "@cdktf/provider-aws/lib/apigatewayv2-integration";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { Apigatewayv2Stage } from "@cdktf/provider-aws/lib/apigatewayv2-stage";
import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { DynamodbTableItem } from "@cdktf/provider-aws/lib/dynamodb-table-item";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, LocalBackend, TerraformResource, TerraformStack } from "cdktf";
import { Authorizer, type AuthorizerProps, PolicyStore } from "../../constructs";
import { shortHash } from "../../model/policies/policy-names";
import type { RunResult, Sandbox } from "../../sandbox";
import {
  type ApiVersion,
  ATTRIBUTES,
  allows,
  CALLERS,
  ORGS,
  PATHS,
  SOURCES,
  schemaOf,
  statementOf,
} from "./api-versions";
import { Product } from "./product";

const REQUESTS = CALLERS.flatMap((caller) =>
  PATHS.flatMap((path) =>
    ["plain", "held"].map((document) => ({
      caller,
      path,
      document,
      name: `${caller.source} ${caller.user} /${path}/${document}`,
    })),
  ),
);

type Request = (typeof REQUESTS)[number];

export interface ApiOutcome extends RunResult {
  readonly writes: number;
  /** The message with which the deploy check stopped the plan, if it did. */
  readonly stop?: string;
  /** The requests that were let in after some write, against the promise. */
  readonly opened: readonly string[];
  /** Returns the reasons that `avp diff` gives for stopping this change, against each version that may have been live. */
  predictedStops(): Promise<string[]>;
}

export interface ApplyOptions {
  /** More arguments for `terraform apply`. */
  readonly flags?: readonly string[];
  /** Adds a step that waits for the store's `ready`, and fails. */
  readonly failsAfterReady?: boolean;
  /** Changes the stack, and gives more props for the authorizer. */
  readonly customize?: (store: PolicyStore, table: DynamodbTable) => Partial<AuthorizerProps> | undefined;
}

/** Returns the flag that a stop's message gives for going ahead. */
export const overrideIn = (stop = ""): string[] => /-replace=\S+/.exec(stop)?.slice(0, 1) ?? [];

export class ApiTrial {
  readonly outdir: string;
  /** The last version that was applied whole, and each that has failed since, with a copy of its stack. */
  private live: { readonly version: ApiVersion; readonly stack: string }[] = [];

  private readonly tokens = new Map<Request["caller"], { token: string; signedAt: number }>();

  /** Each trial needs a sandbox of its own. */
  constructor(private readonly sandbox: Sandbox) {
    this.outdir = mkdtempSync(join(sandbox.directory, "trial-"));
  }

  async apply(version: ApiVersion, options: ApplyOptions = {}): Promise<ApiOutcome> {
    const [stack, live] = [this.synthesize(version, options), this.live];
    const terraform = (...args: string[]): Promise<RunResult> =>
      this.sandbox.run("terraform", [...args, "-no-color"], { cwd: join(this.outdir, "stacks/trial") });
    if (live.length === 0) await terraform("init");
    // A route that has not changed yet may put its old question to the new policies, which the promise allows.
    const isPromised = ({ caller, path, document }: Request): boolean =>
      [...live.map((each) => each.version), version].some(
        (each) =>
          !each.unrouted.includes(path) &&
          [each, version].some((policies) => allows(policies, caller, each.routes[path], document)),
      );
    const unpromised = live.length > 0 ? REQUESTS.filter((request) => !isPromised(request)) : [];
    const opened = new Set<string>();
    let writes = 0;
    const stopWatching = this.sandbox.afterEachWrite(async () => {
      writes++;
      for (const name of await this.letIn(unpromised)) opened.add(name);
    });
    const result = await terraform("apply", "-auto-approve", "-refresh=false", ...(options.flags ?? []));
    stopWatching();
    const stop = /This change needs two deploys.*/s.exec(result.stderr)?.[0].replace(/\s+/g, " ");
    if (stop === undefined) this.live = [...(result.status === 0 ? [] : live), { version, stack }];
    const predictedStops = (): Promise<string[]> =>
      predict(
        stack,
        live.map((each) => each.stack),
        this.outdir,
      );
    return { ...result, writes, stop, opened: [...opened], predictedStops };
  }

  /** Sends the requests, and returns the names of those that the API lets in. */
  async letIn(requests: readonly Request[] = REQUESTS): Promise<string[]> {
    const [{ api_endpoint: url } = {}] = this.sandbox.applied("aws_apigatewayv2_api");
    const allowed: string[] = [];
    for (const { caller, path, document, name } of url ? requests : []) {
      const response = await fetch(`${url}/${path}/${document}`, {
        headers: { authorization: this.tokenOf(caller) },
      });
      // The sandbox has no stand-in for the backend, and says so only to a request that was let in.
      if ((await response.text()).includes("HTTP_PROXY")) allowed.push(name);
    }
    return allowed;
  }

  private tokenOf(caller: Request["caller"]): string {
    const { issuer: iss, claim } = SOURCES[caller.source];
    const claims = { iss, aud: "trial", sub: caller.user, [claim]: caller.isBlocked ? ["blocked"] : [] };
    const known = this.tokens.get(caller);
    // Signing is slow, and a benchmark outlasts a token.
    if (known && Date.now() - known.signedAt < 60_000) return known.token;
    const token = this.sandbox.issuer.token(claims);
    this.tokens.set(caller, { token, signedAt: Date.now() });
    return token;
  }

  /** Returns the folder of a copy of the stack, which later versions do not overwrite. */
  synthesize(version: ApiVersion, { customize, failsAfterReady }: ApplyOptions = {}): string {
    const app = new App({ outdir: this.outdir });
    const stack = new TerraformStack(app, "trial");
    new AwsProvider(stack, "aws");
    new LocalBackend(stack, { path: join(this.outdir, "trial.tfstate") });
    const schema = join(this.outdir, `${shortHash(schemaOf(version))}.cedarschema`);
    writeFileSync(schema, schemaOf(version));
    const store = new PolicyStore(stack, "authz", { schema });
    for (const statement of new Set(version.rules.map(statementOf)))
      store.addPolicy(shortHash(statement), { statement });
    const table = declareTable(stack);
    const routes = Object.entries(version.routes).map(([path, action]) => [
      `ANY /${path}/{id}`,
      { action, resource: { type: "Doc", id: "{id}" } },
    ]);
    const authorizer = new Authorizer(stack, "authorizer", {
      store,
      tokens: version.sources.map((name) => {
        const { issuer, claim, prefix } = SOURCES[name];
        return {
          issuer,
          audiences: [...version.audiences],
          entityIdPrefix: prefix,
          principal: { type: "User", groups: { type: "Group", claim } },
        };
      }),
      routes: Object.fromEntries(routes),
      entityTable: table,
      ...customize?.(store, table),
    });
    declareApi(
      authorizer,
      Object.keys(version.routes).filter((path) => !version.unrouted.includes(path)),
    );
    if (failsAfterReady) {
      const step = new TerraformResource(stack, "step", {
        terraformResourceType: "terraform_data",
        dependsOn: [store.ready],
      });
      step.addOverride("provisioner", [{ "local-exec": { command: "exit 1" } }]);
    }
    app.synth();
    const copy = mkdtempSync(join(this.outdir, "stacks/copy-"));
    cpSync(join(this.outdir, "stacks/trial/cdk.tf.json"), join(copy, "cdk.tf.json"));
    return copy;
  }
}

async function predict(stack: string, bases: readonly string[], folder: string): Promise<string[]> {
  const entities = join(folder, "entities.json");
  writeFileSync(entities, JSON.stringify([{ uid: 'T::User::"u0"' }, { uid: 'T::Doc::"plain"' }]));
  const reasons = new Set<string>();
  for (const base of bases) {
    const flags = ["--stack", stack, "--base", base, "--entities", entities, "--no-proof"];
    const { twoDeploys } = await new Product().avp<{ twoDeploys: { reason: string }[] }>("diff", ...flags);
    for (const { reason } of twoDeploys) reasons.add(reason);
  }
  return [...reasons];
}

function declareApi(authorizer: Authorizer, paths: readonly string[]): void {
  const stack = TerraformStack.of(authorizer);
  const api = new Apigatewayv2Api(stack, "api", { name: "trial", protocolType: "HTTP" });
  const apiId = api.id;
  new Apigatewayv2Stage(stack, "stage", { apiId, name: "$default", autoDeploy: true });
  const backend = {
    integrationType: "HTTP_PROXY",
    integrationMethod: "GET",
    integrationUri: "http://127.0.0.1:1",
  };
  const target = `integrations/${new Apigatewayv2Integration(stack, "integration", { apiId, ...backend }).id}`;
  const routes = paths.map(
    (path) => new Apigatewayv2Route(stack, `route-${path}`, { apiId, routeKey: `GET /${path}/{id}`, target }),
  );
  authorizer.attachHttpApi(api).protect(...routes);
}

function declareTable(stack: TerraformStack): DynamodbTable {
  const table = new DynamodbTable(stack, "table", {
    name: "entities",
    billingMode: "PAY_PER_REQUEST",
    hashKey: "uid",
    attribute: [{ name: "uid", type: "S" }],
  });
  const items = {
    'T::Doc::"plain"': [],
    'T::Doc::"held"': ATTRIBUTES,
    ...Object.fromEntries(ORGS.map((id) => [`T::Org::"${id}"`, ["frozen"]])),
  };
  for (const [index, [uid, flags]] of Object.entries<readonly string[]>(items).entries()) {
    const item = JSON.stringify({
      uid: { S: uid },
      attrs: { M: Object.fromEntries(flags.map((name) => [name, { BOOL: true }])) },
    });
    new DynamodbTableItem(stack, `item${index}`, { tableName: table.name, hashKey: "uid", item });
  }
  return table;
}
