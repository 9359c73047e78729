/** Puts each source of tokens together, from the zip's file and from what Terraform put in the environment. */
import { sharedType } from "../../model/authorizer/caller-record";
import {
  type Config,
  poolIssuers,
  type Settings,
  type SourceSetting,
  settingName,
} from "../../model/authorizer/handler-config";
import type { Caller } from "./claims";

export interface TokenSource extends Omit<Caller, "claims"> {
  readonly issuers: readonly string[];
  /** A pool's client ids, or an issuer's audiences. */
  readonly audiences: readonly string[];
  /** The kind of token that a Cognito pool's must be. */
  readonly tokenUse?: string;
  readonly jwksUri?: string;
  readonly requireClaims: Readonly<Record<string, unknown>>;
}

export function readSources({ sources }: Config, settings: Settings): TokenSource[] {
  const read = sources.map(({ principal, audiences }, index) => {
    const setting = (name: SourceSetting): string | undefined => settings[settingName(name, index)];
    const [pool, prefix] = [setting("USER_POOL_ARN"), setting("ENTITY_ID_PREFIX")];
    return {
      principal,
      prefix: prefix === undefined ? "" : `${prefix}|`,
      issuers: pool ? poolIssuers(pool) : [setting("TOKEN_ISSUER") ?? ""],
      audiences: [...audiences, ...JSON.parse(setting("TOKEN_AUDIENCES") ?? "[]")],
      tokenUse: setting("TOKEN_USE"),
      jwksUri: setting("JWKS_URI"),
      requireClaims: JSON.parse(setting("REQUIRE_CLAIMS") ?? "{}"),
    };
  });
  return read.map((source) => {
    const alike = read.filter(({ principal }) => sharedType({ principal }, { principal: source.principal }));
    // Synth refuses two equal prefixes, but cannot see what Terraform values come to.
    const rivals = read.filter((other) =>
      other.prefix === source.prefix
        ? other !== source && alike.includes(other)
        : other.prefix.startsWith(source.prefix),
    );
    return {
      ...source,
      foreignPrefixes: rivals.map(({ prefix }) => prefix),
      allPrefixes: alike.map(({ prefix }) => prefix),
    };
  });
}
