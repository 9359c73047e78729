/** Holds the authorizer and the client, each as it would be set up, against Cedar with all the true data. */
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { AttributeValue, GetItemInput, UpdateItemInput } from "@aws-sdk/client-dynamodb";
import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformStack } from "cdktf";
import { AuthorizationClient, EntityTable, InputError, type Reference, StoreError } from "../../client";
import { Authorizer, type AuthorizerProps, PolicyStore } from "../../constructs";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { asEntityRef, type CedarValue, type Entity, plainData } from "../../model/entities/entity";
import { EntityGraph } from "../../model/entities/graph";
import { Findings } from "../../model/findings";
import { loadModel, type Model } from "../../model/model";
import { namedEntities } from "../../model/policies/find-reads";
import { type LocalRequest, localAuthorizer, OIDC, storeOver } from "./local-authorizer";
import { RandomSetup, uid } from "./random-setup";

const REQUESTS_A_SETUP = 12;

type World = ReturnType<RandomSetup["world"]>;

export interface CallerCase {
  /** Synth warned of the set-up or refused it, so no request was made of its authorizer. */
  readonly isWarnedOf: boolean;
  readonly allowed: number;
  /** The requests that Cedar denies. */
  readonly denied: number;
  /** Of those, the ones that were let in with no warning. */
  readonly leaks: readonly object[];
}

export async function runCallerCase(seed: number, folder: string): Promise<CallerCase> {
  const setup = new RandomSetup(seed);
  const [meant, written] = [false, true].map((asWritten) =>
    modelIn(join(folder, String(asWritten)), setup.files(asWritten)),
  ) as [Model, Model];
  const [judge, store] = [new EmbeddedDecider(meant), new EmbeddedDecider(written)];
  const stack = synthesize(setup, join(folder, "true"));
  const call = stack === undefined ? undefined : localAuthorizer(stack, store);
  const oldSchema = modelIn(join(folder, "old"), { "schema/s.cedarschema": setup.schema(false) }).schema.json;
  const result = { isWarnedOf: !call, allowed: 0, denied: 0, leaks: [] as object[] };
  for (let made = 0; made < REQUESTS_A_SETUP; made++) {
    const world = setup.world();
    const { entities, resource, context } = world;
    const question = {
      principal: (entities[0] as Entity).uid,
      action: uid("Action", "Read"),
      resource: resource.uid,
      context,
    };
    const { decision, by = [] } = judge.decide(question, new EntityGraph(entities));
    const answers: Record<string, boolean> = {};
    // A request that no permit covers can also go round by a catch-all. That is a limit which the manual states.
    const line = await call?.(requestIn(world, setup, by.length > 0 && setup.oneIn(2)));
    if (line) answers.authorizer = line.status === 200 && line.entityWarnings === undefined;
    if (made % 4 === 0) answers.client = await clientAllows(world, meant, oldSchema, judge);
    for (const [caller, isAllowed] of Object.entries(answers)) {
      result.allowed += Number(isAllowed);
      result.denied += Number(decision === "DENY");
      if (isAllowed && decision === "DENY") result.leaks.push({ seed, caller, setup, world });
    }
  }
  for (const decider of [judge, store]) decider.release();
  rmSync(folder, { recursive: true, force: true });
  return result;
}

function modelIn(folder: string, files: Readonly<Record<string, string>>): Model {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  const paths = { schema: join(folder, "schema"), policies: join(folder, "policies"), allowEmpty: true };
  return loadModel({ ...paths, validation: "OFF" }, new Findings()) as Model;
}

const GROUP_FORMS = {
  list: { props: {}, write: (names: string[]): unknown => names },
  separated: { props: { separator: ";" }, write: (names: string[]): unknown => names.join(";") },
  saml: { props: { format: "cognito-saml" }, write: (names: string[]): unknown => `[${names.join(", ")}]` },
} as const;

