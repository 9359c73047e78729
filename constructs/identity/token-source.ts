/** The tokens of a Cognito user pool. */
export interface CognitoTokens {
  readonly userPoolArn: string;
  /** The app clients whose tokens count. None of them may let users write a claim that a policy reads. */
  readonly clientIds: readonly string[];
  /** @default "id" - custom attributes are in access tokens only if a trigger puts them there */
  readonly tokenUse?: "id" | "access";
}

/** The tokens of any OpenID Connect issuer. */
export interface OidcTokens {
  /** An https URL, exactly as the `iss` claim has it. */
  readonly issuer: string;
  /** The `aud` claim must hold one of these. */
  readonly audiences: readonly string[];
}

/** Turns the names in a claim into the principal's parents. */
export interface GroupMapping {
  /** An entity type, with or without its namespace. */
  readonly type: string;
  /** @default - `cognito:groups` for a user pool, and `groups` for other issuers */
  readonly claim?: string;
}
