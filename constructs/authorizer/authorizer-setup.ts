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
import { readFlag, readPrincipal } from "../../model/authorizer/read-principal";
import { checkRoutes, readRoutes } from "../../model/authorizer/read-routes";
import { type Report, readFields } from "../../model/data";
import { readDocument, reporter } from "../../model/files/document";
import { reportUnreadable } from "../../model/files/read-text";
import { wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { deployedJson } from "../../model/policies/deployed-form";
import { loadPolicies } from "../../model/policies/load-policies";
import { type Policies, toPolicies } from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import { printableJson } from "../../model/text";
import { checkTokens, isCognito, issuerOf } from "../identity/token-source";
import { findUnmatchableIds, type IdSource } from "../identity/unmatchable-ids";
import type { IPolicyStore } from "../interfaces";
import type { ViewFacts } from "../rollout/view-guard";
import { StoreContents, schemaOf } from "../store/store-contents";
import { readMovedFrom } from "../terraform/moves";
import { checkProps, PropChecks, type PropNames } from "../terraform/synth-checks";
import { holdsValue } from "../terraform/terraform-text";
import type { AcceptedGap, AuthorizerProps } from "./authorizer-props";
import { type Files, prebuiltHandler } from "./function-code";
import { AcceptedGaps, acceptHint, HandlerView } from "./handler-view";

const PROPS: PropNames<AuthorizerProps> = {
  store: true,
  tokens: true,
  principal: true,
  routes: true,
  entityTable: true,
  strictEntities: true,
  acceptGaps: true,
  otherPolicies: true,
  handlerFile: true,
  maxDepth: true,
  cacheSeconds: true,
  memorySize: true,
  timeoutSeconds: true,
  logRetentionDays: true,
  functionName: true,
  provider: true,
  movedFrom: true,
};

/** An authorizer's props, checked, and the files of its function. */
export class AuthorizerSetup {
  readonly store: IPolicyStore;
  readonly checks: PropChecks;
  readonly limits: Limits;
  readonly hasSoundTokens: boolean;
  readonly routes: Routes = {};
  private readonly schema?: Schema;
  private readonly principal?: Principal;
  private readonly loadsEntities: boolean;
  private readonly ownHandler?: Files;
  private readonly otherPolicies: Policies = toPolicies([]);
  private lastView?: { readonly of: readonly Policies[]; readonly view: HandlerView };

  constructor(
    scope: Construct,
    private readonly props: AuthorizerProps,
  ) {
    const checks = new PropChecks(scope, "The authorizer");
    this.checks = checks;
    this.store = props.store;
    checkProps(props, PROPS, checks.about("props"));
    readMovedFrom(scope, props.movedFrom, checks.about("movedFrom"));
    this.limits = readLimits(props, checks);
    this.hasSoundTokens = checkTokens(
      props.tokens,
      { pool: ["entityIdPrefix"], oidc: ["entityIdPrefix", "jwksUri"] },
      checks.about("tokens"),
    );
    this.loadsEntities = Boolean(props.entityTable ?? props.handlerFile);
    this.ownHandler = props.handlerFile === undefined ? undefined : this.readHandler(props.handlerFile);
    checkTable(props.entityTable, checks.about("entityTable"));
    readFlag(props.strictEntities, [], { report: checks.about("strictEntities") });
    const accepted = readAcceptedGaps(props.acceptGaps, checks.about("acceptGaps"));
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
    this.otherPolicies = loadPolicies({ policies: props.otherPolicies }, schema, checks.findings);
    const source = this.idSource();
    if (source) StoreContents.of(props.store).idSources.push(source);
    checks.atSynth((findings) => {
      const gaps = new AcceptedGaps(accepted);
      this.view()?.check(gaps, findings);
      if (source) this.warnOfUnmatchableIds(source, gaps, findings);
      for (const gap of gaps.stale) {
        findings.warning(
          wholeFile(scope.node.path),
          `acceptGaps: ${printableJson(gap)} is no gap`,
          "remove it",
        );
      }
    });
  }

  /** Only at synth, when the store has all its policies. */
  files(): Files {
    const { schema, principal, routes, loadsEntities, limits } = this;
    const view = this.view();
    if (!schema || !principal || !view) return {};
    const config: Config = {
      schema: JSON.parse(deployedJson(schema.json)),
      principal,
      routes,
      namedEntities: view.namedEntities,
      lookedInto: view.lookedInto,
      loadsEntities,
      strictEntities: this.props.strictEntities ?? false,
      maxDepth: limits.maxDepth,
      isCached: limits.cacheSeconds > 0,
    };
    return {
      ...(this.ownHandler ?? { "index.js": prebuiltHandler() }),
      [CONFIG_FILE]: JSON.stringify(config),
    };
  }

  facts(): ViewFacts | undefined {
    const { principal, loadsEntities, limits } = this;
    const { tokens, entityTable, strictEntities = false } = this.props;
    // Terraform values are left out, since CDKTF numbers its tokens in the order of the app.
    const fixed = JSON.stringify([tokens, entityTable?.name]).replace(/TfToken\[[^\]]*\]/g, "");
    const settings = {
      principal,
      loadsEntities,
      strictEntities,
      maxDepth: limits.maxDepth,
      fixed: JSON.parse(fixed),
    };
    return this.view()?.facts(settings, strictEntities);
  }

  /** The same object until a policy is added. */
  private view(): HandlerView | undefined {
    const { schema, principal, routes, loadsEntities, lastView } = this;
    if (!schema || !principal) return undefined;
    const declared = StoreContents.of(this.store).appWide;
    const sets = declared.map(({ all }) => all);
    if (lastView && sets.every((set, index) => set === lastView.of[index])) return lastView.view;
    const view = new HandlerView(declared, this.otherPolicies, {
      schema,
      principals: [principal],
      routes,
      loadsEntities,
    });
    this.lastView = { of: sets, view };
    return view;
  }

  private idSource(): IdSource | undefined {
    const { principal } = this;
    const { tokens } = this.props;
    if (!principal || !this.hasSoundTokens) return undefined;
    const types = [principal.type, ...(principal.groups ? [principal.groups.type] : [])];
    return { issuer: issuerOf(tokens), isPool: isCognito(tokens), prefix: tokens.entityIdPrefix, types };
  }

  private warnOfUnmatchableIds(source: IdSource, accepted: AcceptedGaps, findings: Findings): void {
    const { appWide, appWideIdSources } = StoreContents.of(this.store);
    const [how, cure] =
      source.prefix === undefined
        ? ["no prefix", `set tokens.entityIdPrefix to ${source.isPool ? "the pool's id" : "that prefix"}`]
        : ["its entityIdPrefix", 'write the id as "<prefix>|<id>", with that prefix'];
    for (const { policy, place, text } of findUnmatchableIds(appWide, source, appWideIdSources)) {
      if (accepted.covers(policy, text)) continue;
      const message = `${policy}: ${text} never matches on any route, since the authorizer gives users and groups ${how}`;
      findings.warning(place, message, `${cure}. ${acceptHint({ policy, missing: text })}`);
    }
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
      const code = readFileSync(path);
      if (code.includes(CONFIG_FILE) && !code.includes("strictEntities")) {
        const message =
          "this was bundled with an earlier release, and passes over the props and checks that came since";
        this.checks.findings.warning(wholeFile(path), message, "bundle it again");
      }
      return { [`index${extension}`]: code };
    } catch (error) {
      return reportUnreadable(path, error, this.checks.findings);
    }
  }
}

function readAcceptedGaps(input: unknown, report: Report): AcceptedGap[] {
  if (!Array.isArray(input ?? []))
    return report([], "expected a list", "paste the entries that the warnings give") ?? [];
  return ((input ?? []) as unknown[]).flatMap((entry, index) => {
    const fields = readFields(entry, ["policy", "missing", "routes"], [index], report);
    if (!fields) return [];
    const { policy, missing, routes = [] } = fields;
    if (typeof policy === "string" && typeof missing === "string" && Array.isArray(routes))
      return entry as AcceptedGap;
    return (
      report([index], "expected { policy, missing, routes }", "paste the entry that the warning gives") ?? []
    );
  });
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