function propsOf(setup: RandomSetup): Omit<AuthorizerProps, "store"> {
  const context = Object.fromEntries(setup.context.map((header) => [header, { header }]));
  const attributes = setup.hasFlagInRequest ? { flag: { header: "doc-flag" } } : undefined;
  const partner = { issuer: "https://partner.example.com", audiences: ["app"], entityIdPrefix: "q" };
  return {
    tokens: [
      { ...OIDC, entityIdPrefix: setup.hasPrefix ? "p" : undefined },
      ...(setup.hasPartner ? [partner] : []),
    ],
    strictEntities: setup.isStrict,
    principal: {
      type: "User",
      lookup: setup.lookup,
      attributes: Object.fromEntries(setup.claims.map((name) => [name, name])),
      groups: setup.hasGroups
        ? { type: "Group", only: setup.only, ...GROUP_FORMS[setup.groupsAs].props }
        : undefined,
    },
    routes: {
      "GET /docs/{id}": {
        action: "Read",
        resource: {
          type: setup.resourceType,
          id: setup.resourceType === "User" ? setup.idIn("requests", "u0").replace("u0", "{id}") : "{id}",
          lookup: setup.loadsResource,
          attributes,
        },
        context,
      },
      ...(setup.catchAll && {
        [setup.catchAll]: {
          action: "Other",
          resource: { type: "Folder", id: "site", lookup: false },
          context,
        },
      }),
    },
  };
}

/** Gives the stack's folder, unless synth has something to say of the authorizer. */
function synthesize(setup: RandomSetup, folder: string): string | undefined {
  const app = new App({ outdir: join(folder, "out") });
  const stack = new TerraformStack(app, "s");
  new AwsProvider(stack, "aws");
  const store = new PolicyStore(stack, "store", {
    schema: join(folder, "schema"),
    policies: join(folder, "policies"),
    validation: "OFF",
  });
  const handlerFile = join(folder, "handler.js");
  writeFileSync(handlerFile, "");
  const authorizer = new Authorizer(stack, "authorizer", {
    store,
    ...propsOf(setup),
    ...(setup.loads && { handlerFile }),
  });
  const api = new Apigatewayv2Api(stack, "api", { name: "api", protocolType: "HTTP" });
  const keys = [setup.gatewayLacksRoute ? [] : "GET /docs/{id}", setup.catchAll ?? []].flat();
  authorizer
    .attachHttpApi(api)
    .protect(
      ...keys.map((routeKey, n) => new Apigatewayv2Route(stack, `route${n}`, { apiId: api.id, routeKey })),
    );
  try {
    app.synth();
  } catch (error) {
    if (/groups\.only/.test(String(error))) return undefined;
    throw error;
  }
  const { annotations } = JSON.parse(readFileSync(join(app.outdir, "manifest.json"), "utf8")).stacks.s;
  const isWarnedOf = (annotations as { constructPath: string }[]).some(({ constructPath }) =>
    constructPath.startsWith("s/authorizer"),
  );
  return isWarnedOf ? undefined : join(app.outdir, "stacks/s");
}

/** The token, the headers and the table that tell of a world, as far as the set-up lets them. */
function requestIn(
  { entities, resource, context, faults }: World,
  setup: RandomSetup,
  isOddlySpelled: boolean,
): LocalRequest {
  const [caller] = entities as [Entity];
  const groups = caller.parents.filter(({ type }) => type === "A::Group").map(({ id }) => id);
  const isNamed = ({ uid: { id } }: Entity, name: string | undefined): boolean =>
    id.replace("p|", "") === name;
  // A group that has parents has an item, since the token cannot tell of them.
  const isLost = (each: Entity): boolean =>
    isNamed(each, faults.unstored) && !(groups.includes(each.uid.id) && each.parents.length > 0);
  const stored = (data: CedarValue): unknown =>
    plainData(data, ({ type, id }) => ({ type, id: setup.idIn("items", id) }));
  const items = entities
    .filter((each) => !isLost(each))
    .map((each) => {
      const { flag, ...attrs } = each.attrs;
      const flags = flag === undefined ? {} : { [isNamed(each, faults.stale) ? "formerName" : "flag"]: flag };
      return [
        setup.idIn("items", each.uid.id),
        {
          attrs: stored({ ...attrs, ...flags }),
          parents: each.parents,
          tags: each.tags && stored(each.tags),
        },
      ];
    });
  const sent = (record: Readonly<Record<string, CedarValue | undefined>>): [string, unknown][] =>
    Object.entries(record).flatMap(([name, value]) => {
      const id = value === undefined ? undefined : asEntityRef(value)?.id;
      return value === undefined ? [] : [[name, id === undefined ? value : setup.idIn("requests", id)]];
    });
  const docFlag = faults.lies ? !resource.attrs.flag : resource.attrs.flag;
  const fallsThrough =
    setup.catchAll !== undefined &&
    (isOddlySpelled || (setup.gatewayLacksRoute && setup.catchAll.endsWith("+}")));
  return {
    items: Object.fromEntries(items),
    claims: {
      ...Object.fromEntries(sent(setup.lookup && faults.leavesClaimsOut ? {} : caller.attrs)),
      sub: "u0",
      groups: GROUP_FORMS[setup.groupsAs].write(groups.map((id) => id.replace("p|", ""))),
    },
    headers: Object.fromEntries(
      sent({ ...context, "doc-flag": docFlag }).map(([name, value]) => [name, String(value)]),
    ),
    pathParameters: { id: resource.uid.id.replace("p|", "") },
    // The backend serves HEAD as GET, and the gateway gives that to the catch-all.
    ...(fallsThrough && { httpMethod: "HEAD", resource: setup.catchAll?.split(" ")[1] }),
  };
}

