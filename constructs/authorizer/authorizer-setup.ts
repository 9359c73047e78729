import { readFileSync } from "node:fs";
import { extname } from "node:path";
import { Token } from "cdktf";
import type { Construct } from "constructs";
import {
  CONFIG_FILE,
  type Config,
  type Principal,
  type Routes,
  TABLE_KEY,
} from "../../model/authorizer/handler-config";
import { namedEntities } from "../../model/authorizer/named-entities";
import { readPrincipal } from "../../model/authorizer/read-principal";
import { checkRoutes, readRoutes } from "../../model/authorizer/read-routes";
import type { Report } from "../../model/data";
import { readDocument, reporter } from "../../model/files/document";
import { reportUnreadable } from "../../model/files/read-text";
import { deployedJson } from "../../model/policies/deployed-form";
import type { Schema } from "../../model/schema/schema";
import { checkTokens, isCognito } from "../identity/token-source";
import { StoreContents, schemaOf } from "../store/store-contents";
import { checkProps, PropChecks, type PropNames } from "../terraform/synth-checks";
import { holdsValue } from "../terraform/terraform-text";
import type { AuthorizerProps } from "./authorizer-props";
import { checkBlindSpots } from "./blind-spots";
import { type Files, prebuiltHandler } from "./function-code";

const PROPS: PropNames<AuthorizerProps> = {
  store: true,
  tokens: true,
  principal: true,
  routes: true,
  entityTable: true,
  handlerFile: true,
  maxDepth: true,
  cacheSeconds: true,
  memorySize: true,
  timeoutSeconds: true,
  logRetentionDays: true,
  functionName: true,
  provider: true,
};

/** An authorizer's props, checked, and the files of its function. */
export class AuthorizerSetup {
  readonly checks: PropChecks;
  readonly limits: Limits;
  readonly hasSoundTokens: boolean;
  readonly routes: Routes = {};
  private readonly schema?: Schema;
  private readonly principal?: Principal;
  private readonly loadsEntities: boolean;
  private readonly ownHandler?: Files;

  constructor(
    scope: Construct,
    private readonly props: AuthorizerProps,
  ) {
    const checks = new PropChecks(scope, "The authorizer");
    this.checks = checks;
    checkProps(props, PROPS, checks.about("props"));
    this.limits = readLimits(props, checks);
    this.hasSoundTokens = checkTokens(props.tokens, ["jwksUri"], checks.about("tokens"));
    this.loadsEntities = Boolean(props.entityTable ?? props.handlerFile);
    this.ownHandler = props.handlerFile === undefined ? undefined : this.readHandler(props.handlerFile);
    checkTable(props.entityTable, checks.about("entityTable"));
    for (const prop of ["principal", "routes"] as const) {
      if (!holdsValue(JSON.stringify(props[prop] ?? null))) continue;
      checks.about(prop)(
        [],
        "it cannot hold a Terraform value, since it goes into the zip",
        "use fixed text",
      );
    }

    const schema = schemaOf(props.store, checks.about("store"));
    if (!schema) return;
    this.schema = schema;
    const report = checks.about("principal");
    this.principal = readPrincipal(props.principal, isCognito(props.tokens), { schema, report });
    if (this.principal?.lookup && !this.loadsEntities) {
      report(["lookup"], "there is nowhere to load the principal from", "set entityTable or handlerFile");
    }
    this.routes = this.readRoutes(schema);
    checks.atSynth((findings) => {
      const { principal, routes, loadsEntities } = this;
      if (!principal) return;
      for (const declarations of StoreContents.of(props.store).appWide) {
        checkBlindSpots(declarations, { principal, routes, loadsEntities }, findings);
      }
    });
  }

  /** Only at synth, when the store has all its policies. */
  files(): Files {
    const { schema, principal, routes, loadsEntities, limits } = this;
    if (!schema || !principal) return {};
    const statements = StoreContents.of(this.props.store).appWide.flatMap(({ all }) => [
      ...all.policies,
      ...all.templates,
    ]);
    const config: Config = {
      schema: JSON.parse(deployedJson(schema.json)),
      principal,
      routes,
      namedEntities: namedEntities(statements),
      loadsEntities,
      maxDepth: limits.maxDepth,
      isCached: limits.cacheSeconds > 0,
    };
    return {
      ...(this.ownHandler ?? { "index.js": prebuiltHandler() }),
      [CONFIG_FILE]: JSON.stringify(config),
    };
  }

  private readRoutes(schema: Schema): Routes {
    const { routes } = this.props;
    const { findings } = this.checks;
    const file = typeof routes === "string" ? readDocument(routes, findings) : undefined;
    if (typeof routes === "string" && !file) return {};
    const reading = { schema, report: file ? reporter(file, findings) : this.checks.about("routes") };
    const { principal, loadsEntities } = this;
    const setup = { principal, loadsEntities, isCached: this.limits.cacheSeconds > 0 };
    return checkRoutes(readRoutes(file ? file.value : routes, reading), setup, reading);
  }

  private readHandler(path: string): Files | undefined {
    const extension = extname(path);
    if (![".js", ".cjs", ".mjs"].includes(extension)) {
      const hint = "bundle it, with its dependencies, into one .js, .cjs or .mjs file";
      return this.checks.about("handlerFile")([], `Lambda cannot run ${path}`, hint);
    }
    try {
      return { [`index${extension}`]: readFileSync(path) };
    } catch (error) {
      return reportUnreadable(path, error, this.checks.findings);
    }
  }
}

/** Only a table that this app declares shows its keys. */
function checkTable(table: object | undefined, report: Report): void {
  const { hashKeyInput = TABLE_KEY, rangeKeyInput } = (table ?? {}) as Record<string, string | undefined>;
  if (rangeKeyInput === undefined && (hashKeyInput === TABLE_KEY || holdsValue(hashKeyInput))) return;
  report([], `its only key must be "${TABLE_KEY}"`, `set hashKey: "${TABLE_KEY}", and no rangeKey`);
}

const RETENTIONS = [
  0, 1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];

/** `mayBeToken` is false for what the handler's file holds, which is written before Terraform runs. */
const NUMBERS = {
  maxDepth: { otherwise: 10, least: 0, most: 99, mayBeToken: false },
  cacheSeconds: { otherwise: 0, least: 0, most: 3600, mayBeToken: false },
  memorySize: { otherwise: 512, least: 128, most: 10_240, mayBeToken: true },
  timeoutSeconds: { otherwise: 5, least: 1, most: 900, mayBeToken: true },
  logRetentionDays: { otherwise: 90, least: 0, most: 3653, mayBeToken: true },
};

type Limits = Readonly<Record<keyof typeof NUMBERS, number>>;

/** The numbers among the props, with their defaults. */
function readLimits(props: AuthorizerProps, checks: PropChecks): Limits {
  const entries = Object.entries(NUMBERS).map(([name, { otherwise, least, most, mayBeToken }]) => {
    const value = props[name as keyof Limits] ?? otherwise;
    const refuse = (message: string, hint?: string): undefined => checks.about(name)([], message, hint);
    if (Token.isUnresolved(value)) {
      if (!mayBeToken) refuse("it cannot be a Terraform value", "use a fixed number");
    } else if (!Number.isInteger(value) || value < least || value > most) {
      refuse(`expected a whole number from ${least} to ${most}, found ${value}`);
    } else if (name === "logRetentionDays" && !RETENTIONS.includes(value)) {
      refuse(`CloudWatch cannot keep logs for ${value} days`, `it takes ${RETENTIONS.join(", ")}`);
    }
    return [name, value];
  });
  return Object.fromEntries(entries);
}
