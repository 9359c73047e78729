/** Puts each source of tokens together, from the zip's file and from what Terraform put in the environment. */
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
  /** Of a pool. */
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
  const typesOf = ({ principal }: (typeof read)[number]): unknown[] => [
    principal.type,
    principal.groups?.type ?? principal.type,
  ];
  return read.map((source) => {
    // Synth refuses two equal prefixes, but cannot see what Terraform values come to.
    const rivals = read.filter((other) =>
      other.prefix === source.prefix
        ? other !== source && typesOf(other).some((type) => typesOf(source).includes(type))
        : other.prefix.startsWith(source.prefix),
    );
    return { ...source, foreignPrefixes: rivals.map(({ prefix }) => prefix) };
  });
}