/** Keeps items in memory, and knows only the updates that `put` makes. Nothing writes at the same time, so no condition can fail. */
function tableInMemory(): { send(command: never): Promise<unknown> } {
  const items = new Map<string, AttributeValue>();
  return {
    async send({ input }: { input: GetItemInput & UpdateItemInput }): Promise<unknown> {
      const key = JSON.stringify(input.Key);
      for (const [, path = "", value] of input.UpdateExpression?.matchAll(/(#[#\d.]+)(?: = (:\d+))?/g) ??
        []) {
        const names = path.split(".").map((name) => input.ExpressionAttributeNames?.[name] ?? "");
        const last = names.pop() ?? "";
        items.set(key, items.get(key) ?? { M: {} });
        const { M = {} } = names.reduce((outer, name) => outer?.M?.[name], items.get(key)) ?? {};
        if (value) M[last] = structuredClone(input.ExpressionAttributeValues?.[value]) as AttributeValue;
        else delete M[last];
      }
      return { Item: items.get(key)?.M };
    },
  };
}

/** An application stores the world, another with last month's schema writes it back, and the first then loads and asks. */
async function clientAllows(
  { entities, resource, context, faults }: World,
  model: Model,
  oldSchema: Model["schema"]["json"],
  decider: EmbeddedDecider,
): Promise<boolean> {
  const options = { tableName: "entities", schema: model.schema.json, sdk: tableInMemory() };
  const [table, oldTable] = [
    new EntityTable({ ...options, strictEntities: true }),
    new EntityTable({ ...options, schema: oldSchema }),
  ];
  const plain = (data: CedarValue): object => plainData(data, (each) => ({ ...each })) as object;
  const all = entities
    .filter((each) => each.uid.id.replace("p|", "") !== faults.unstored)
    .map(({ uid: own, attrs, parents, tags }) => ({
      ...own,
      attrs: plain(attrs),
      parents,
      tags: tags && plain(tags),
    }));
  await table.put(all, { version: 2 });
  await table.put(
    all.map((each) => ({ ...each, attrs: {} })),
    { version: 1 },
  );
  for (const { type, id } of all) await oldTable.put((await oldTable.load({ type, id })) ?? []);
  await table
    .put(all.filter(({ type }) => type === "A::Folder").map(({ type, id }) => ({ type, id })))
    .catch((error) => {
      if (!(error instanceof InputError)) throw error;
    });
  try {
    const wanted: Reference[] = [
      (entities[0] as Entity).uid,
      resource.uid,
      ...namedEntities([...model.policies, ...model.templates]),
      ...Object.values(context).flatMap((value) => asEntityRef(value) ?? []),
    ];
    const [principal, loaded, ...others] = await Promise.all(wanted.map((each) => table.load(each)));
    if (!principal || !loaded || others.includes(undefined)) return false;
    const client = new AuthorizationClient({
      policyStoreId: "store",
      schema: model.schema.json,
      sdk: storeOver(decider),
    });
    return await client.isAllowed({
      principal,
      action: "Read",
      resource: loaded,
      context: plain(context),
      entities: others.flatMap((each) => each ?? []),
    });
  } catch (error) {
    if (error instanceof StoreError) return false;
    throw error;
  }
}
