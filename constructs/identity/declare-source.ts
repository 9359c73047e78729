import {
  VerifiedpermissionsIdentitySource,
  type VerifiedpermissionsIdentitySourceConfiguration,
} from "@cdktf/provider-aws/lib/verifiedpermissions-identity-source";
import type { TerraformProvider } from "cdktf";
import { TerraformResource, TerraformStack, Token } from "cdktf";
import type { Construct } from "constructs";
import { checkCaller } from "../../analysis/restrictions/check-caller";
import { type AcceptedGap, type CallerRecord, readAcceptedGaps } from "../../model/authorizer/caller-record";
import { DEFAULT_ID_CLAIM, POOL_GROUPS_CLAIM, type Principal } from "../../model/authorizer/handler-config";
import { readEntityType, readGroups } from "../../model/authorizer/read-principal";
import type { Report } from "../../model/data";
import type { EntityType } from "../../model/schema/schema";
import { SERVICE_LIMITS } from "../../model/service-rules";
import type { IPolicyStore } from "../interfaces";
import { StoreContents, schemaOf } from "../store/store-contents";
import { type Movable, readMovedFrom } from "../terraform/moves";
import { type PropRules, readProps } from "../terraform/prop-rules";
import { PropChecks } from "../terraform/synth-checks";
import { textWithValues, withValuesAs } from "../terraform/terraform-text";
import type { CognitoTokens, GroupMapping, OidcTokens } from "./token-source";
import { checkTokens, isCognito, PREFIX_HINT, SourceRecorder } from "./token-source";

export interface IdentitySourceProps extends Movable {
  /** The store. It must have a schema, and can have only one source. */
  readonly store: IPolicyStore;
  /** Whose tokens the store takes: a Cognito user pool's, or an OpenID Connect issuer's. */
  readonly tokens:
    | Omit<CognitoTokens, "tokenUse">
    | (OidcTokens & {
        /** Goes before the id of each principal and group, with a `|`. A user pool's id does that for Cognito. */
        readonly entityIdPrefix: string;
        /**
         * The one kind of token that the store takes.
         * @default "id"
         */
        readonly tokenUse?: "id" | "access";
        /**
         * The claim that gives the principal's id.
         * @default "sub"
         */
        readonly idClaim?: string;
      });
  /** The principal's entity type, with or without its namespace. */
  readonly principalType: string;
  /**
   * Turns the token's groups into the principal's parents.
   * @default - principals are in no group
   */
  readonly groups?: GroupMapping;
  /**
   * Silences synth's warnings about these restrictions, whose data a token does not give.
   * @default - every gap draws a warning
   */
  readonly acceptGaps?: readonly AcceptedGap[];
  /**
   * The AWS provider to deploy with.
   * @default - the stack's default AWS provider
   */
  readonly provider?: TerraformProvider;
}

const PROPS: PropRules<IdentitySourceProps> = {
  ...{ store: {}, tokens: {}, principalType: {}, groups: {} },
  ...{ acceptGaps: {}, provider: {}, movedFrom: {} },
};

const sourceOf = new WeakMap<object, Construct>();

export function declareSource(
  scope: Construct,
  props: IdentitySourceProps,
): VerifiedpermissionsIdentitySource {
  const { store, tokens, provider } = props;
  const checks = new PropChecks(scope, "The identity source");
  readProps(props, PROPS, checks.about);
  readMovedFrom(scope, props.movedFrom, checks.about("movedFrom"));
  const earlier = sourceOf.get(store);
  if (earlier)
    checks.about("store")([], `it has the source ${earlier.node.path}`, "a store can have only one");
  sourceOf.set(store, scope);

  const isSound = checkSourceTokens(props, checks);
  const schema = schemaOf(store, checks.about("store"));
  const type =
    schema && readEntityType(props.principalType, [], { schema, report: checks.about("principalType") });
  const report = checks.about("groups");
  const withinGroups: Report = ([, ...path], ...rest) => report(path, ...rest);
  const groups =
    schema &&
    type &&
    props.groups &&
    readGroups(props.groups, type, isCognito(tokens), { schema, report: withinGroups }, []);
  if (isCognito(tokens) && groups && groups.claim !== POOL_GROUPS_CLAIM) {
    report(
      ["claim"],
      `the service reads a user pool's groups only from ${POOL_GROUPS_CLAIM}`,
      "leave it out",
    );
  }
  const acceptGaps = readAcceptedGaps(props.acceptGaps, checks.about("acceptGaps"));
  if (isSound && schema && type) {
    const contents = StoreContents.of(store);
    contents.callers.push(() => recordOf(scope, tokens, type, groups, acceptGaps));
    checks.atSynth((findings) => {
      const callers = contents.appWideCallers;
      const own = callers.find(({ path }) => path === scope.node.path);
      if (own) checkCaller(own, callers, contents.appWideModel(schema), findings);
    });
  }
  const settings = {
    principalEntityType: type?.name,
    configuration: isSound ? [configurationOf(tokens, groups)] : [],
  };
  // Every update fails in provider 6.25.0, so any change has to replace the source. Fixed in 6.27.0:
  // https://github.com/hashicorp/terraform-provider-aws/issues/45248
  const trigger = new TerraformResource(scope, "settings", { terraformResourceType: "terraform_data" });
  trigger.addOverride("input", settings);
  return new VerifiedpermissionsIdentitySource(scope, "source", {
    ...settings,
    provider,
    policyStoreId: store.policyStoreId,
    // A new store may answer "not found" for a moment, and the provider does not try again.
    dependsOn: TerraformStack.of(store) === TerraformStack.of(scope) ? [store.ready] : undefined,
    // A reference would be written as `${…}`, which Terraform refuses here:
    // https://github.com/hashicorp/terraform-cdk/issues/3532
    lifecycle: { replaceTriggeredBy: [`terraform_data.${trigger.friendlyUniqueId}`] },
  });
}

function checkSourceTokens({ tokens }: IdentitySourceProps, checks: PropChecks): boolean {
  const report = checks.about("tokens");
  if (!checkTokens(tokens, { pool: [], oidc: ["entityIdPrefix", "tokenUse", "idClaim"] }, report))
    return false;
  checkServiceLimits(tokens, report);
  if ("userPoolArn" in tokens) {
    if ("tokenUse" in tokens) report(["tokenUse"], "a user pool's source takes both kinds", "leave it out");
    return true;
  }
  if (tokens.entityIdPrefix === undefined)
    report(["entityIdPrefix"], "expected 1 to 100 characters", PREFIX_HINT);
  return tokens.entityIdPrefix !== undefined;
}

function checkServiceLimits(tokens: IdentitySourceProps["tokens"], report: Report): void {
  const [key, names] =
    "userPoolArn" in tokens
      ? (["clientIds", tokens.clientIds] as const)
      : (["audiences", tokens.audiences] as const);
  const known = (text: string): string => withValuesAs(text, "");
  if (names.length > SERVICE_LIMITS[key])
    report([key], `the service takes at most ${SERVICE_LIMITS[key]}, not ${names.length}`, "list fewer");
  if (!Token.isUnresolved(names) && names.some((name) => known(name).length > SERVICE_LIMITS.audienceLength))
    report([key], `the service takes at most ${SERVICE_LIMITS.audienceLength} characters in each`);
  if (
    "issuer" in tokens &&
    (known(tokens.issuer).includes("?") || known(tokens.issuer).length > SERVICE_LIMITS.issuerLength)
  ) {
    const message = `the service takes an issuer of up to ${SERVICE_LIMITS.issuerLength} characters, with no query`;
    report(["issuer"], message, "give the iss claim's value, below which the discovery document is found");
  }
}

const texts = (list: readonly string[]): string[] =>
  Token.isUnresolved(list) ? (list as string[]) : list.map(textWithValues);

function configurationOf(
  tokens: IdentitySourceProps["tokens"],
  groups: Principal["groups"],
): VerifiedpermissionsIdentitySourceConfiguration {
  if ("userPoolArn" in tokens) {
    const groupConfiguration = groups && [{ groupEntityType: groups.type }];
    const pool = { userPoolArn: tokens.userPoolArn, clientIds: texts(tokens.clientIds), groupConfiguration };
    return { cognitoUserPoolConfiguration: [pool] };
  }
  // The default is written out, because the apply fails if the service fills one in.
  const principalIdClaim = textWithValues(tokens.idClaim ?? DEFAULT_ID_CLAIM);
  const audiences = texts(tokens.audiences);
  const issuer = {
    issuer: textWithValues(tokens.issuer),
    entityIdPrefix: textWithValues(tokens.entityIdPrefix),
    groupConfiguration: groups && [
      { groupEntityType: groups.type, groupClaim: textWithValues(groups.claim) },
    ],
    tokenSelection: [
      tokens.tokenUse === "access"
        ? { accessTokenOnly: [{ audiences, principalIdClaim }] }
        : { identityTokenOnly: [{ clientIds: audiences, principalIdClaim }] },
    ],
  };
  return { openIdConnectConfiguration: [issuer] };
}

function recordOf(
  scope: Construct,
  tokens: IdentitySourceProps["tokens"],
  type: EntityType,
  groups: Principal["groups"],
  acceptGaps: readonly AcceptedGap[],
): CallerRecord {
  const recorder = new SourceRecorder(scope);
  const isPool = "userPoolArn" in tokens;
  // The service gives each claim of an ID token to the attribute of the same name.
  const names = isPool || tokens.tokenUse !== "access" ? [...type.shape.attributes.keys()] : [];
  const attributes = Object.fromEntries(names.map((name) => [name, name]));
  const source = {
    ...recorder.source(tokens),
    name: "tokens",
    principalProp: "principal",
    prefix: isPool ? recorder.poolId(tokens.userPoolArn) : recorder.values.data(tokens.entityIdPrefix),
    principal: {
      type: type.name,
      idClaim: DEFAULT_ID_CLAIM,
      attributes,
      groups: recorder.values.data(groups),
      lookup: false,
    },
  };
  return {
    kind: "identity source",
    path: scope.node.path,
    sources: [source],
    ...{ routes: {}, gateway: [], isGatewayWhole: false, loadsEntities: false, settings: {} },
    acceptGaps,
    expressions: recorder.values.expressions,
    poolIds: recorder.poolIds,
  };
}
